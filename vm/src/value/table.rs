//! Hash tables that keep the order of insertion. They are made of a region's arrays, so they are captured as those are.
//!
//! ```text
//! a table:      | index | entries | size |
//! its entries:  | key | value | key | value | … |                 in order, with gaps where keys were removed
//! its index:    | 0 | hash: 30 bits, 1 + position: 32 bits | … |   a power of two of these, probed one after another
//! ```

use super::Value;
use crate::heap::{Array, Reference, Region, Tag, Word};
use crate::{Context, Fault};

const EMPTY: Word = Word::ZERO;
/// Stands for a removed key, in the index and among the entries. No program has this value.
const REMOVED: Word = Word::bare(Tag::TABLE);
const SMALLEST_INDEX: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Table {
    index: Array,
    entries: Array,
    size: Reference,
}

fn index_word(hash: usize, position: usize) -> Word {
    Word::int((hash as i64) << 32 | (position as i64 + 1))
}

/// The hash and the position in a word of the index, if that stands for an entry.
fn split(word: Word) -> Option<(usize, usize)> {
    (word.is_int() && word != EMPTY).then(|| ((word.to_int() >> 32) as usize, (word.to_int() as u32 - 1) as usize))
}

/// Where the search for a key has ended.
struct Probe {
    hash: usize,
    /// The word of the index that has the key, or else the one that it would get.
    slot: usize,
    position: Option<usize>,
}

impl Table {
    pub fn make(context: &Context, region: &Region) -> Result<Word, Fault> {
        let (index, entries) = (region.new_array(SMALLEST_INDEX, EMPTY)?, region.array_of(&[])?);
        Ok(context.heap.object(Tag::TABLE, [index.word(), entries.word(), region.new_reference(Word::ZERO)]))
    }

    #[inline(always)]
    pub fn from(word: Word) -> Option<Self> {
        let &[index, entries, size] = word.tagged(Tag::TABLE)?.words() else { return None };
        Some(Self { index: index.to_array()?, entries: entries.to_array()?, size: size.to_reference()? })
    }

    pub fn size(self) -> Word {
        self.size.get()
    }

    #[inline(always)]
    fn probe(self, context: &Context, key: Word) -> Result<Probe, Fault> {
        let hash = (context.hash(Value::new(key))? >> 34) as usize;
        let (index, mut reusable) = (self.index.items(), None);
        for slot in (hash..hash + index.len()).map(|slot| slot & (index.len() - 1)) {
            match split(index[slot]) {
                Some((own, position)) if own == hash => {
                    let held = self.entries.get(2 * position as i64)?;
                    if held == key || key.is_pointer() && context.equal(Value::new(held), Value::new(key))? {
                        return Ok(Probe { hash, slot, position: Some(position) });
                    }
                }
                Some(_) => {}
                None if index[slot] == EMPTY => {
                    return Ok(Probe { hash, slot: reusable.unwrap_or(slot), position: None });
                }
                None => reusable = reusable.or(Some(slot)),
            }
        }
        // An index always has an empty word, unless the table was written through two different regions.
        Err(Fault::WrongType)
    }

    pub fn find(self, context: &Context, key: Word) -> Result<Word, Fault> {
        Ok(self.probe(context, key)?.position.map_or(Word::int(-1), Word::count))
    }

    pub fn value(self, position: i64) -> Result<Word, Fault> {
        self.entries.get(2 * position + 1)
    }

    pub fn set(self, context: &Context, region: &mut Region, key: Word, value: Word) -> Result<(), Fault> {
        let Probe { hash, slot, position } = self.probe(context, key)?;
        if let Some(position) = position {
            return region.set_item(self.entries, 2 * position as i64 + 1, value);
        }
        let position = self.entries.items().len() / 2;
        region.push(self.entries, key)?;
        region.push(self.entries, value)?;
        region.set_item(self.index, slot as i64, index_word(hash, position))?;
        region.set_reference(self.size, Word::int(self.size().to_int() + 1));
        if 4 * (position + 1) > 3 * self.index.items().len() { self.rebuild(region) } else { Ok(()) }
    }

    pub fn remove(self, context: &Context, region: &mut Region, key: Word) -> Result<(), Fault> {
        let Probe { slot, position: Some(position), .. } = self.probe(context, key)? else { return Ok(()) };
        region.set_item(self.index, slot as i64, REMOVED)?;
        region.set_item(self.entries, 2 * position as i64, REMOVED)?;
        region.set_item(self.entries, 2 * position as i64 + 1, Word::ZERO)?;
        let size = self.size().to_int() - 1;
        region.set_reference(self.size, Word::int(size));
        let is_sparse = self.entries.items().len() as i64 / 2 > 4 * size + SMALLEST_INDEX as i64;
        if is_sparse { self.rebuild(region) } else { Ok(()) }
    }

    fn pairs<'h>(self) -> &'h [[Word; 2]] {
        self.entries.items().as_chunks().0
    }

    /// Closes the gaps, and makes an index that is at most half full.
    #[inline(never)]
    fn rebuild(self, region: &mut Region) -> Result<(), Fault> {
        let (mut size, pairs) = (0, self.pairs());
        let count = |pair: &[Word; 2]| {
            size += u32::from(pair[0] != REMOVED);
            size.wrapping_sub(1)
        };
        let moved: Vec<u32> = pairs.iter().map(count).collect();
        let mut index = vec![EMPTY; (2 * size as usize).next_power_of_two().max(SMALLEST_INDEX)];
        let mask = index.len() - 1;
        for (hash, position) in self.index.items().iter().copied().filter_map(split) {
            let slot = (hash..=hash + mask).map(|slot| slot & mask).find(|slot| index[*slot] == EMPTY);
            let (slot, position) = slot.zip(moved.get(position)).ok_or(Fault::WrongType)?;
            index[slot] = index_word(hash, *position as usize);
        }
        if (size as usize) < pairs.len() {
            let kept: Vec<Word> = pairs.iter().filter(|pair| pair[0] != REMOVED).flatten().copied().collect();
            region.set_items(self.entries, &kept, 0)?;
        }
        region.set_items(self.index, &index, 0)
    }

    pub fn entries(self, context: &Context, region: &Region) -> Result<Word, Fault> {
        let present = self.pairs().iter().filter(|pair| pair[0] != REMOVED);
        let tuples: Vec<Word> = present.map(|pair| context.heap.object(Tag::TUPLE, *pair)).collect();
        Ok(region.array_of(&tuples)?.word())
    }
}
