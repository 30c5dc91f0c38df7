//! What the subcommands share: the engine's way from source to a run, joined to files, flags and the terminal.

mod compile;
mod files;
mod project;
mod run;
mod status;

pub use hefty_engine::unstable::arguments::Arguments;
pub use hefty_engine::unstable::loading::{load, load_core, machine, machine_with};
pub use hefty_engine::unstable::size::Size;
pub use hefty_engine::unstable::stdlib::reason;

pub use self::compile::{check, reported, with_file};
pub use self::files::{Files, Input, programs_in};
pub use self::project::{program, programs, project_around};
pub use self::run::{explain, run};
pub use self::status::Status;
