//! The `hefty` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    hefty::commands::main()
}
