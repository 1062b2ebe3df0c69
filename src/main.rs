//! The `samplan` command.

/// It keeps freed memory and uses large pages. With the system's allocator, page faults take a third of a large run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    samplan::command_line()
}
