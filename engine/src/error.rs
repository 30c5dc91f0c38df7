//! What can go wrong.

use std::fmt::{self, Debug, Display, Formatter};

use hefty_vm::Fault;

use crate::Diagnostic;

pub(crate) type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why a script could not be compiled, or a call has no result. The engine stays usable after any of these.
///
/// It displays as its diagnostics do, or else as one sentence.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    diagnostics: Vec<Diagnostic>,
    source: Option<Source>,
}

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The script has an error.
    Compile,
    /// A name stands for no value or operation that the host can use, or for more than one.
    Name,
    /// A Rust value does not fit a Hefty type, or the other way round.
    Mismatch,
    /// The script needs a handler that the host has not given, or cannot give.
    Unhandled,
    /// The script ended the run, as by a division by zero, `panic` or `exit`.
    Runtime,
    /// The run took more steps than [`Builder::max_steps`](crate::Builder::max_steps) allows.
    StepLimit,
    /// The heap outgrew [`Builder::max_memory`](crate::Builder::max_memory).
    MemoryLimit,
    /// The stack outgrew [`Builder::max_stack`](crate::Builder::max_stack).
    StackLimit,
    /// An [`Interrupter`](crate::Interrupter) ended the run.
    Interrupted,
    /// A closure of the host gave an error, which is this one's [`source`](std::error::Error::source).
    HostError,
    /// A closure of the host panicked.
    HostPanic,
    /// A handle was used with another engine than the one that made it.
    WrongEngine,
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The compiler's errors and warnings, or the place and the backtrace of a run that failed. An error that has
    /// no place in the script has none.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), diagnostics: Vec::new(), source: None }))
    }

    #[cold]
    pub(crate) fn mismatch(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mismatch, message)
    }

    #[cold]
    pub(crate) fn wrong_engine() -> Self {
        Self::new(ErrorKind::WrongEngine, "this handle belongs to another engine")
    }

    #[cold]
    pub(crate) fn from_fault(fault: Fault) -> Self {
        let kind = match fault {
            Fault::StepLimit => ErrorKind::StepLimit,
            Fault::MemoryLimit => ErrorKind::MemoryLimit,
            Fault::StackLimit => ErrorKind::StackLimit,
            Fault::Interrupted => ErrorKind::Interrupted,
            Fault::Unhandled(_) => ErrorKind::Unhandled,
            _ => ErrorKind::Runtime,
        };
        Self::new(kind, fault.to_string())
    }

    /// Says what was being done when the error came up.
    pub(crate) fn within(mut self, task: impl Display) -> Self {
        self.0.message = format!("{task}: {}", self.0.message);
        self
    }

    pub(crate) fn with_diagnostics(mut self, diagnostics: Vec<Diagnostic>) -> Self {
        self.0.diagnostics = diagnostics;
        self
    }

    pub(crate) fn with_source(mut self, source: Source) -> Self {
        self.0.source = Some(source);
        self
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Some((first, others)) = self.0.diagnostics.split_first() else { return out.write_str(&self.0.message) };
        write!(out, "{first}")?;
        others.iter().try_for_each(|diagnostic| write!(out, "\n\n{diagnostic}"))
    }
}

/// A `main` that returns an error prints it this way, so it is meant to be read.
impl Debug for Error {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
