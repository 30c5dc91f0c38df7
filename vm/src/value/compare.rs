//! Equality and order by structure, on a stack of their own so that no depth of data is too deep.

use std::cmp::Ordering;

use super::{Value, View};
use crate::{Context, Fault};

impl<'h> Context<'h> {
    pub fn equal(&self, left: Value<'h>, right: Value<'h>) -> Result<bool, Fault> {
        if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
            return Ok(self.heap.equal(left, right));
        }
        let constructor = |value: Value| value.0.to_object()?.header().tag().to_constructor();
        if constructor(left).zip(constructor(right)).is_some_and(|(left, right)| left != right) {
            return Ok(false);
        }
        Ok(self.compare(left, right)? == Some(Ordering::Equal))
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
                (View::Opaque(_), View::Opaque(_)) => return Err(Fault::ComparedFunctions),
                _ => return Err(Fault::WrongType),
            };
            if order != Some(Ordering::Equal) {
                return Ok(order);
            }
        }
    }
}
