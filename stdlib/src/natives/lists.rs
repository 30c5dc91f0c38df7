//! Native functions that read or make a whole list.
//!
//! A native function knows no constructors, so one that gives a list takes them from a list that it was given.

use hefty_vm::{Context, Fault, Value, View};

use super::Outcome;

/// About what the heap needs for a short string and its link in a list.
pub(super) const BYTES_PER_PIECE: usize = 56;

pub(super) fn items(mut list: Value) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        let &[first, rest] = list.fields() else { return None };
        list = rest;
        Some(first)
    })
}

/// The list of `items`, made of the constructors of `model`. That must not be empty, unless `items` is.
pub(super) fn list_like<'h>(
    context: &Context<'h>,
    model: Value<'h>,
    items: impl DoubleEndedIterator<Item = Outcome<'h>>,
) -> Outcome<'h> {
    let View::Constructed(link, _) = context.view(model) else { return Err(Fault::WrongType) };
    let mut end = model;
    while let &[_, rest] = end.fields() {
        end = rest;
    }
    items.rev().try_fold(end, |rest, item| context.construct(link, &[item?, rest]))
}

pub(super) fn sort_items<'h>(context: &mut Context<'h>, list: Value<'h>) -> Outcome<'h> {
    let mut sorted = items(list).collect();
    context.sort(&mut sorted)?;
    list_like(context, list, sorted.into_iter().map(Ok))
}

/// Each item of `list` has its key at the same place in `keys`.
pub(super) fn sort_by_keys<'h>(context: &mut Context<'h>, keys: Value<'h>, list: Value<'h>) -> Outcome<'h> {
    let unsorted: Vec<Value> = items(list).collect();
    // Each key is paired with its index, which keeps equal keys in their order and leads back to the item.
    let numbers = items(keys).zip(0..).map(|(key, index)| Ok((key.to_int()?, index)));
    let order: Vec<i64> = match numbers.collect::<Result<Vec<_>, Fault>>() {
        Ok(mut pairs) => {
            pairs.sort_unstable();
            pairs.into_iter().map(|(_, index)| index).collect()
        }
        Err(_) => {
            let pairs = items(keys).zip(0..).map(|(key, index)| Ok(context.tuple(&[key, Value::int(index)?])));
            let mut pairs = pairs.collect::<Result<_, Fault>>()?;
            context.sort(&mut pairs)?;
            pairs.into_iter().map(|pair| pair.fields()[1].to_int()).collect::<Result<_, _>>()?
        }
    };
    list_like(
        context,
        list,
        order.into_iter().map(|index| unsorted.get(index as usize).copied().ok_or(Fault::WrongType)),
    )
}

/// The pieces that `cut` makes of each of `texts`, in one list.
fn pieces<'h, P>(context: &Context<'h>, texts: Value<'h>, cut: impl Fn(&'h str) -> P) -> Outcome<'h>
where
    P: Iterator<Item = &'h str>,
{
    let mut pieces = Vec::with_capacity(32);
    for text in items(texts) {
        for piece in cut(context.read(text)?) {
            pieces.push(piece);
            // The list can be many times larger than the text.
            context.ensure_room(pieces.len().saturating_mul(BYTES_PER_PIECE))?;
        }
    }
    list_like(context, texts, pieces.into_iter().map(|piece| context.text(piece)))
}

/// An empty separator gives the characters.
pub(super) fn split_each<'h>(context: &mut Context<'h>, separator: Value<'h>, texts: Value<'h>) -> Outcome<'h> {
    let separator = context.read(separator)?;
    let mut characters = separator.chars();
    match (characters.next(), characters.next()) {
        (None, _) => pieces(context, texts, |text| text.split_inclusive(|_| true)),
        // The search for one character is quicker to set up and to run than that for a string.
        (Some(only), None) => pieces(context, texts, |text| text.split(only)),
        _ => pieces(context, texts, |text| text.split(separator)),
    }
}

pub(super) fn words_of_each<'h>(context: &mut Context<'h>, texts: Value<'h>) -> Outcome<'h> {
    pieces(context, texts, str::split_whitespace)
}
