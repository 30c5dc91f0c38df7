//! Maps of the slots that a frame's code will never read again. The collector clears those first, so
//! the running code does nothing for them.
//!
//! A unit's maps are one array of words:
//!
//! ```text
//! | cell 0: paused, waiting | cell 1: paused, waiting | … | length, words… | length, words… | …
//! ```
//!
//! A map has a bit for each dead slot. Slot 0 is the return address and is never dead, so its bit marks
//! a map that needs several words. The other bits then say where those are, counted from the array's end.
#![allow(unsafe_code)]

use super::code::{self, Cell, Code};
use crate::heap::Word;
use crate::stack::{DeadSlots, clear_slots};

const IS_LONG: u64 = 1;

/// When a map holds.
#[derive(Clone, Copy)]
pub(crate) enum Moment {
    /// The machine is at a safepoint, and the cell is the next to run.
    Paused,
    /// The cell made a call that has not yet returned.
    Waiting,
}

/// The dead slots of a frame, or where to find them if they take more than a word.
#[derive(Clone, Copy, Default)]
pub(crate) struct Map(u64);

/// Collects the maps of one unit.
#[derive(Default)]
pub(crate) struct MapWriter {
    by_cell: Vec<u64>,
    /// The words of the long maps, in reverse.
    long: Vec<u64>,
}

impl MapWriter {
    pub fn map(&mut self, dead: &[u64]) -> Map {
        let length = dead.iter().rposition(|word| *word != 0).map_or(0, |last| last + 1);
        if length <= 1 {
            return Map(dead[..length].iter().sum());
        }
        self.long.extend(dead[..length].iter().rev().chain([&(length as u64)]));
        Map((self.long.len() as u64) << 1 | IS_LONG)
    }

    pub fn set(&mut self, cell: usize, moment: Moment, map: Map) {
        self.by_cell.resize(self.by_cell.len().max(2 * (cell + 1)), 0);
        self.by_cell[2 * cell + moment as usize] = map.0;
    }

    pub fn finish(mut self, cells: usize) -> Box<[u64]> {
        self.by_cell.resize(2 * cells, 0);
        self.by_cell.into_iter().chain(self.long.into_iter().rev()).collect()
    }
}

/// The dead slots among the first 128, at a moment of the cell at `index` of a unit with these maps.
pub(crate) fn first_dead(maps: &[u64], index: usize, moment: Moment) -> u128 {
    let map = maps[2 * index + moment as usize];
    if map & IS_LONG == 0 {
        return map.into();
    }
    let words = &maps[maps.len() - (map >> 1) as usize + 1..];
    u128::from(words[0]) | u128::from(words[1]) << 64
}

/// Finds maps by the address of a cell. It is quickest for a cell in the same unit as the one before.
pub(crate) struct MapReader<'c> {
    code: &'c Code,
    cells: &'c [Cell],
    maps: &'c [u64],
}

impl<'c> MapReader<'c> {
    pub fn new(code: &'c Code) -> Self {
        Self { code, cells: &[], maps: &[] }
    }

    #[inline(always)]
    fn index_of(&self, cell: *const Cell) -> Option<usize> {
        Some(cell.addr().wrapping_sub(self.cells.as_ptr().addr()) / size_of::<Cell>())
            .filter(|index| *index < self.cells.len())
    }

    /// Gives nothing for a cell that belongs to no function.
    #[inline(never)]
    fn turn_to_unit_of(&mut self, cell: *const Cell) -> Option<usize> {
        let (_, unit) = self.code.0.range(..=cell.addr()).next_back()?;
        (self.cells, self.maps) = (&unit.cells, &unit.maps);
        self.index_of(cell)
    }

    /// Clears the dead slots of one frame.
    ///
    /// # Safety
    /// `frame` is whole, and is at that moment of `cell`.
    #[inline(always)]
    pub unsafe fn clear_dead(&mut self, cell: *const Cell, moment: Moment, frame: *mut Word) {
        let Some(index) = self.index_of(cell).or_else(|| self.turn_to_unit_of(cell)) else { return };
        // SAFETY: there are two maps for each cell, and they name only slots below the frame's height.
        unsafe {
            let map = *self.maps.get_unchecked(2 * index + moment as usize);
            if map & IS_LONG == 0 { clear_slots(frame, map) } else { self.clear_by_long_map(frame, map) }
        }
    }

    /// # Safety
    /// `map` is a long map of the current unit, and is the one that holds for `frame`.
    #[cold]
    unsafe fn clear_by_long_map(&self, frame: *mut Word, map: u64) {
        let rest = &self.maps[self.maps.len() - (map >> 1) as usize..];
        for (index, dead) in rest[1..=rest[0] as usize].iter().enumerate() {
            // SAFETY: the map is that of the frame, so its bits name only slots below the height.
            unsafe { clear_slots(frame.add(64 * index), *dead) };
        }
    }
}

impl DeadSlots for MapReader<'_> {
    #[inline(always)]
    unsafe fn clear_waiting(&mut self, bottom: *mut Word, mut top: *mut Word) {
        while top > bottom {
            // SAFETY: the cell before a return address is the call, and has the size of its frame.
            unsafe {
                let address = *top;
                let call = address.to_address::<Cell>().sub(1);
                top = top.sub((*call).frame_size());
                if self.index_of(call).is_some() || address != code::prompt_return() {
                    self.clear_dead(call, Moment::Waiting, top);
                }
            }
        }
    }
}
