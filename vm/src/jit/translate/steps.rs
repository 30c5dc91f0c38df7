//! Goes through the steps of one function in order, and merges the paths that reach each.

use std::collections::BTreeMap;

use super::calls::Callee;
use super::loads::Load;
use super::path::{Class, Item, Path};
use super::{At, Target, Translator};
use crate::interpreter::code::Role;
use crate::jit::decode::{Action, Function, Input};
use crate::jit::sites::is_guessed;

/// The paths that have reached later steps, by the index of the step.
#[derive(Default)]
pub(super) struct Pending(BTreeMap<usize, Vec<Path>>);

impl Pending {
    pub fn add(&mut self, index: usize, path: Path) {
        self.0.entry(index).or_default().push(path);
    }
}

impl Translator<'_> {
    /// Ends the path with the steps of `function` from `first` on. Its frame is at `base`.
    pub fn walk(&mut self, function: &Function, base: usize, first: usize) {
        let mut pending = Pending::default();
        pending.add(first, self.take());
        while let Some((index, mut paths)) = pending.0.pop_first().filter(|_| !self.is_abandoned()) {
            let at = At { function, index, base };
            paths.iter_mut().for_each(|path| path.keep(base, at.step().live));
            // Where a step takes no code, paths stay apart. So a constructor goes straight to its arm of a `match`.
            let is_free = |path: &Path| {
                matches!(at.step().action, Action::Nothing | Action::Load(_)) || at.decide(path).is_some()
            };
            let (free, others): (Vec<Path>, Vec<Path>) = paths.into_iter().partition(is_free);
            for path in free {
                self.resume(path);
                self.step(at, &mut pending);
            }
            if !others.is_empty() {
                self.totals.cells += 1;
                self.merge(others, at.place());
                self.step(at, &mut pending);
            }
        }
    }

    fn step(&mut self, at: At, pending: &mut Pending) {
        self.work += 1;
        let (step, arrivals) = (at.step(), self.arrivals.len());
        if is_guessed(step.note.form) && self.around.sites[&step.cell].heat == 0 && !self.around.is_eager {
            // It has never run, and will perhaps never need code.
            return self.miss(at);
        }
        match step.action {
            Action::Call { frame, code, inputs } => {
                let base = self.prepare_call(at, frame, inputs);
                self.burn();
                self.transfer(Callee::Known(code), base, inputs);
            }
            Action::Apply { frame, callee, arguments } => self.apply(at, frame, callee, arguments),
            Action::Handle { frame, inputs, table, body } => self.handle(at, frame, inputs, table, body),
            Action::Perform { frame, effect, operation, arguments } => {
                self.perform(at, frame, effect, operation, arguments)
            }
            Action::ResumeOnce(value) => self.resume_once(at, value),
            Action::LeavePlace { captures, aborts } => self.leave_place(at, captures, aborts, pending),
            Action::Interpreted { .. } | Action::Open(_) => self.exit(at.place()),

            Action::Jump(target) => pending.add(target, self.take()),
            Action::Branch { test, inputs, target } => self.branch(at, test, inputs, target, pending),
            Action::Switch { value, first, ref targets } => self.switch(at, value, first, targets, pending),
            Action::Unpack { value, header, fields, otherwise } => {
                self.unpack(at, value, header, fields, otherwise, pending)
            }
            Action::CancelPrompt { effect, target } => {
                self.cancel_prompt(at, effect);
                pending.add(target, self.take());
            }
            Action::Access(access, effect, ref inputs) => self.access(at, access, effect, inputs, pending),
            Action::CallNative { native, arguments } => self.call_native(at, native, at.slot(arguments), pending),
            Action::Compare(inputs) => self.compare(at, inputs, pending),
            _ => {
                let result = self.work_out(at);
                self.produce(at, result, pending)
            }
        }
        if let Some(slot) = step.result.filter(|_| step.note.form.is_call()) {
            let returns = self.arrivals_since(arrivals, Target::Return(at.slot(slot)));
            returns.into_iter().for_each(|path| pending.add(at.index + 1, path));
        }
    }

    /// Ends the path with a jump to the next step, or with a return.
    pub fn produce(&mut self, at: At, result: Option<Item>, pending: &mut Pending) {
        match (result, at.step().result) {
            (Some(item), _) if at.step().note.returns => {
                self.leave_function(at);
                return self.give(at.base, item);
            }
            (Some(item), Some(slot)) => self.path.set(at.slot(slot), item),
            _ => {}
        }
        pending.add(at.index + 1, self.take());
    }

    /// Does a step that always goes on to the next, and gives its result if it has one.
    fn work_out(&mut self, at: At) -> Option<Item> {
        let step = at.step();
        let global = |this: &mut Self, global: u32| this.out.address(&this.around.state.globals[global as usize]);
        match step.action {
            Action::Load(Input::Slot(slot)) if self.path.held(at.slot(slot)).is_none() => {}
            Action::Load(input) => return Some(self.input(at, input)),
            Action::GetGlobal(number) => {
                return Some(self.load(Load::Global(number), Class::Unknown, |this| {
                    let address = global(this, number);
                    this.out.read(address, 0)
                }));
            }
            Action::Compute(operator, inputs) => return Some(self.compute(at, operator, inputs)),
            Action::Construct(tag, ref fields) => return Some(self.construct(at, tag, fields)),
            Action::Field { value, header, index } => {
                let item = self.get(at.slot(value));
                self.require(at, item, Class::of(header));
                return Some(self.part(item, index));
            }
            Action::SetGlobal(number, input) => {
                let item = self.input(at, input);
                let (word, address) = (self.word(item), global(self, number));
                self.out.write(address, 0, word);
                self.replace(Load::Global(number), item);
            }
            Action::Mask { effect, behind } => self.mask(effect, behind),
            Action::Unmask => self.unmask(),
            Action::StepOutside => self.step_outside(),
            Action::StepInside => self.step_inside(),
            Action::RequireOpen => self.require_open(at),
            Action::SetParameter(index, input) => self.set_parameter(at, index, input),
            _ if matches!(step.note.role, Role::Mark(..)) => self.count(at, None),
            _ => step.moves.iter().for_each(|(from, to)| self.copy(at.slot(*from), at.slot(*to))),
        }
        None
    }
}
