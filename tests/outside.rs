//! The command line, compiled outside the library: it can use nothing but the public interface.

#[path = "../src/cli/mod.rs"]
mod cli;

fn main() {
    let _ = cli::command_line;
}
