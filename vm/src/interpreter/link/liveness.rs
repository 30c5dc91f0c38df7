//! Finds the slots that a function will never read again, wherever the collector can see its frame.
//!
//! Jumps go forwards, so one pass from the end is exact. A copy reads its source only if the copy is
//! itself read.

use rustc_hash::FxHashMap;

use crate::interpreter::maps::{Map, MapWriter, Moment};
use hefty_bytecode::{FrameStates, Function, Instruction, Operand, PROMPT_SLOTS, Scope};

/// How many words of bits are tracked. Any higher slot counts as live, so that maps grow no faster than their code.
const WORDS: usize = 16;

#[derive(Clone, Copy, Default)]
struct Slots([u64; WORDS]);

/// The bits of the word at `index` that stand for slots below `height`.
fn below(height: u32, index: usize) -> u64 {
    !u64::MAX.unbounded_shl(height.saturating_sub(64 * index as u32))
}

impl Slots {
    fn contains(&self, slot: u32) -> bool {
        self.0.get(slot as usize / 64).is_none_or(|word| word >> (slot % 64) & 1 == 1)
    }

    fn set(&mut self, slot: u32, is_live: bool) {
        if let Some(word) = self.0.get_mut(slot as usize / 64) {
            *word = *word & !(1 << (slot % 64)) | u64::from(is_live) << (slot % 64);
        }
    }

    fn extend(&mut self, slots: impl IntoIterator<Item = u32>) {
        slots.into_iter().for_each(|slot| self.set(slot, true));
    }

    fn add_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, more)| *word |= more);
    }

    /// The map of the other slots from 1 up to `height`.
    fn complement(&self, height: u32, maps: &mut MapWriter) -> Map {
        let (mut dead, used) = ([0; WORDS], WORDS.min(height.div_ceil(64) as usize));
        (0..used).for_each(|index| dead[index] = !self.0[index] & below(height, index));
        dead[0] &= !1;
        maps.map(&dead[..used])
    }
}

pub(super) struct Liveness {
    /// The map for each instruction during which a collection can come.
    pub within: Vec<Option<(Moment, Map)>>,
    /// The map at the function's start, for a direct call.
    pub direct: Map,
    /// The map at its start for a call of a closure, which is not yet opened.
    pub closure: Map,
    /// A bit for each of the first captures that it never reads. Those of a clause are its prompt's slots.
    pub unread: u64,
}

pub(super) fn analyse(
    scope: Scope,
    function: &Function,
    states: &FrameStates,
    is_target: &[bool],
    maps: &mut MapWriter,
) -> Liveness {
    use Instruction as I;
    let (mut live, mut at_targets) = (Slots::default(), FxHashMap::default());
    let mut within = vec![None; function.code.len()];
    for (position, instruction) in function.code.iter().enumerate().rev() {
        let Some(state) = states[position] else { continue };
        let (pops, pushes) = instruction.pops_and_pushes(scope);
        let (height, kept) = (state.height, state.height - pops);
        if instruction.is_final() {
            live = Slots::default();
        }
        instruction.targets().iter().for_each(|target| live.add_all(&at_targets[&target.index()]));
        if instruction.waits() {
            within[position] = Some((Moment::Waiting, live.complement(kept, maps)));
        }

        let reads_operands = match *instruction {
            I::Pop { .. } => false,
            I::Push { .. } | I::Slide { .. } => live.contains(kept),
            I::Store { slot, .. } => live.contains(slot),
            _ => true,
        };
        (kept..kept + pushes).for_each(|slot| live.set(slot, false));
        match *instruction {
            I::Store { slot, .. } => live.set(slot, false),
            I::Repeat | I::ResumeWith => live.extend(1..=function.inputs()),
            // A profile looks at the continuation, to count the resume.
            I::ResumeOnce { .. } => live.extend(state.captured),
            _ => {}
        }
        if reads_operands {
            // A call does not read the slots that were pushed for its return addresses.
            let first = match instruction {
                I::Slide { .. } => height - 1,
                I::Call { .. } | I::Perform { .. } => kept + 1,
                I::Handle { .. } => kept + 2,
                _ => kept,
            };
            live.extend(first..height);
            instruction.each_operand(|operand| {
                if let Operand::Slot(slot) = operand {
                    live.set(slot, true);
                }
            });
        }

        if instruction.may_pause() {
            within[position] = Some((Moment::Paused, live.complement(height, maps)));
        }
        if is_target[position] {
            at_targets.insert(position, live);
        }
    }
    let first_capture = function.parameters + 1;
    let unread = (0..function.captures.min(PROMPT_SLOTS as u32)).filter(|index| !live.contains(first_capture + index));
    Liveness {
        within,
        direct: live.complement(function.inputs() + 1, maps),
        closure: live.complement(first_capture, maps),
        unread: unread.map(|index| 1 << index).sum(),
    }
}
