//! Reading and writing references, arrays and tables.
//!
//! The commonest accesses have routines of their own, for a region that was never captured. Whatever else they meet, a
//! fault included, they leave to [`access`], which finds the region's prompt.

use hefty_bytecode::Access;

use super::data::{failed, pause_here, without_result};
use super::{Cell, Exit, Fault, Registers, State, Successor, Word};
use crate::heap::{Array, Place};
use crate::interpreter::operands::{AccessRegion, EffectKey};

impl<T: Successor> Registers<'_, T> {
    #[inline(always)]
    fn plain_reference(&self, cell: &AccessRegion) -> Option<Place> {
        Some(self.get(cell.arguments[0]).to_reference().filter(|it| it.has_one_version())?.place())
    }

    #[inline(always)]
    fn plain_array(&self, cell: &AccessRegion) -> Option<Array> {
        self.get(cell.arguments[0]).to_array().filter(|it| it.has_one_version())
    }

    #[inline(always)]
    fn plain_item(&self, cell: &AccessRegion) -> Option<Place> {
        let index = Some(self.get(cell.arguments[1])).filter(|index| index.is_int())?;
        self.plain_array(cell)?.place(index.to_int())
    }

    #[inline(always)]
    fn give<const RETURN: bool>(self, value: Option<Word>) -> Exit {
        match value {
            Some(value) => self.produce::<RETURN>(value),
            None => self.divert(access::<RETURN>),
        }
    }

    #[inline(always)]
    fn write<const RETURN: bool>(self, place: Option<Place>, value: Word) -> Exit {
        let is_done = place.is_some_and(|place| place.set_quietly(&self.state.heap, value));
        self.give::<RETURN>(is_done.then_some(Word::UNIT))
    }
}

impl State {
    #[inline(never)]
    pub(crate) fn access(&mut self, cell: &AccessRegion, first: Word, second: Word, third: Word) -> Option<Word> {
        let result = self.access_in(cell.effect, Access::ALL[cell.access as usize], [first, second, third]);
        self.attempt(result)
    }

    #[inline(never)]
    pub(crate) fn access_in_bulk(
        &mut self,
        cell: &AccessRegion,
        first: Word,
        second: Word,
        third: Word,
    ) -> Option<Word> {
        self.watched(|state| state.access(cell, first, second, third))
    }

    #[inline(always)]
    fn access_in(&mut self, effect: EffectKey, access: Access, arguments: [Word; 3]) -> Result<Word, Fault> {
        let version = *self.stack.region_version(effect)?.unwrap_or(&mut self.global_region);
        let context = self.context();
        let mut region = context.heap.region(version).ok_or(Fault::WrongType)?;
        let result = context.access(&mut region, access, arguments);
        let next = region.version();
        if next != version {
            *self.stack.region_version(effect)?.unwrap_or(&mut self.global_region) = next;
        }
        result
    }
}

routines! {
    #[inline(never)]
    fn access[; RETURN: bool](regs, cell: AccessRegion) {
        let [first, second, third] = cell.arguments;
        match regs.state.access(cell, regs.get(first), regs.get(second), regs.get(third)) {
            Some(result) => regs.produce::<RETURN>(result),
            None => regs.divert(failed),
        }
    }

    /// It may allocate any amount, so it starts with a safepoint.
    fn access_in_bulk[; RETURN: bool](regs, cell: AccessRegion) {
        if regs.state.heap.wants_collection() {
            return regs.divert(pause_here);
        }
        let [first, second, third] = cell.arguments;
        match regs.state.access_in_bulk(cell, regs.get(first), regs.get(second), regs.get(third)) {
            Some(result) => regs.produce::<RETURN>(result),
            None => regs.divert(without_result::<RETURN>),
        }
    }

    fn get_reference[; RETURN: bool](regs, cell: AccessRegion) {
        let value = regs.plain_reference(cell).map(Place::get);
        regs.give::<RETURN>(value)
    }

    fn set_reference[; RETURN: bool](regs, cell: AccessRegion) {
        let (place, value) = (regs.plain_reference(cell), regs.get(cell.arguments[1]));
        regs.write::<RETURN>(place, value)
    }

    fn get_item[; RETURN: bool](regs, cell: AccessRegion) {
        let value = regs.plain_item(cell).map(Place::get);
        regs.give::<RETURN>(value)
    }

    fn set_item[; RETURN: bool](regs, cell: AccessRegion) {
        let (place, value) = (regs.plain_item(cell), regs.get(cell.arguments[2]));
        regs.write::<RETURN>(place, value)
    }

    fn array_length[; RETURN: bool](regs, cell: AccessRegion) {
        let length = regs.plain_array(cell).map(|array| Word::count(array.items().len()));
        regs.give::<RETURN>(length)
    }
}
