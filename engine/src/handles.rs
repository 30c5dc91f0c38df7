//! What a host holds of a script between calls.

use std::cell::OnceCell;
use std::fmt::{self, Debug, Formatter};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hefty_vm::{PausedCall, Root};

use crate::calls::CallType;
use crate::types::{Operation, Scheme, Type};

/// A handle that keeps any value of a script alive, across calls and collections, until it is dropped.
///
/// It can stand wherever the engine takes or gives a Rust value, also within a struct or a `Vec`, and its type is
/// checked when it is passed back. Any other serde format refuses it.
///
/// ```
/// use hefty_engine::{Engine, Value};
///
/// let mut engine = Engine::new("adder.hft", "let adder = fn(n) { fn(x) { x + n } };")?;
/// let adder = engine.get("adder")?;
/// let add_two: Value = engine.call(&adder, 2)?;
/// assert_eq!(engine.call::<i64>(&add_two, 40)?, 42);
/// # Ok::<(), hefty_engine::Error>(())
/// ```
#[derive(Clone)]
pub struct Value {
    pub(crate) root: Root,
    pub(crate) scheme: Scheme,
    /// What the first call has worked out, if the value is a function that is not polymorphic.
    pub(crate) call_type: OnceCell<Rc<CallType>>,
}

impl Value {
    pub(crate) fn new(root: Root, scheme: Scheme) -> Self {
        Self { root, scheme, call_type: OnceCell::new() }
    }
}

/// How far a call has got.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome<T> {
    /// It has ended with this result.
    Done(T),
    /// It has performed an operation that nothing handles, and waits for the answer.
    Suspended(Continuation),
    /// It has used up the fuel of [`Engine::set_fuel`](crate::Engine::set_fuel).
    Paused(Paused),
}

/// The rest of a call that waits for the answer to an operation.
///
/// [`Engine::arguments`](crate::Engine::arguments) reads what the operation was given, and
/// [`Engine::resume`](crate::Engine::resume) answers it, as often as the host likes. Dropping it runs no code of
/// the script.
#[derive(Clone)]
pub struct Continuation {
    /// The triple of the operation's number, its arguments and the machine's continuation.
    pub(crate) root: Root,
    pub(crate) operation: Rc<Operation>,
    pub(crate) arguments: Type,
    pub(crate) answer: Type,
    pub(crate) call_type: Rc<CallType>,
}

impl Continuation {
    /// The name of the operation.
    pub fn operation(&self) -> &str {
        &self.operation.name
    }

    /// The name of the effect that the operation belongs to.
    pub fn effect(&self) -> &str {
        &self.operation.effect_name
    }
}

/// A call that has run out of fuel. [`Engine::proceed`](crate::Engine::proceed) goes on with it, and dropping it
/// frees its stack.
pub struct Paused {
    pub(crate) call: PausedCall,
    pub(crate) call_type: Rc<CallType>,
}

/// Ends an engine's run from any thread.
///
/// ```
/// use hefty_engine::{Engine, ErrorKind};
///
/// let mut engine = Engine::new("spin.hft", "let rec spin = fn() { spin() };")?;
/// let (spin, interrupter) = (engine.get("spin")?, engine.interrupter());
/// std::thread::spawn(move || interrupter.interrupt());
/// assert_eq!(engine.call::<()>(&spin, ()).unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), hefty_engine::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interrupter(pub(crate) Arc<AtomicBool>);

impl Interrupter {
    /// Ends the run under way, or else the next one, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    /// Later runs are not affected. A closure of the host is not stopped, and neither is a wait for input.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Debug for Value {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Value").finish_non_exhaustive()
    }
}

impl Debug for Continuation {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Continuation").field("operation", &self.operation()).finish_non_exhaustive()
    }
}

impl Debug for Paused {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Paused").finish_non_exhaustive()
    }
}
