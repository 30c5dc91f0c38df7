//! Equality and order by structure, on a stack of their own so that no depth of data is too deep.

use std::cmp::Ordering;

use super::{Value, View};
use crate::{Context, Fault, Native};

/// The library's `compare`. The linker gives a call of it a routine of its own.
pub const COMPARE: Native = Native {
    name: "compare",
    arity: 2,
    function: |context, arguments| match *arguments {
        [left, right] => Value::int(context.order(left, right)? as i64),
        _ => Err(Fault::WrongType),
    },
};

pub(super) fn not_a_number() -> Fault {
    Fault::Native("a NaN has no place in an order".into())
}

impl<'h> Context<'h> {
    pub fn equal(&self, left: Value<'h>, right: Value<'h>) -> Result<bool, Fault> {
        if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
            return Ok(self.heap.equal(left, right));
        }
        let constructor = |value: Value| value.0.to_object()?.header().tag().to_constructor();
        if constructor(left).zip(constructor(right)).is_some_and(|(left, right)| left != right) {
            return Ok(false);
        }
        match self.compare(left, right) {
            Err(Fault::OrderedMutables) => Ok(false),
            order => Ok(order? == Some(Ordering::Equal)),
        }
    }

    /// The order of the library's `compare`.
    #[inline]
    pub fn order(&self, left: Value<'h>, right: Value<'h>) -> Result<Ordering, Fault> {
        if let (Ok(left), Ok(right)) = (left.to_int(), right.to_int()) {
            return Ok(left.cmp(&right));
        }
        if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
            return Ok(self.heap.order(left, right));
        }
        self.compare(left, right)?.ok_or_else(not_a_number)
    }

    /// Orders constructors as they were declared, and fields from left to right. The first
    /// difference decides, and a NaN there gives no order.
    pub fn compare(&self, left: Value<'h>, right: Value<'h>) -> Result<Option<Ordering>, Fault> {
        let mut waiting: Vec<(&[Value], &[Value])> = Vec::new();
        let mut current: (&[Value], &[Value]) = (&[left], &[right]);
        loop {
            let ([left, more_left @ ..], [right, more_right @ ..]) = current else {
                match waiting.pop() {
                    Some(next) => current = next,
                    None => return Ok(Some(Ordering::Equal)),
                }
                continue;
            };
            current = (more_left, more_right);
            if left.0 == right.0 && !left.0.is_pointer() {
                continue;
            }
            // A view of a rope would copy all of it.
            if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
                match self.heap.order(left, right) {
                    Ordering::Equal => continue,
                    order => return Ok(Some(order)),
                }
            }
            let mut descend = |fields: (&'h [Value<'h>], &'h [Value<'h>])| {
                if !current.0.is_empty() {
                    waiting.push(current);
                }
                current = fields;
                // Shared data can be far larger to walk than it is in the heap.
                self.steps.take_one().map(|()| Some(Ordering::Equal))
            };
            let order = match (self.view(*left), self.view(*right)) {
                (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
                (View::Constructed(a, _), View::Constructed(b, _)) if a != b => Some(a.cmp(&b)),
                (View::Constructed(_, a), View::Constructed(_, b)) | (View::Tuple(a), View::Tuple(b)) => {
                    descend((a, b))?
                }
                (View::Unit, View::Unit) => Some(Ordering::Equal),
                (View::Bool(a), View::Bool(b)) => Some(a.cmp(&b)),
                (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
                _ if left.is_mutable() && left.0 == right.0 => Some(Ordering::Equal),
                _ if left.is_mutable() && right.is_mutable() => return Err(Fault::OrderedMutables),
                (View::Opaque(_), View::Opaque(_)) => return Err(Fault::ComparedFunctions),
                _ => return Err(Fault::WrongType),
            };
            if order != Some(Ordering::Equal) {
                return Ok(order);
            }
        }
    }
}
