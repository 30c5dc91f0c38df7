//! What an editor or a reader asks of a program, short of running it: its layout and its documentation.

pub mod documentation;
pub mod format;
