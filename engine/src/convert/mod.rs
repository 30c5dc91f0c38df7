//! Rust values to Hefty values and back, through serde.
//!
//! Writing is led by the type that the script expects, so nothing of another type gets in. Reading is led by the
//! value, and follows the type only to give one to each handle that it makes.

mod decode;
mod dicts;
mod encode;
mod handles;

use std::fmt::{self, Display, Formatter};

use hefty_frontend::source::plural;

pub(crate) use self::decode::Decoding;
pub(crate) use self::encode::Encoding;
use crate::{Error, ErrorKind};

/// How deeply a converted value may be nested. Rust drops a tree of boxes by recursion, so a deeper one would
/// overflow the host's stack. The length of a list does not count.
const MAX_DEPTH: usize = 500;

/// Below this depth a conversion needs little native stack, and does not check how much is left.
const SHALLOW: usize = 4;

/// An [`Error`] on its way through serde, whose traits would otherwise be part of the public type.
#[derive(Debug)]
struct Refusal(Error);

/// Runs `convert` for a part of a value at `depth`.
#[inline(always)]
fn nested<T>(depth: usize, convert: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    if depth < SHALLOW { convert() } else { deeply_nested(depth, convert) }
}

#[cold]
#[inline(never)]
fn deeply_nested<T>(depth: usize, convert: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    if depth > MAX_DEPTH {
        return Err(Refusal::new(format_args!("it is nested more than {MAX_DEPTH} deep")));
    }
    hefty_frontend::limits::deep(convert)
}

impl Refusal {
    #[cold]
    fn new(message: impl Display) -> Self {
        Self(Error::mismatch(message.to_string()))
    }

    #[cold]
    fn field_count(constructor: &str, own: usize, in_rust: usize) -> Self {
        Self::new(format_args!("`{constructor}` has {}, not {in_rust}", plural(own, "field")))
    }

    /// Says between which two types a mismatch was found.
    #[cold]
    fn between(self, task: impl FnOnce() -> String) -> Error {
        if self.0.kind() == ErrorKind::Mismatch { self.0.within(task()) } else { self.0 }
    }
}

impl From<hefty_vm::Fault> for Refusal {
    fn from(fault: hefty_vm::Fault) -> Self {
        Self(Error::from_fault(fault))
    }
}

impl Display for Refusal {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl std::error::Error for Refusal {}

impl serde::ser::Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }
}

impl serde::de::Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }
}

/// The name of a Rust type, without the paths of modules.
fn rust_name<T: ?Sized>() -> String {
    let (mut name, mut pieces) = (String::new(), std::any::type_name::<T>().split("::").peekable());
    while let Some(piece) = pieces.next() {
        let is_in_path = |character: char| character.is_alphanumeric() || "_{}".contains(character);
        name += if pieces.peek().is_some() { piece.trim_end_matches(is_in_path) } else { piece };
    }
    name
}
