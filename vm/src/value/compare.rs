//! Equality and order by structure, on a stack of their own so that no depth of data is too deep.

use std::cmp::Ordering;

use super::{Value, View};
use crate::heap::{Tag, Word};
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

/// The order of two numbers that are held in their words, or of any other such word and itself.
#[inline(always)]
fn order_of_immediates(left: Word, right: Word) -> Option<Ordering> {
    if Word(left.0 | right.0).is_int() {
        return Some((left.0 as i64).cmp(&(right.0 as i64)));
    }
    match left.to_immediate_float().zip(right.to_immediate_float()) {
        Some((left, right)) => left.partial_cmp(&right),
        None => (left == right && !left.is_pointer()).then_some(Ordering::Equal),
    }
}

/// The fields of two tuples, or of two values of one constructor.
#[inline(always)]
fn alike_fields<'h>(left: Word, right: Word) -> Option<[&'h [Word]; 2]> {
    let (left, right) = left.to_object().zip(right.to_object())?;
    let tag = left.header().tag();
    let has_fields = tag == Tag::TUPLE || tag.to_constructor().is_some();
    (left.header() == right.header() && has_fields).then(|| [left.words(), right.words()])
}

/// The order of two such values, if numbers among their own fields decide it. Most keys are like that.
#[inline(always)]
fn order_of_flat(left: Word, right: Word) -> Option<Ordering> {
    let [left, right] = alike_fields(left, right)?;
    let mut orders = left.iter().zip(right).map(|(left, right)| order_of_immediates(*left, *right));
    orders.find(|order| *order != Some(Ordering::Equal)).unwrap_or(Some(Ordering::Equal))
}

impl<'h> Context<'h> {
    pub fn equal(&self, left: Value<'h>, right: Value<'h>) -> Result<bool, Fault> {
        if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
            return Ok(self.heap.equal(left, right));
        }
        if let Some(order) = order_of_flat(left.0, right.0) {
            return self.steps.take_one().map(|()| order.is_eq());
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
    #[inline(always)]
    pub fn order(&self, left: Value<'h>, right: Value<'h>) -> Result<Ordering, Fault> {
        if let Some(order) = order_of_immediates(left.0, right.0) {
            return Ok(order);
        }
        if let Some(order) = order_of_flat(left.0, right.0) {
            return self.steps.take_one().map(|()| order);
        }
        if let (Some(left), Some(right)) = (left.0.to_text(), right.0.to_text()) {
            return Ok(self.heap.order(left, right));
        }
        self.compare(left, right)?.ok_or_else(not_a_number)
    }

    /// Orders constructors as they were declared, and fields from left to right. The first
    /// difference decides, and a NaN there gives no order.
    #[inline(never)]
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
            match order_of_immediates(left.0, right.0) {
                Some(Ordering::Equal) => continue,
                None => {}
                order => return Ok(order),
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
                self.steps.take_one()
            };
            if let Some([left, right]) = alike_fields(left.0, right.0) {
                descend((Value::slice(left), Value::slice(right)))?;
                continue;
            }
            let order = match (self.view(*left), self.view(*right)) {
                (View::Constructed(a, _), View::Constructed(b, _)) => Some(a.cmp(&b)),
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
