//! The instructions for conditions, matches and join points.

use hefty_bytecode::{Instruction, Label, Operand, Test};

use super::function::{Destination, Emitter};
use crate::core::{Action, Application, Arm, Case, Constant, ConstructorId, Expr, Join, Match, Shape};
use crate::limits::deep;
use crate::syntax::Literal;

/// From this many constructors on a table is quicker than a test for each, and from this many
/// integers on a search.
const TABLE_FROM: usize = 3;
const SEARCH_FROM: usize = 6;

impl<'a> Emitter<'_, 'a> {
    /// Ends one of several alternatives, which all go on at `end`.
    fn rejoin(&mut self, base: u32, destination: Destination, end: Option<Label>) {
        self.shrink_to(base, destination);
        if let Some(target) = end {
            self.write(Instruction::Jump { target }, self.height);
        }
    }

    fn arrive(&mut self, base: u32, destination: Destination, end: Label) {
        self.place(end, base + u32::from(destination != Destination::Nothing));
    }

    pub(super) fn if_(&mut self, condition: Expr<'a>, then: Expr<'a>, otherwise: Expr<'a>, destination: Destination) {
        let (base, second, end) = (self.height, self.new_label(), self.new_label());
        self.branch(condition, false, second);
        self.expression(then, destination);
        self.rejoin(base, destination, (destination != Destination::Nothing || !otherwise.is_atom()).then_some(end));
        self.place(second, base);
        self.expression(otherwise, destination);
        self.arrive(base, destination, end);
    }

    /// Jumps to `target` if `condition` is `when`.
    fn branch(&mut self, condition: Expr<'a>, when: bool, target: Label) {
        let base = self.height;
        match condition {
            _ if condition.to_bool() == Some(when) => self.write(Instruction::Jump { target }, base),
            _ if condition.to_bool().is_some() => {}
            Expr::Application(Application { action: Action::Not, operands, .. }) => {
                deep(|| self.branch(operands[0], !when, target))
            }
            Expr::Application(&Application { action: Action::Test(test), operands, site }) => {
                let (left, right) = (self.operand(operands[0]), self.operand(operands[1]));
                self.site = site;
                self.write(Instruction::Branch { test, left, right, when, target }, base);
            }
            Expr::If(&[first, then, otherwise]) => deep(|| {
                let (second, end) = (self.new_label(), self.new_label());
                let exit = |outcome: bool| if outcome == when { target } else { end };
                match (then.to_bool(), otherwise.to_bool()) {
                    (Some(outcome), _) => self.branch(first, true, exit(outcome)),
                    (_, Some(outcome)) => self.branch(first, false, exit(outcome)),
                    _ => {
                        self.branch(first, false, second);
                        self.branch(then, when, target);
                        self.write(Instruction::Jump { target: end }, base);
                        self.place(second, base);
                    }
                }
                self.branch(
                    if then.to_bool().is_none() && otherwise.to_bool().is_some() { then } else { otherwise },
                    when,
                    target,
                );
                self.place(end, base);
            }),
            _ => {
                let (left, right) = (self.operand(condition), self.literal(Literal::Bool(false)));
                self.write(Instruction::Branch { test: Test::Equal, left, right, when: !when, target }, base);
            }
        }
    }

    fn literal(&mut self, literal: Literal<'a>) -> Operand {
        Operand::Constant(self.pools.constant(Constant::Literal(literal)))
    }

    pub(super) fn match_(&mut self, it: &Match<'a>, destination: Destination) {
        let base = self.height;
        let (value, height, end, default) =
            (self.lasting_operand(it.value), self.height, self.new_label(), self.new_label());
        let mut arms: Vec<(&Arm, Label)> = it.arms.iter().map(|arm| (arm, self.new_label())).collect();
        // The last arm may need no test, and the test of one with fields is fused with taking them.
        arms.sort_by_key(|(arm, _)| arm.fields.is_empty());
        let otherwise = it.default.map(|_| default).or(arms.last().map(|arm| arm.1)).unwrap_or(default);
        let is_dispatched = self.table(value, &arms, otherwise) || self.search(value, &arms, otherwise);
        for (index, &(arm, label)) in arms.iter().enumerate() {
            self.place(label, height);
            let next = arms.get(index + 1).map(|arm| arm.1).or(it.default.map(|_| default));
            match (arm.case, next.filter(|_| !is_dispatched)) {
                (Case::Constructor(constructor), Some(target)) => {
                    self.write(Instruction::Expect { value, constructor, target }, height)
                }
                (Case::Literal(literal), Some(target)) => {
                    let right = self.literal(literal);
                    self.write(
                        Instruction::Branch { test: Test::Equal, left: value, right, when: false, target },
                        height,
                    );
                }
                (_, None) => {}
            }
            if let Case::Constructor(id) = arm.case {
                self.unpack(value, Shape::Constructor(id), arm.fields);
            }
            self.expression(arm.body, destination);
            self.rejoin(base, destination, next.map(|_| end));
        }
        if let Some(body) = it.default {
            self.place(default, height);
            self.expression(body, destination);
            self.rejoin(base, destination, None);
        }
        self.arrive(base, destination, end);
    }

    /// Writes a jump through a table if the arms are for enough of a type's constructors, and says whether it did.
    fn table(&mut self, value: Operand, arms: &[(&Arm, Label)], otherwise: Label) -> bool {
        let Some(Case::Constructor(any)) = arms.first().map(|arm| arm.0.case) else { return false };
        let siblings = self.program.siblings(any);
        if arms.len() <= TABLE_FROM || siblings.len() > 8 * arms.len() {
            return false;
        }
        let mut targets = vec![otherwise; siblings.len()];
        for (arm, label) in arms {
            if let Case::Constructor(id) = arm.case {
                targets[(id.0 - siblings.start) as usize] = *label;
            }
        }
        self.write(Instruction::Switch { value, first: ConstructorId(siblings.start), targets }, self.height);
        true
    }

    /// Writes a binary search if the arms are for enough integers, and says whether it did.
    fn search(&mut self, value: Operand, arms: &[(&Arm, Label)], otherwise: Label) -> bool {
        let number = |(arm, label): &(&Arm, Label)| {
            if let Case::Literal(Literal::Int(number)) = arm.case { Some((number, *label)) } else { None }
        };
        let mut cases: Vec<(i64, Label)> = arms.iter().filter_map(number).collect();
        cases.sort_unstable();
        if cases.len() >= SEARCH_FROM {
            self.halve(value, &cases, otherwise);
        }
        cases.len() >= SEARCH_FROM
    }

    fn halve(&mut self, left: Operand, cases: &[(i64, Label)], otherwise: Label) {
        let height = self.height;
        if cases.len() < SEARCH_FROM / 2 {
            for &(number, target) in cases {
                let right = self.literal(Literal::Int(number));
                self.write(Instruction::Branch { test: Test::Equal, left, right, when: true, target }, height);
            }
            return self.write(Instruction::Jump { target: otherwise }, height);
        }
        let ((lower, upper), target) = (cases.split_at(cases.len() / 2), self.new_label());
        let right = self.literal(Literal::Int(upper[0].0));
        self.write(Instruction::Branch { test: Test::Less, left, right, when: false, target }, height);
        self.halve(left, lower, otherwise);
        self.place(target, height);
        self.halve(left, upper, otherwise);
    }

    pub(super) fn join(&mut self, join: &Join<'a>, destination: Destination) {
        let (base, end) = (self.height, self.new_label());
        for point in join.points {
            let label = self.new_label();
            self.points.insert(point.label, (label, base));
        }
        self.expression(join.scope, destination);
        for point in join.points {
            self.rejoin(base, destination, Some(end));
            self.place(self.points[&point.label].0, base);
            self.name_slots(point.parameters);
            self.expression(point.body, destination);
        }
        self.rejoin(base, destination, None);
        self.arrive(base, destination, end);
    }
}
