//! What an editor or a reader asks of a program, short of running it.
//!
//! Source text goes into [`mod@format`] and comes out in the standard layout. Checked modules go into
//! [`documentation`] and come out as pages. Neither runs any code or changes what a program means.

pub mod documentation;
pub mod format;
