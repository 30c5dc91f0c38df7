//! A run that ended without a result.

use hefty_bytecode::{Fault, Level};

/// A fault, and where the machine was.
#[derive(Clone, Debug)]
pub struct Failure {
    pub fault: Fault,
    pub backtrace: Backtrace,
}

/// The stack from the innermost level out. Of a deep one, only the two ends are kept.
#[derive(Clone, Debug, Default)]
pub struct Backtrace {
    pub inner: Vec<Level>,
    pub omitted: u64,
    pub outer: Vec<Level>,
}
