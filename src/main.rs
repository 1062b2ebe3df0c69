//! The `samplan` command.

#[global_allocator]
static ALLOCATOR: samplan::Allocator = samplan::Allocator;

fn main() -> std::process::ExitCode {
    samplan::command_line()
}
