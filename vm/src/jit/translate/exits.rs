//! The ways out of native code: to a helper and back, to the interpreter, and to a fault.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, Value};
use cranelift_codegen::isa::CallConv;

use super::path::{Chain, Class, Facts, Item, Path, Unpushed};
use super::{At, Translator};
use crate::interpreter;
use crate::interpreter::code::{Cell, Routine};
use crate::interpreter::routines::data::failed;
use crate::jit::builder::{EXIT_VALUES, FUEL, HANDED, NOTHING, signature};
use crate::jit::exits::{Change, RareExit, Recipe};
use crate::jit::helpers;
use crate::jit::routines;

/// A cell, and the slot at which its frame starts.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Place {
    pub cell: *const Cell,
    pub base: usize,
}

/// A rare exit while it is being described.
#[derive(Default)]
struct Description {
    recipes: Vec<Recipe>,
    /// The item that each recipe is for.
    items: Vec<Item>,
    saved: Vec<Value>,
}

impl Description {
    fn save(&mut self, value: Value) -> usize {
        self.saved.push(value);
        self.saved.len() - 1
    }

    fn recipe(&mut self, path: &Path, item: Item) -> usize {
        if let Some(index) = self.items.iter().position(|it| *it == item) {
            return index;
        }
        let recipe = match (item, path.facts(item)) {
            (Item::Constant(word), _) => Recipe::Constant(word),
            (_, Facts { word: Some(word), .. }) => Recipe::Saved(self.save(word)),
            (_, Facts { float: Some(float), .. }) => Recipe::Float(self.save(float)),
            (_, Facts { class: Class::Object(header), parts: Some(parts), .. }) => {
                Recipe::Object(header.tag(), parts.iter().map(|part| self.recipe(path, *part)).collect())
            }
            _ => unreachable!("what the frame does not have is in registers"),
        };
        self.recipes.push(recipe);
        self.items.push(item);
        self.items.len() - 1
    }
}

impl Translator<'_> {
    /// Has `write` fill a cold block that starts as the path now is, and does not come back.
    pub fn aside(&mut self, write: impl FnOnce(&mut Self)) -> Block {
        let (here, block) = (self.take(), self.out.new_block(true));
        self.resume(Path { block, ..here.clone() });
        write(self);
        self.resume(here);
        block
    }

    /// Writes out every frame, and has the interpreter run `routine`, or else the cell's own.
    pub fn exit_to(&mut self, place: Place, routine: Option<Routine>) {
        if self.out.is_cold() {
            return self.exit_rarely(place, routine);
        }
        self.settle();
        self.store(|_, _, _| true);
        let (pc, frame) = (self.out.address(place.cell), self.out.plus(self.path.frame, 8 * place.base as i64));
        let routine = routine.map(|routine| self.out.address(routine as *const ()));
        self.out.save_registers(pc, frame, self.path.fuel, routine);
        self.out.go_to(self.ends.exited, &[self.path.frame]);
    }

    fn exit_rarely(&mut self, Place { cell, base }: Place, routine: Option<Routine>) {
        self.store(|_, _, facts| facts.word.is_some());
        let (mut description, path) = (Description::default(), &self.path);
        let slots = path.unstored().map(|(slot, item)| (slot, description.recipe(path, item))).collect();
        let mut prompt = |chain: &Chain| description.save(path.prompts[chain].address);
        let change = |delimiter: &Unpushed| match *delimiter {
            Unpushed::Outside(ref chain) => Change::StepOutside(prompt(chain)),
            Unpushed::Mask(kind, effect) => Change::Mask(kind, effect),
        };
        let mut changes: Vec<Change> = path.unsettled.unpushed.iter().map(change).collect();
        changes.extend(path.unsettled.clause.as_ref().map(|chain| Change::RunClause(prompt(chain))));
        let Description { recipes, saved, .. } = description;
        if saved.len() > interpreter::EXIT_VALUES {
            self.settle();
            self.store(|_, _, _| true);
            return self.exit_rarely(Place { cell, base }, routine);
        }
        saved.into_iter().enumerate().for_each(|(index, value)| self.out.write_state(EXIT_VALUES + 8 * index, value));
        self.take_exit(
            RareExit { recipes, slots, changes, cell, base, routine, root: self.root },
            Some(self.path.fuel),
        );
    }

    fn take_exit(&mut self, exit: RareExit, fuel: Option<Value>) {
        fuel.into_iter().for_each(|fuel| self.out.write_state(FUEL, fuel));
        let number = self.out.number(self.around.exits.len() as i64);
        self.out.go_to(self.ends.exited_rarely, &[self.path.frame, number]);
        self.around.exits.push(exit);
    }

    /// Leaves the cell to the interpreter. Nothing of it has been done.
    pub fn exit(&mut self, place: Place) {
        self.exit_to(place, self.around.sites.get(&place.cell).map(|site| site.plain));
    }

    /// The same, for a cell about which the piece has guessed wrong.
    pub fn miss(&mut self, at: At) {
        self.miss_at(at.place());
    }

    pub fn miss_at(&mut self, place: Place) {
        self.out.function.layout.set_cold(self.out.block);
        self.exit_rarely(place, Some(routines::missed));
    }

    /// The same, for a case that the piece has no code for. The next version will have some.
    pub fn miss_unusual(&mut self, at: At) {
        self.out.function.layout.set_cold(self.out.block);
        self.exit_rarely(at.place(), Some(routines::unusual));
    }

    /// A block in which `routine` fails at the cell. A backtrace needs only the return addresses.
    pub fn fault(&mut self, at: At, routine: Routine) -> Block {
        let constants = self.path.unstored().filter_map(|(slot, item)| match item {
            Item::Constant(word) if slot <= at.base => Some((slot, Recipe::Constant(word))),
            _ => None,
        });
        let (slots, recipes) = constants.zip(0..).map(|((slot, recipe), index)| ((slot, index), recipe)).unzip();
        let (Place { cell, base }, routine) = (at.place(), Some(routine));
        let (here, block) = (self.out.block, self.out.new_block(true));
        self.out.block = block;
        self.take_exit(RareExit { recipes, slots, changes: Vec::new(), cell, base, routine, root: self.root }, None);
        self.out.block = here;
        block
    }

    pub fn fault_if(&mut self, condition: Value, at: At, routine: Routine) {
        let fault = self.fault(at, routine);
        self.out.leave_if(condition, fault);
    }

    /// Calls a helper that has no result, and keeps every register.
    pub fn call_rarely(&mut self, helper: *const (), first: Value, second: Value) {
        let (thunk, helper) = (self.out.number(self.around.stubs.thunk as i64), self.out.address(helper));
        // A value that is ever wanted in a certain register is likely to be spilled for its whole life.
        (0..).zip([helper, first, second]).for_each(|(index, it)| self.out.write_state(EXIT_VALUES + 8 * index, it));
        self.out.call_at(signature(CallConv::PreserveAll, 0, 0), thunk, &[]);
    }

    pub fn call_helper(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        let (helper, arguments) = (self.out.address(helper), [&[self.out.state], arguments].concat());
        self.out.call_at(signature(self.around.convention, arguments.len(), 1), helper, &arguments)[0]
    }

    /// Calls the helper that does the work of a cell, and goes on if that gives a value.
    pub fn attempt(&mut self, at: At, helper: *const (), arguments: &[Value]) -> Value {
        let result = self.call_helper(helper, arguments);
        let otherwise = if at.step().note.may_pause {
            self.aside(|this| this.exit_to(at.place(), Some(routines::after_helper)))
        } else {
            self.fault(at, failed)
        };
        let is_nothing = self.out.test(result, IntCC::Equal, NOTHING.0 as i64);
        self.out.leave_if(is_nothing, otherwise);
        result
    }

    /// Makes sure that there is some fuel. If the machine gives none, `when_dry` ends the path.
    pub fn check_fuel(&mut self, when_dry: impl FnOnce(&mut Self)) {
        let is_dry = |this: &mut Self| this.out.test(this.path.fuel, IntCC::SignedLessThanOrEqual, 0);
        let condition = is_dry(self);
        let [fuel] = self.unless(condition, [self.path.fuel], |this| {
            this.call_rarely(helpers::refuel as *const (), this.path.fuel, this.path.fuel);
            this.path.fuel = this.out.read_state(HANDED);
            let (condition, dry) = (is_dry(this), this.aside(when_dry));
            this.out.leave_if(condition, dry);
            [this.path.fuel]
        });
        self.path.fuel = fuel;
    }

    /// Gives `values`, unless `condition` holds. Then `rarely` computes others in a cold block, and learns nothing.
    pub fn unless<const N: usize>(
        &mut self,
        condition: Value,
        values: [Value; N],
        rarely: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        let next = self.out.start_detour(condition, &values);
        let others = rarely(self);
        self.out.end_detour(next, others)
    }
}
