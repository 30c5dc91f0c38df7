//! The library's `Dict`, as `dict.hft` lays it out: its size, and a treap whose ranks are the hashes of the keys.
//!
//! The keys alone decide the shape of the tree, so one that is built here equals one that the script builds.

use std::cmp::Ordering;

use hefty_bytecode::ConstructorId;
use hefty_vm::{Context, Fault, Value};

pub(super) type KeyValue<'h> = [Value<'h>; 2];

pub(super) struct Constructors {
    pub dict: ConstructorId,
    pub leaf: ConstructorId,
    pub node: ConstructorId,
}

/// In the order of their keys.
pub(super) fn entries(dict: Value) -> impl Iterator<Item = KeyValue> {
    let (mut next, mut waiting) = (dict.fields().last().copied(), Vec::new());
    std::iter::from_fn(move || {
        while let Some(&[left, key, value, _, right]) = next.map(Value::fields) {
            waiting.push(([key, value], right));
            next = Some(left);
        }
        let (entry, right) = waiting.pop()?;
        next = Some(right);
        Some(entry)
    })
}

/// Of two entries with equal keys, the later one stays.
pub(super) fn build<'h>(
    context: &Context<'h>,
    ids: &Constructors,
    entries: &[KeyValue<'h>],
) -> Result<Value<'h>, Fault> {
    let (entries, leaf) = (sorted(context, entries)?, context.construct(ids.leaf, &[])?);
    // This is the right edge of the tree so far. Each of its nodes lacks only its right child.
    let mut edge: Vec<(Value, KeyValue, i64)> = Vec::new();
    let join_below = |edge: &mut Vec<(Value<'h>, KeyValue<'h>, i64)>, bound: i64| {
        let mut tree = leaf;
        while let Some((left, [key, value], rank)) = edge.pop_if(|node| node.2 < bound) {
            tree = context.construct(ids.node, &[left, key, value, Value::int(rank)?, tree])?;
        }
        Ok::<_, Fault>(tree)
    };
    for entry in &entries {
        let rank = hefty_stdlib::hash_of(context, entry[0])?;
        let left = join_below(&mut edge, rank)?;
        edge.push((left, *entry, rank));
    }
    context.construct(ids.dict, &[Value::int(entries.len() as i64)?, join_below(&mut edge, i64::MAX)?])
}

/// A merge sort, since the standard one cannot stop when a comparison fails.
fn sorted<'h>(context: &Context<'h>, entries: &[KeyValue<'h>]) -> Result<Vec<KeyValue<'h>>, Fault> {
    if entries.len() < 2 {
        return Ok(entries.to_vec());
    }
    let (earlier, later) = entries.split_at(entries.len() / 2);
    let (earlier, later) = (sorted(context, earlier)?, sorted(context, later)?);
    let (mut earlier, mut later, mut merged) =
        (earlier.into_iter().peekable(), later.into_iter().peekable(), Vec::new());
    while let (Some(left), Some(right)) = (earlier.peek(), later.peek()) {
        match context.order(left[0], right[0])? {
            Ordering::Less => merged.extend(earlier.next()),
            Ordering::Equal => _ = earlier.next(),
            Ordering::Greater => merged.extend(later.next()),
        }
    }
    merged.extend(earlier.chain(later));
    Ok(merged)
}
