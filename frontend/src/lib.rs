//! Hefty's compiler: text in, bytecode out. It touches no file and no terminal.
//!
//! ```text
//! text → syntax → resolve → types → hefty tree → elaborate → core → optimise → emit → bytecode
//! ```

mod compiler;
pub mod core;
mod elaborate;
mod emit;
pub mod hefty;
pub mod index;
pub mod limits;
mod optimise;
mod options;
mod outline;
pub mod project;
mod resolve;
mod script;
pub mod session;
pub mod source;
pub mod syntax;
mod types;

pub use compiler::{Checked, Compiler, Parsed, Rejected};
pub use elaborate::Moment;
pub use options::{Optimisation, Optimisations};
pub use project::Loader;
pub use resolve::{FileImport, Names};
pub use script::Script;
pub use types::{Algebra, Hazard, Main, ParameterType, algebra, export};
