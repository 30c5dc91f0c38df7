//! The ways in which a run can end without a result.

use std::fmt::{self, Display, Formatter};
use std::io;

use crate::SiteId;

/// Why a run ended without a result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    Overflow,
    DivisionByZero,
    ComparedFunctions,
    /// Two different references, arrays or tables were put in order.
    OrderedMutables,
    Index {
        index: i64,
        length: usize,
    },
    NegativeLength(i64),
    /// A resume would go back into a body whose cleanup has run.
    CleanedUp,
    StackLimit,
    MemoryLimit,
    StepLimit,
    Interrupted,
    /// Whatever read the program's output has gone.
    OutputClosed,
    /// The program asked to end with this status.
    Exit(u8),
    /// A native function's own complaint.
    Native(String),
    /// No checked program performs an operation without a handler.
    Unhandled(String),
    /// No checked program uses a value at the wrong type.
    WrongType,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Native(format!("cannot write the output: {error}")),
        }
    }
}

impl Display for Fault {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Overflow => write!(out, "integer overflow"),
            Self::DivisionByZero => write!(out, "division by zero"),
            Self::ComparedFunctions => write!(out, "functions cannot be compared"),
            Self::OrderedMutables => write!(out, "references, arrays and tables have no order"),
            Self::Index { index, length } => {
                write!(out, "the index {index} is out of range for an array of length {length}")
            }
            Self::NegativeLength(length) => write!(out, "an array cannot have the length {length}"),
            Self::CleanedUp => write!(out, "a continuation was resumed after its cleanup had run"),
            Self::StackLimit => write!(out, "the stack outgrew its limit"),
            Self::MemoryLimit => write!(out, "the heap outgrew its memory limit"),
            Self::StepLimit => write!(out, "the program ran out of steps"),
            Self::Interrupted => write!(out, "interrupted"),
            Self::OutputClosed => write!(out, "the output was closed"),
            Self::Exit(status) => write!(out, "the program exited with status {status}"),
            Self::Native(complaint) => write!(out, "{complaint}"),
            Self::Unhandled(operation) => write!(out, "nothing handles the operation `{operation}`"),
            Self::WrongType => write!(out, "a value has the wrong type"),
        }
    }
}

/// One line of a backtrace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    /// The instruction that failed, or a call that waits for it.
    Code(SiteId),
    /// A handler that is installed there.
    Handler(SiteId),
}
