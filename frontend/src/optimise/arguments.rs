//! Copies a function for the functions and the handlers that it is given.
//!
//! A function that is not recursive is simply inlined. A recursive one gets a local copy without those
//! parameters, in which the calls that pass them on are calls of the copy. So the arguments are known
//! there, and the emitter passes whatever they capture as further parameters.

use rustc_hash::FxHashMap;

use super::frames::Place;
use super::inline::SINGLE;
use super::simplify::{Facts, Known, Preceding, Simplifier};
use super::specialise::{Definition, Group};
use crate::core::{Action, Application, Expr, Lambda, Statement, Var};
use crate::limits::deep;
use crate::options::Optimisation;

/// A bit for each of the first parameters of a function.
type Positions = u32;

fn has(positions: Positions, index: usize) -> bool {
    index < Positions::BITS as usize && positions >> index & 1 == 1
}

/// A member of a recursive group, for some of its arguments.
#[derive(Clone)]
struct Instance<'a> {
    name: Var,
    original: &'a Lambda<'a>,
    /// For each parameter, the variable that it always is.
    arguments: Vec<Option<Var>>,
}

#[derive(Default)]
pub(super) struct Copies<'a> {
    /// The groups that are being copied, one within another, each with the instances that it needs so far.
    open: Vec<(Group<'a>, Vec<Instance<'a>>)>,
    worthwhile: FxHashMap<Var, Positions>,
}

impl<'a> Simplifier<'_, 'a> {
    /// The parameters that a function calls or installs, itself or through another, and keeps when it recurs.
    fn worthwhile(&mut self, name: Var, Definition { lambda, group }: Definition<'a>) -> Positions {
        if let Some(positions) = self.specialising.copies.worthwhile.get(&name) {
            return *positions;
        }
        // Another member of its group is trusted to make use of what it is passed.
        self.specialising.copies.worthwhile.insert(name, Positions::MAX);
        let bit = |operand: &Expr| {
            let index = lambda.parameters.iter().take(Positions::BITS as usize).position(|it| operand.is_variable(*it));
            index.map_or(0, |index| 1 << index)
        };
        let (mut used, mut kept) = (0, Positions::MAX);
        let is_small = lambda.body.size_within(SINGLE).is_some();
        is_small.then_some(lambda.body).into_iter().for_each(|body| {
            body.each(|node| {
                let Expr::Application(&Application {
                    action: Action::Call | Action::Handle,
                    operands: [callee, arguments @ ..],
                    ..
                }) = node
                else {
                    return;
                };
                used |= bit(callee);
                let passed = arguments.iter().map(bit).enumerate().filter(|(_, bit)| *bit != 0);
                if callee.is_variable(name) && !group.is_empty() {
                    kept &= passed.filter(|(index, bit)| has(*bit, *index)).fold(0, |all, (_, bit)| all | bit);
                } else if let Some((callee, definition)) = self.definition(*callee) {
                    for (index, bit) in passed {
                        if has(deep(|| self.worthwhile(callee, definition)), index) {
                            used |= bit;
                        }
                    }
                }
            })
        });
        self.specialising.copies.worthwhile.insert(name, used & kept);
        used & kept
    }

    /// Whether a simplified value is a function or a handler whose code is known.
    fn is_known_code(&self, value: Expr<'a>) -> bool {
        match value {
            Expr::Lambda(_) | Expr::Application(Application { action: Action::Handler(_), .. }) => true,
            Expr::Variable(variable) => {
                self.definition(value).is_some() || matches!(self.facts[variable.index()].known, Known::Handler(_))
            }
            Expr::Block(block) => matches!(block.result, Expr::Lambda(_)),
            _ => false,
        }
    }

    /// If the simplified value for `variable` is a choice between two known functions, one function that makes
    /// that choice at each call, and so is known too. It holds what both capture, so it must only be called.
    pub fn merged(&mut self, variable: Var, value: Expr<'a>) -> Option<Expr<'a>> {
        let Facts { uses, calls, .. } = self.facts[variable.index()];
        if !self.specialising.is_on || !self.enabled.has(Optimisation::Arguments) || calls == 0 || calls < uses {
            return None;
        }
        let (statements, result) =
            if let Expr::Block(it) = value { (it.statements, it.result) } else { (&[][..], value) };
        let Expr::If(&[condition, then, otherwise]) = result else { return None };
        let known = |function: Expr<'a>| match function {
            Expr::Lambda(lambda) => lambda.body.size_within(SINGLE).map(|_| lambda),
            _ => self.definition(function).map(|(_, it)| it.lambda),
        };
        let (&Lambda { parameters, site, .. }, _) = (known(then)?, known(otherwise)?);
        let choice = self.variable("choice");
        let parameters: Vec<Var> = parameters.iter().map(|it| self.fresh(*it)).collect();
        let [then, otherwise] = [then, otherwise].map(|callee| {
            let operands: Vec<Expr> =
                [callee].into_iter().chain(parameters.iter().copied().map(Expr::Variable)).collect();
            self.unit.application(Action::Call, &operands, site)
        });
        let function = self.unit.lambda(&parameters, self.unit.if_(Expr::Variable(choice), then, otherwise), site);
        self.specialising.has_changed = true;
        Some(self.unit.block(&[statements, &[Statement::Let(choice, condition)]].concat(), function))
    }

    /// The arguments that the callee of a call with these operands is worth copying for.
    pub fn fixed(&mut self, operands: &[Expr<'a>]) -> Positions {
        let arguments = operands[1..].iter().take(Positions::BITS as usize).enumerate();
        let known = arguments.filter(|(_, it)| self.is_known_code(**it)).fold(0, |all, (index, _)| all | 1 << index);
        match (known != 0 && self.enabled.has(Optimisation::Arguments)).then(|| self.definition(operands[0])).flatten()
        {
            Some((name, definition)) if definition.lambda.parameters.len() == operands.len() - 1 => {
                known & self.worthwhile(name, definition)
            }
            _ => 0,
        }
    }

    /// The simplified result of a call with simplified `operands`, if its callee is worth copying for them.
    pub fn specialise_call(
        &mut self,
        operands: &[Expr<'a>],
        call: Place,
        preceding: &mut Preceding<'a>,
    ) -> Option<Expr<'a>> {
        let (_, Definition { lambda, group }) = self.definition(operands[0])?;
        let (fixed, mut arguments) = (self.fixed(operands), operands[1..].to_vec());
        if fixed == 0 {
            return None;
        }
        let open = self.specialising.copies.open.iter().position(|open| std::ptr::eq(open.0, group));
        let name = if let Some(open) = open {
            self.instance(open, operands[0].mentioned()?, lambda, &arguments, fixed)?
        } else if self.is_active(lambda) {
            return None;
        } else if group.is_empty() {
            self.spend(lambda.body.size_within(SINGLE)?)?;
            return Some(self.expand(lambda, &arguments, call, preceding));
        } else {
            self.spend(lambda.body.size_within(SINGLE)?)?;
            // The arguments before a fixed one are named too, so that they are still evaluated first.
            for argument in &mut arguments[..=fixed.ilog2() as usize] {
                *argument = self.atom(*argument, preceding);
            }
            let name = self.fresh(operands[0].mentioned()?);
            let first = Instance { name, original: lambda, arguments: variables_at(fixed, &arguments) };
            self.copy_group(group, first, preceding);
            name
        };
        let rest = arguments.into_iter().enumerate().filter(|(index, _)| !has(fixed, *index)).map(|(_, it)| it);
        let operands: Vec<Expr> = [Expr::Variable(name)].into_iter().chain(rest).collect();
        Some(self.unit.application(Action::Call, &operands, call.site))
    }

    /// The copy of a member of a group that is being copied, if the fixed arguments are among those of the first
    /// copy. Others may not be in scope where the group is.
    fn instance(
        &mut self,
        open: usize,
        member: Var,
        original: &'a Lambda<'a>,
        arguments: &[Expr<'a>],
        fixed: Positions,
    ) -> Option<Var> {
        let (arguments, instances) = (variables_at(fixed, arguments), &self.specialising.copies.open[open].1);
        let in_scope = arguments.iter().filter(|it| it.is_some() && instances[0].arguments.contains(it)).count();
        if in_scope != fixed.count_ones() as usize {
            return None;
        }
        if let Some(same) = instances.iter().find(|it| std::ptr::eq(it.original, original) && it.arguments == arguments)
        {
            return Some(same.name);
        }
        if instances.len() > 2 * self.specialising.copies.open[open].0.len() || self.is_active(original) {
            return None;
        }
        self.spend(original.body.size_within(SINGLE)?)?;
        let name = self.fresh(member);
        self.specialising.copies.open[open].1.push(Instance { name, original, arguments });
        Some(name)
    }

    /// Binds `first`, and the copies of the members that it comes to need.
    fn copy_group(&mut self, group: Group<'a>, first: Instance<'a>, preceding: &mut Preceding<'a>) {
        let (open, outer) = (self.specialising.copies.open.len(), self.inlined_at.take());
        self.specialising.copies.open.push((group, vec![first]));
        let mut members = Vec::new();
        while let Some(Instance { name, original, arguments }) =
            self.specialising.copies.open[open].1.get(members.len()).cloned()
        {
            self.count_uses(original);
            self.note_tail_calls(original.body);
            self.active.push(original);
            let mut parameters = Vec::new();
            for (parameter, argument) in original.parameters.iter().zip(arguments) {
                match argument {
                    Some(fixed) => self.facts[parameter.index()].replacement = Some(Expr::Variable(fixed)),
                    None => parameters.push(self.rename(*parameter)),
                }
            }
            let body = self.expression(original.body);
            members.push((name, self.unit.lambda(&parameters, body, original.site)));
            self.active.pop();
        }
        self.specialising.copies.open.pop();
        (self.inlined_at, self.specialising.has_changed) = (outer, true);
        self.bind_group(self.unit.slice(&members), preceding);
    }
}

fn variables_at(positions: Positions, arguments: &[Expr]) -> Vec<Option<Var>> {
    let variable = |argument: &Expr| if let Expr::Variable(it) = *argument { Some(it) } else { None };
    arguments.iter().enumerate().map(|(index, it)| variable(it).filter(|_| has(positions, index))).collect()
}
