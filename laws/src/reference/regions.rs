//! References, arrays and tables. A region is a handler whose parameter is a persistent map from these to their
//! contents, so a continuation keeps the regions within it as they were, with nothing copied and nothing undone.

use hefty_bytecode::Access;

use super::Value::{Int, Tuple, Unit};
use super::map::{Map, Sequence};
use super::{Evaluator, Fault, Value};

/// A reference holds one value, and a table a pair for each key, in the order of insertion.
type Contents<'a> = Sequence<'a, Value<'a>>;

/// A reference, an array, a table, or the cell of a store.
pub struct Mutable<'a> {
    pub(super) noun: &'static str,
    /// No two have the same, even if one continuation made them in two of its runs.
    pub(super) number: usize,
    /// The number of the region that made it. A cell has none.
    region: Option<usize>,
    /// What it holds in a store that has not written to it.
    first: Contents<'a>,
}

/// Maps the number of all that was written to its contents.
#[derive(Clone, Copy, Default)]
pub struct Store<'a>(Map<'a, Contents<'a>>);

/// The default is the global region.
#[derive(Clone, Copy, Default)]
pub(super) struct Region<'a> {
    /// Each run of a `region` has its own, which the copies in its continuations share.
    pub number: usize,
    store: Store<'a>,
}

impl<'a> Store<'a> {
    fn contents(self, of: &Mutable<'a>) -> Contents<'a> {
        self.0.get(of.number).unwrap_or(of.first)
    }
}

fn item(contents: Contents<'_>, index: i64) -> Result<Value<'_>, Fault> {
    usize::try_from(index).ok().and_then(|it| contents.get(it)).ok_or(Fault::Index { index, length: contents.length })
}

fn pair(entry: Value<'_>) -> Result<(Value<'_>, Value<'_>), Fault> {
    if let Tuple(&[key, value]) = entry { Ok((key, value)) } else { Err(Fault::WrongType) }
}

impl<'a> Evaluator<'a> {
    fn new_number(&mut self) -> usize {
        self.numbered += 1;
        self.numbered
    }

    pub(super) fn new_region(&mut self) -> Region<'a> {
        Region { number: self.new_number(), store: Store::default() }
    }

    fn new_mutable(&mut self, noun: &'static str, region: Option<usize>, first: Contents<'a>) -> Value<'a> {
        Value::Mutable(self.arena.alloc(Mutable { noun, number: self.new_number(), region, first }))
    }

    fn sequence(&mut self, items: &[Value<'a>]) -> Result<Contents<'a>, Fault> {
        self.spend(items.len())?;
        Ok(Sequence::of(self.arena, items))
    }

    /// Calls one of the natives with which the library's handlers keep cells in their parameters, if `name` is one.
    pub(super) fn on_store(&mut self, name: &str, arguments: &[Value<'a>]) -> Option<Value<'a>> {
        let arena = self.arena;
        match (name, arguments) {
            ("new_store", []) => Some(Value::Store(Store::default())),
            ("new_cell", &[Value::Store(_), value]) => {
                Some(self.new_mutable("ref", None, Sequence::of(arena, &[value])))
            }
            ("read_cell", &[Value::Store(store), Value::Mutable(cell)]) => store.contents(cell).get(0),
            ("write_cell", &[Value::Store(store), Value::Mutable(cell), value]) => {
                Some(Value::Store(Store(store.0.with(arena, cell.number, Sequence::of(arena, &[value])))))
            }
            _ => None,
        }
    }

    /// Carries out `access` in the nearest region that no mask hides.
    pub(super) fn access(&mut self, access: Access, arguments: &[Value<'a>]) -> Result<Value<'a>, Fault> {
        self.with_region(|this, region| {
            let home = Some(region.number);
            let (noun, first) = match (access, arguments) {
                (Access::RefNew, [_]) => ("ref", this.sequence(arguments)?),
                (Access::ArrayNew, &[Int(length), value]) => {
                    let length = u64::try_from(length).or(Err(Fault::NegativeLength(length)))?;
                    let length = usize::try_from(length).unwrap_or(usize::MAX);
                    this.spend(length)?;
                    ("array", Sequence::of(this.arena, &vec![value; length]))
                }
                (Access::ArrayEmpty, []) => ("array", this.sequence(&[])?),
                (Access::TableNew, []) => ("table", this.sequence(&[])?),
                // The checker lets nothing be used through another region than its own.
                (_, [Value::Mutable(it), rest @ ..]) if it.region == home => {
                    let contents = region.store.contents(it);
                    if matches!(access, Access::ArrayCopy | Access::TableEntries) {
                        this.spend(contents.length)?;
                        return Ok(this.new_mutable("array", home, contents));
                    }
                    let (result, written) = this.on_contents(access, contents, rest)?;
                    if let Some(written) = written {
                        region.store = Store(region.store.0.with(this.arena, it.number, written));
                    }
                    return Ok(result);
                }
                _ => return Err(Fault::WrongType),
            };
            Ok(this.new_mutable(noun, home, first))
        })
    }

    /// Gives the result of an access to something with these contents, and its new contents if it is a write.
    fn on_contents(
        &mut self,
        access: Access,
        contents: Contents<'a>,
        arguments: &[Value<'a>],
    ) -> Result<(Value<'a>, Option<Contents<'a>>), Fault> {
        let (arena, length) = (self.arena, contents.length);
        let (read, wrote) = (|value| Ok((value, None)), |contents| Ok((Unit, Some(contents))));
        match (access, arguments) {
            (Access::RefGet, []) => read(item(contents, 0)?),
            (Access::RefSet, &[value]) => wrote(contents.with(arena, 0, value)),
            (Access::ArrayGet, &[Int(index)]) => read(item(contents, index)?),
            (Access::ArraySet, &[Int(index), value]) => {
                item(contents, index)?;
                wrote(contents.with(arena, index as usize, value))
            }
            (Access::ArrayLength | Access::TableSize, []) => read(Int(length as i64)),
            (Access::ArrayPush, &[value]) => wrote(contents.with(arena, length, value)),
            (Access::ArrayPop, []) => Ok((item(contents, length as i64 - 1)?, Some(contents.without_last()))),
            (Access::ArraySort, []) => {
                let mut sorted = Vec::new();
                for item in contents.items() {
                    sorted.insert(self.place_in_order(&sorted, item)?, item);
                }
                wrote(self.sequence(&sorted)?)
            }
            (Access::TableFind, &[key]) => read(Int(self.position(contents, key)?.map_or(-1, |at| at as i64))),
            (Access::TableValue, &[Int(position)]) => read(pair(item(contents, position)?)?.1),
            (Access::TableSet, &[key, value]) => {
                let at = self.position(contents, key)?.unwrap_or(length);
                let key = contents.get(at).map_or(Ok((key, value)), pair)?.0;
                wrote(contents.with(arena, at, Tuple(arena.alloc([key, value]))))
            }
            (Access::TableRemove, &[key]) => {
                let mut entries: Vec<Value> = contents.items().collect();
                self.position(contents, key)?.map(|at| entries.remove(at));
                wrote(self.sequence(&entries)?)
            }
            _ => Err(Fault::WrongType),
        }
    }

    /// Where `item` goes in `sorted`, after all that it equals.
    fn place_in_order(&mut self, sorted: &[Value<'a>], item: Value<'a>) -> Result<usize, Fault> {
        let (mut low, mut high) = (0, sorted.len());
        while low < high {
            let middle = (low + high) / 2;
            if self.order(sorted[middle], item)?.is_le() { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }

    fn position(&mut self, table: Contents<'a>, key: Value<'a>) -> Result<Option<usize>, Fault> {
        // This refuses a function or a NaN.
        self.order(key, key)?;
        for (position, entry) in table.items().enumerate() {
            if self.equal(pair(entry)?.0, key)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }
}
