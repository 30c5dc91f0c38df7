//! The native functions behind the library's `resource`. [`crate::stack::cleanup`] has the forms of their values.

use crate::heap::Word;
use crate::stack::Frozen;
use crate::stack::cleanup::{self, STANDS_FOR, Scope};
use crate::{Context, Fault, Value};

type Outcome<'h> = Result<Value<'h>, Fault>;

fn scope(value: Value) -> Result<Scope, Fault> {
    Scope::of(value.0).ok_or(Fault::WrongType)
}

pub fn new_scope<'h>(context: &mut Context<'h>, cleanup: Value<'h>, unwinder: Value<'h>) -> Outcome<'h> {
    Ok(Value::new(Scope::open(context.heap, cleanup.0, unwinder.0)))
}

/// A new scope, with the unwinder of a continuation that has cleanups.
pub fn scope_beside<'h>(context: &mut Context<'h>, continuation: Value<'h>, cleanup: Value<'h>) -> Outcome<'h> {
    let unwinder = cleanup::unwinder_of(cleanup::cleanups_of(context.heap, continuation.0, None));
    new_scope(context, cleanup, Value::new(unwinder.ok_or(Fault::WrongType)?))
}

pub fn is_open<'h>(_: &mut Context<'h>, it: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(scope(it)?.is_open()))
}

/// Gives the cleanup, which the caller is to run.
pub fn close_scope<'h>(context: &mut Context<'h>, it: Value<'h>) -> Outcome<'h> {
    let (cleanup, is_shared) = scope(it)?.close();
    if is_shared {
        context.stack.may_have_closed_scope.set(true);
    }
    Ok(Value::new(cleanup))
}

/// The cleanups in a continuation, to run under its handler with the tuple of `parameters`.
pub fn cleanups_of<'h>(context: &mut Context<'h>, continuation: Value<'h>, parameters: Value<'h>) -> Outcome<'h> {
    Ok(Value::new(cleanup::cleanups_of(context.heap, continuation.0, Some(Value::words(parameters.fields())))))
}

/// The same, to run without its handler.
pub fn cleanups_within<'h>(context: &mut Context<'h>, continuation: Value<'h>) -> Outcome<'h> {
    Ok(Value::new(cleanup::cleanups_of(context.heap, continuation.0, None)))
}

/// A copy of a closure that only calls `continuation`. `finder` takes its other parameters, and gives the cleanups.
pub fn stand_for<'h>(
    context: &mut Context<'h>,
    function: Value<'h>,
    continuation: Value<'h>,
    finder: Value<'h>,
) -> Outcome<'h> {
    let is_plain = Frozen::continuation(function.0).is_none();
    let closure = function.0.to_object().filter(|it| it.header().tag().is_closure() && is_plain);
    let closure = closure.ok_or(Fault::WrongType)?;
    let words: Vec<Word> = [closure.words(), &[continuation.0, finder.0, STANDS_FOR]].concat();
    Ok(Value::new(context.heap.object_from(closure.header().tag(), &words)))
}

/// Gives whether `function` stands for a continuation, and if so its finder.
pub fn finder_of<'h>(context: &mut Context<'h>, function: Value<'h>) -> Outcome<'h> {
    let finder = cleanup::stood_for(function.0).map(|found| Value::new(found.1));
    Ok(context.tuple(&[Value::bool(finder.is_some()), finder.unwrap_or(Value::UNIT)]))
}

/// Whether a prompt that holds these cleanups, or once did, is around the running code.
pub fn is_held<'h>(context: &mut Context<'h>, cleanups: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(context.stack.has_holder_of(cleanups.0)))
}

/// Whether the two are one object.
pub fn is_same<'h>(_: &mut Context<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(left.0 == right.0))
}
