//! The library's native sorts. They are here because they need `compare`, and may move functions about.

use super::Value::Constructed;
use super::{Evaluator, Fault, Value};

impl<'a> Evaluator<'a> {
    /// Sorts the list `items` by the list `keys`. Each item is put in behind those whose key is no greater.
    pub(super) fn sort(&mut self, mut keys: Value<'a>, mut items: Value<'a>) -> Result<Value<'a>, Fault> {
        let mut sorted = Vec::new();
        while let (Constructed(_, &[key, more_keys]), Constructed(link, &[item, more_items])) = (keys, items) {
            let (mut low, mut high) = (0, sorted.len());
            while low < high {
                let middle = (low + high) / 2;
                let (other, _, _) = sorted[middle];
                if self.order(other, key)?.is_le() { low = middle + 1 } else { high = middle }
            }
            sorted.insert(low, (key, link, item));
            (keys, items) = (more_keys, more_items);
        }
        Ok(sorted.into_iter().rfold(items, |rest, (_, link, item)| Constructed(link, self.arena.alloc([item, rest]))))
    }
}
