//! The language's `==`, and the library's `compare`.

use std::cmp::Ordering;

use super::Value::{Bool, Constructed, Float, Int, Mutable, Text, Tuple, Unit};
use super::{Evaluator, Fault, Value};

/// The first difference between two values.
enum Difference {
    None,
    Ordered(Ordering),
    /// The two are not equal, and this is the fault of asking which comes first.
    Unordered(Fault),
}

impl<'a> Evaluator<'a> {
    pub fn equal(&mut self, left: Value<'a>, right: Value<'a>) -> Result<bool, Fault> {
        Ok(matches!(self.difference(left, right)?, Difference::None))
    }

    pub(super) fn order(&mut self, left: Value<'a>, right: Value<'a>) -> Result<Ordering, Fault> {
        match self.difference(left, right)? {
            Difference::None => Ok(Ordering::Equal),
            Difference::Ordered(order) => Ok(order),
            Difference::Unordered(fault) => Err(fault),
        }
    }

    /// Goes from the left, and fails if it meets a function before a difference.
    fn difference(&mut self, left: Value<'a>, right: Value<'a>) -> Result<Difference, Fault> {
        let mut waiting = vec![(left, right)];
        while let Some((left, right)) = waiting.pop() {
            self.spend_on(&[left])?;
            let order = match (left, right) {
                (Unit, Unit) => Ordering::Equal,
                (Bool(a), Bool(b)) => a.cmp(&b),
                (Int(a), Int(b)) => a.cmp(&b),
                (Float(a), Float(b)) => match a.partial_cmp(&b) {
                    Some(order) => order,
                    None => return Ok(Difference::Unordered(Fault::Native("a NaN has no place in an order".into()))),
                },
                (Text(a), Text(b)) => a.chars().cmp(b.chars()),
                (Constructed(a, _), Constructed(b, _)) if a != b => a.cmp(&b),
                (Constructed(_, a), Constructed(_, b)) | (Tuple(a), Tuple(b)) if a.len() == b.len() => {
                    waiting.extend(a.iter().copied().zip(b.iter().copied()).rev());
                    Ordering::Equal
                }
                (Mutable(a), Mutable(b)) if a.number == b.number => Ordering::Equal,
                (Mutable(_), Mutable(_)) => return Ok(Difference::Unordered(Fault::OrderedMutables)),
                _ if left.noun().is_some() && right.noun().is_some() => return Err(Fault::ComparedFunctions),
                _ => return Err(Fault::WrongType),
            };
            if order.is_ne() {
                return Ok(Difference::Ordered(order));
            }
        }
        Ok(Difference::None)
    }
}
