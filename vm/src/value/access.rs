//! Carries out each access to a region, and gives native functions the cells of a store.

use hefty_bytecode::Access;

use super::Value;
use super::table::Table;
use crate::heap::{Region, Word};
use crate::{Context, Fault};

impl<'h> Context<'h> {
    /// The arguments past the arity of `access` are not looked at.
    #[inline(always)]
    pub(crate) fn access(&self, region: &mut Region, access: Access, arguments: [Word; 3]) -> Result<Word, Fault> {
        let [first, second, third] = arguments;
        let reference = || first.to_reference().ok_or(Fault::WrongType);
        let array = || first.to_array().ok_or(Fault::WrongType);
        let table = || Table::from(first).ok_or(Fault::WrongType);
        let index = || Value::new(second).to_int();
        match access {
            Access::RefNew => return Ok(region.new_reference(first)),
            Access::RefGet => return Ok(reference()?.get()),
            Access::RefSet => region.set_reference(reference()?, second),
            Access::ArrayNew => {
                let length = Value::new(first).to_int()?;
                let length = u64::try_from(length).or(Err(Fault::NegativeLength(length)))?;
                return Ok(region.new_array(length.try_into().unwrap_or(usize::MAX), second)?.word());
            }
            Access::ArrayEmpty => return Ok(region.array_of(&[])?.word()),
            Access::ArrayCopy => return Ok(region.array_of(array()?.items())?.word()),
            Access::ArrayGet => return array()?.get(index()?),
            Access::ArraySet => region.set_item(array()?, index()?, third)?,
            Access::ArrayLength => return Ok(Word::count(array()?.items().len())),
            Access::ArrayPush => region.push(array()?, second)?,
            Access::ArrayPop => return region.pop(array()?),
            Access::ArraySort => {
                let mut items = Value::slice(array()?.items()).to_vec();
                self.sort(&mut items)?;
                region.set_items(array()?, Value::words(&items), 0)?;
            }
            Access::TableNew => return Table::make(self, region),
            Access::TableFind => return table()?.find(self, second),
            Access::TableValue => return table()?.value(index()?),
            Access::TableSet => table()?.set(self, region, second, third)?,
            Access::TableRemove => table()?.remove(self, region, second)?,
            Access::TableSize => return Ok(table()?.size()),
            Access::TableEntries => return table()?.entries(self, region),
        }
        Ok(Word::UNIT)
    }

    /// A store is a version of a region as a value. It is written in place, unless a capture has saved a prompt that has
    /// it as its first parameter. So it acts as a persistent map only for a handler that keeps it there, and never
    /// uses one that it has written to.
    pub fn new_store(&self) -> Value<'h> {
        Value::new(self.heap.new_region())
    }

    #[inline]
    fn store(&self, store: Value<'h>) -> Result<Region<'h>, Fault> {
        self.heap.region(store.0).ok_or(Fault::WrongType)
    }

    #[inline]
    pub fn new_cell(&self, store: Value<'h>, value: Value<'h>) -> Result<Value<'h>, Fault> {
        Ok(Value::new(self.store(store)?.new_cell(value.0)))
    }

    #[inline]
    pub fn read_cell(&self, store: Value<'h>, cell: Value<'h>) -> Result<Value<'h>, Fault> {
        self.store(store)?;
        Ok(Value::new(cell.0.to_reference().ok_or(Fault::WrongType)?.get()))
    }

    /// Gives the store that has the new value.
    #[inline]
    pub fn write_cell(&self, store: Value<'h>, cell: Value<'h>, value: Value<'h>) -> Result<Value<'h>, Fault> {
        let mut region = self.store(store)?;
        region.set_reference(cell.0.to_reference().ok_or(Fault::WrongType)?, value.0);
        Ok(Value::new(region.version()))
    }
}
