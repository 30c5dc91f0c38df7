//! What an editor or a reader asks of a program, short of running it.
//!
//! Source text goes into [`mod@format`] and comes out in the standard layout. Checked modules go into
//! [`documentation`] and come out as pages. [`analysis`] answers questions about a program that may have errors,
//! and `server` gives those answers to an editor. Only that last one touches a file or starts a thread.

pub mod analysis;
pub mod documentation;
pub mod format;
#[cfg(feature = "server")]
pub mod server;
