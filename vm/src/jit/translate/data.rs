//! Building values, taking them apart, and branching on them.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, MemFlagsData, Value};

use super::path::{Class, Facts, Item, Path};
use super::steps::Pending;
use super::{At, Translator};
use crate::heap::{Header, Tag, Word, layout};
use crate::interpreter::operands::Slot;
use crate::interpreter::routines::calls::wrong_type;
use crate::interpreter::routines::numbers::{GREATER, LESS, SAME, holds};
use crate::jit::decode::{Action, Input, Test};
use crate::jit::helpers;

/// An object stays virtual only if it has at most so many fields, and is built of at most so many virtual ones.
const MOST_VIRTUAL_FIELDS: usize = 8;
const MOST_VIRTUAL_OBJECTS: usize = 12;
/// A switch with more targets than this jumps through a table.
const MOST_COMPARED: usize = 4;

impl At<'_> {
    /// The step to which this one leads, if it branches and `path` knows which way.
    pub fn decide(self, path: &Path) -> Option<usize> {
        let item = |input: Input| match input {
            Input::Slot(slot) => path.held(self.slot(slot)).map(|held| held.item),
            Input::Constant(word) => Some(Item::Constant(word)),
        };
        let either = |jumps: bool, target: usize| Some(if jumps { target } else { self.index + 1 });
        match self.step().action {
            Action::Jump(target) => Some(target),
            Action::Branch { test, inputs: [left, right], target } => {
                let outcomes = match test {
                    Test::Words(outcomes) => outcomes,
                    Test::Equal(when) => equality(when),
                    Test::Floats(..) => return None,
                };
                let (left, right) = (item(left)?, item(right)?);
                let classes = [path.class(left), path.class(right)];
                match (left, right) {
                    _ if !classes.iter().any(|it| it.is_immediate()) || classes.contains(&Class::Unknown) => None,
                    (Item::Constant(left), Item::Constant(right)) => {
                        either(holds(outcomes, left.0 as i64, right.0 as i64), target)
                    }
                    _ if classes[0] == classes[1] || outcomes != SAME && outcomes != LESS | GREATER => None,
                    _ => either(outcomes != SAME, target),
                }
            }
            Action::Unpack { value, header, otherwise, .. } => match path.class(item(Input::Slot(value))?) {
                Class::Unknown => None,
                class if class == Class::of(header) => Some(self.index + 1),
                _ => otherwise,
            },
            Action::Switch { value, first, ref targets } => {
                let tag = match (item(Input::Slot(value))?, path.class(item(Input::Slot(value))?)) {
                    (_, Class::Object(header)) => header.tag(),
                    (Item::Constant(word), _) => word.to_bare()?,
                    _ => return None,
                };
                targets.get(tag.0.wrapping_sub(first.0) as usize).copied()
            }
            _ => None,
        }
    }
}

fn equality(when: bool) -> u8 {
    if when { SAME } else { LESS | GREATER }
}

fn on_ints(outcomes: u8) -> IntCC {
    use IntCC::*;
    [SignedLessThan, Equal, SignedLessThanOrEqual, SignedGreaterThan, NotEqual, SignedGreaterThanOrEqual]
        [usize::from(outcomes) - 1]
}

fn on_floats(outcomes: u8) -> FloatCC {
    use FloatCC::*;
    [LessThan, Equal, LessThanOrEqual, GreaterThan, NotEqual, GreaterThanOrEqual][usize::from(outcomes) - 1]
}

impl Translator<'_> {
    fn count_virtual(&self, item: Item) -> usize {
        let facts = self.path.facts(item);
        let parts = facts.parts.iter().flat_map(|parts| parts.iter());
        if facts.is_virtual() { 1 + parts.map(|part| self.count_virtual(*part)).sum::<usize>() } else { 0 }
    }

    pub fn construct(&mut self, at: At, tag: Tag, fields: &[Input]) -> Item {
        let parts = fields.iter().map(|field| self.input(at, *field)).collect();
        let class = Class::of(Header::new(tag, fields.len()));
        let item = self.variable(Facts { class, parts: Some(parts), ..Facts::default() });
        if fields.len() > MOST_VIRTUAL_FIELDS || self.count_virtual(item) > MOST_VIRTUAL_OBJECTS {
            self.materialise(&[item]);
        }
        item
    }

    /// A copy of the path in a new block, which nothing leads to yet.
    pub fn fork(&mut self) -> Path {
        Path { block: self.out.new_block(self.out.is_cold()), ..self.path.clone() }
    }

    pub fn unpack(
        &mut self,
        at: At,
        value: Slot,
        header: Header,
        fields: Option<Slot>,
        otherwise: Option<usize>,
        pending: &mut Pending,
    ) {
        let (item, class) = (self.get(at.slot(value)), Class::of(header));
        match (otherwise, self.path.class(item)) {
            (Some(target), Class::Unknown) => {
                let other = self.fork();
                self.test_class(item, class, other.block);
                pending.add(target, other);
            }
            (Some(target), own) if own != class => return pending.add(target, self.take()),
            _ => self.require(at, item, class),
        }
        let live = at.function.steps[at.index + 1].live;
        for (index, slot) in fields.into_iter().flat_map(|first| (0..header.length()).zip(first..)) {
            if live >> slot & 1 == 1 {
                let part = self.part(item, index);
                self.path.set(at.slot(slot), part);
            }
        }
        pending.add(at.index + 1, self.take());
    }

    pub fn switch(&mut self, at: At, value: Slot, first: Tag, targets: &[usize], pending: &mut Pending) {
        if let Some(target) = at.decide(&self.path) {
            return pending.add(target, self.take());
        }
        let item = self.get(at.slot(value));
        let (word, fault) = (self.word(item), self.fault(at, wrong_type));
        // For each constructor its block, and whether it has fields.
        let mut arms: Vec<(Block, bool)> = Vec::new();
        let mut shared: Vec<(usize, Block)> = Vec::new();
        for (tag, &target) in (first.0..).map(Tag).zip(targets) {
            let constructors = &self.around.state.declarations.constructors;
            let has_fields = tag.to_constructor().is_some_and(|id| constructors[id.index()].arity > 0);
            let block = shared.iter().find(|it| it.0 == target).map(|it| it.1).unwrap_or_else(|| {
                let mut path = self.fork();
                if has_fields && targets.iter().filter(|it| **it == target).count() == 1 {
                    path.learn_class(item, Class::tagged(tag));
                }
                shared.push((target, path.block));
                pending.add(target, path);
                shared[shared.len() - 1].1
            });
            arms.push((block, has_fields));
        }

        let (is_immediate, on_bare) = (self.pointer_test(word), self.out.new_block(self.out.is_cold()));
        self.out.leave_if(is_immediate, on_bare);
        let tag = self.out.read_as(I32, word, layout::HEADER);
        self.jump_by_tag(tag, first, arms.iter().map(|it| it.1.then_some(it.0)).collect(), fault);
        self.out.block = on_bare;
        if arms.iter().all(|it| it.1) {
            return self.out.go_to(fault, &[]);
        }
        let low_bits = self.out.ins().band_imm_u(word, 7);
        let is_number = self.out.test(low_bits, IntCC::NotEqual, 3);
        self.out.leave_if(is_number, fault);
        let tag = self.out.ins().ushr_imm_u(word, 3);
        let tag = self.out.ins().ireduce(I32, tag);
        self.jump_by_tag(tag, first, arms.iter().map(|it| (!it.1).then_some(it.0)).collect(), fault);
    }

    /// `blocks` are for the tags from `first` on.
    fn jump_by_tag(&mut self, tag: Value, first: Tag, blocks: Vec<Option<Block>>, otherwise: Block) {
        if blocks.iter().flatten().count() <= MOST_COMPARED {
            for (own, block) in (first.0..).zip(blocks).filter_map(|(own, block)| Some((own, block?))) {
                let matches = self.out.test(tag, IntCC::Equal, own.into());
                self.out.leave_if(matches, block);
            }
            return self.out.go_to(otherwise, &[]);
        }
        let index = self.out.plus(tag, -i64::from(first.0));
        let mut jump = |block: Block| self.out.function.dfg.block_call(block, &[]);
        let (default, jumps) = (jump(otherwise), Vec::from_iter(blocks.iter().map(|it| jump(it.unwrap_or(otherwise)))));
        let table = self.out.function.create_jump_table(JumpTableData::new(default, &jumps));
        self.out.ins().br_table(index, table);
    }

    /// Ends the path with a jump to `target` if `condition` is `when`, and to the next step if not.
    fn branch_on(&mut self, at: At, mut condition: Value, when: bool, target: usize, pending: &mut Pending) {
        let (mut away, mut straight) = if when { (target, at.index + 1) } else { (at.index + 1, target) };
        // The way that goes round again is the likely one, and is quicker if it takes no jump.
        if at.function.steps[away].may_recur && !at.function.steps[straight].may_recur {
            (condition, away, straight) = (self.out.test(condition, IntCC::Equal, 0), straight, away);
        }
        let other = self.fork();
        self.out.leave_if(condition, other.block);
        pending.add(away, other);
        pending.add(straight, self.take());
    }

    /// Leaves the cases in which `is_unusual` holds to `slowly`, which ends its path. If the cell has not met any, they
    /// are misses.
    fn unless_unusual(&mut self, at: At, is_unusual: Value, slowly: impl FnOnce(&mut Self)) {
        if self.around.sites[&at.step().cell].is_varied {
            let other = self.fork();
            self.out.leave_if(is_unusual, other.block);
            let usual = self.take();
            self.resume(other);
            slowly(self);
            self.resume(usual);
        } else {
            let miss = self.aside(|this| this.miss(at));
            self.out.leave_if(is_unusual, miss);
        }
    }

    pub fn branch(&mut self, at: At, test: Test, inputs: [Input; 2], target: usize, pending: &mut Pending) {
        if let Some(target) = at.decide(&self.path) {
            return pending.add(target, self.take());
        }
        let items = inputs.map(|input| self.input(at, input));
        let outcomes = match test {
            Test::Words(outcomes) => outcomes,
            Test::Equal(when) if items.iter().all(|item| self.path.class(*item) == Class::FLOAT) => {
                return self.branch(at, Test::Floats(SAME, when), inputs, target, pending);
            }
            Test::Equal(when) => equality(when),
            Test::Floats(outcomes, when) => {
                let [left, right] = items.map(|item| self.float(at, item));
                let condition = self.out.ins().fcmp(on_floats(outcomes), left, right);
                return self.branch_on(at, condition, when, target, pending);
            }
        };
        let [left, right] = items.map(|item| self.word(item));
        if let Test::Equal(when) = test
            && !items.iter().any(|item| self.path.class(*item).is_immediate())
        {
            let [left_test, right_test] = [left, right].map(|word| self.pointer_test(word));
            let either = self.out.ins().bor(left_test, right_test);
            let are_objects = self.out.test(either, IntCC::Equal, 0);
            self.unless_unusual(at, are_objects, |this| {
                let differ = this.differ(at, items);
                this.branch_on(at, differ, !when, target, pending);
            });
        }
        let condition = self.out.ins().icmp(on_ints(outcomes), left, right);
        self.branch_on(at, condition, true, target, pending);
    }

    pub fn compare(&mut self, at: At, inputs: [Input; 2], pending: &mut Pending) {
        let items = inputs.map(|input| self.input(at, input));
        let [left, right] = items.map(|item| self.word(item));
        if items.iter().any(|item| self.path.class(*item) != Class::Int) {
            let both = self.out.ins().bor(left, right);
            let has_other = self.out.ins().band_imm_u(both, 1);
            self.unless_unusual(at, has_other, |this| {
                if this.around.sites[&at.step().cell].has_met_floats {
                    this.compare_floats(at, [left, right], pending);
                }
                let order = this.attempt(at, helpers::order as *const (), &[left, right]);
                let order = this.of_word(order, Class::Int);
                this.produce(at, Some(order), pending);
            });
        }
        let tests = [IntCC::SignedLessThan, IntCC::SignedGreaterThan].map(|it| self.out.ins().icmp(it, left, right));
        self.produce_order(at, tests, pending);
    }

    /// Ends the path if both are floats in their words, none of which is a NaN.
    fn compare_floats(&mut self, at: At, words: [Value; 2], pending: &mut Pending) {
        let (both, other) = (self.out.ins().band(words[0], words[1]), self.fork());
        let has_other = self.float_test(both);
        self.out.leave_if(has_other, other.block);
        let [left, right] = words.map(|word| {
            let bits = self.bits_of_immediate(word);
            self.out.ins().bitcast(F64, MemFlagsData::new(), bits)
        });
        let tests = [FloatCC::LessThan, FloatCC::GreaterThan].map(|it| self.out.ins().fcmp(it, left, right));
        self.produce_order(at, tests, pending);
        self.resume(other);
    }

    /// `tests` say whether the first is less, and whether it is greater. A branch on the order nearly always follows,
    /// and each of these paths knows which way it goes.
    fn produce_order(&mut self, at: At, tests: [Value; 2], pending: &mut Pending) {
        for (holds, order) in tests.into_iter().zip([-1, 1]) {
            let other = self.fork();
            self.out.leave_if(holds, other.block);
            let rest = self.take();
            self.resume(other);
            self.produce(at, Some(Item::Constant(Word::int(order))), pending);
            self.resume(rest);
        }
        self.produce(at, Some(Item::Constant(Word::ZERO)), pending);
    }
}
