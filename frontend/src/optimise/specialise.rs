//! Finds the declarations that have something to specialise, and simplifies each until it has no more.
//!
//! The others are only read, so a large program pays for little but that reading.

use rustc_hash::{FxHashMap, FxHashSet};

use super::arguments::Copies;
use super::reach::Reaches;
use super::simplify::{Known, Preceding, Simplifier};
use super::sweep::{Frames, sweep, sweep_part};
use super::tuples;
use crate::core::{Action, Application, Block, Expr, Lambda, Owner, Sites, Statement, Unit, Var};
use crate::hefty::Program;
use crate::options::{Optimisation, Optimisations};

/// Each round works on what the one before has brought together.
const MOST_ROUNDS: usize = 6;
/// How many nodes may be copied: the least, and more for each mention of a variable in the unit, up to the most.
const LEAST_ALLOWANCE: usize = 5_000;
const NODES_A_MENTION: usize = 16;
const MOST_ALLOWANCE: usize = 100_000;
/// With less than this left, the other declarations are not even read.
const NEARLY_SPENT: usize = 100;
/// Reading a node to find what it reaches costs so much less than copying it.
const READS_A_NODE: usize = 16;

pub(super) type Group<'a> = &'a [(Var, Expr<'a>)];

/// A function of the output, whatever its size.
#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    pub lambda: &'a Lambda<'a>,
    /// Its recursive group, which is empty if it has none.
    pub group: Group<'a>,
}

/// What the simplifier keeps only while it specialises.
#[derive(Default)]
pub(super) struct Specialising<'a> {
    pub is_on: bool,
    pub may_remove: bool,
    pub leaves_marks: bool,
    /// Whether this round has done anything that another could build on.
    pub has_changed: bool,
    /// A function is here only once it is whole, so none is copied into itself.
    pub definitions: FxHashMap<Var, Definition<'a>>,
    /// The applications of the input that are the last thing that their function does.
    pub tail_calls: FxHashSet<*const Application<'a>>,
    pub copies: Copies<'a>,
    pub reaches: Reaches,
    /// The counts of the sweeps.
    uses: Vec<u32>,
    /// In the last pass, the functions whose parameters were split, and the new parameters. Only those are promising.
    split: Option<FxHashSet<Var>>,
}

pub(super) fn specialise<'a>(
    unit: &mut Unit<'a>,
    program: &Program<'a>,
    sites: &mut Sites<'a>,
    uses: Vec<u32>,
    enabled: Optimisations,
    leaves_marks: bool,
) {
    if ![Optimisation::Arguments, Optimisation::Handlers, Optimisation::Tuples].into_iter().any(|it| enabled.has(it)) {
        return;
    }
    let mentions: usize = uses.iter().map(|count| *count as usize).sum();
    let allowance = MOST_ALLOWANCE.min(LEAST_ALLOWANCE + NODES_A_MENTION * mentions);
    let mut pass = |unit: &mut Unit<'a>, uses: Vec<u32>, split: Option<FxHashSet<Var>>| {
        let mut simplifier = Simplifier::new(unit, program, sites, &uses, enabled, allowance);
        let reaches = Reaches::new(READS_A_NODE * allowance);
        simplifier.specialising = Specialising {
            is_on: true,
            may_remove: true,
            leaves_marks,
            reaches,
            uses,
            split,
            ..Specialising::default()
        };
        simplifier.unit.entry.body = simplifier.top_level(simplifier.unit.entry.body);
        simplifier.allowance < allowance
    };
    let has_rewritten = pass(unit, uses, None);
    // The rest reads or copies all of the unit, which would cost a large one more than the allowance does.
    if mentions > MOST_ALLOWANCE {
        return;
    }
    // A function may be left with nothing but copies, and its calls must not count.
    if has_rewritten {
        sweep(unit, Frames::Stay);
    }
    if let Some(split) = enabled.has(Optimisation::Tuples).then(|| tuples::split(unit)).filter(|it| !it.is_empty()) {
        let uses = sweep(unit, Frames::Stay);
        pass(unit, uses, Some(split));
        sweep(unit, Frames::Stay);
    }
}

impl<'a> Simplifier<'_, 'a> {
    /// Records what a variable of the output is bound to, if that is a function.
    pub fn define(&mut self, variable: Var, value: Expr<'a>) {
        if let (true, Expr::Lambda(lambda)) = (self.specialising.is_on, value) {
            self.specialising.definitions.insert(variable, Definition { lambda, group: &[] });
        }
    }

    fn define_group(&mut self, group: Group<'a>) {
        for member in group {
            if let (true, Expr::Lambda(lambda)) = (self.specialising.is_on, member.1) {
                self.specialising.definitions.insert(member.0, Definition { lambda, group });
            }
        }
    }

    /// Binds a simplified group.
    pub fn bind_group(&mut self, group: Group<'a>, preceding: &mut Preceding<'a>) {
        self.define_group(group);
        // A function within a member could not see what a call of that reaches.
        self.specialising.reaches.of_locals = FxHashMap::default();
        preceding.push(Statement::Recursive(group));
    }

    pub fn definition(&self, function: Expr<'a>) -> Option<(Var, Definition<'a>)> {
        let Expr::Variable(variable) = function else { return None };
        Some((variable, *self.specialising.definitions.get(&variable)?))
    }

    /// Takes `nodes` from the allowance, if it has so many.
    pub fn spend(&mut self, nodes: usize) -> Option<()> {
        self.allowance = self.allowance.checked_sub(nodes)?;
        Some(())
    }

    fn top_level(&mut self, node: Expr<'a>) -> Expr<'a> {
        let (statements, result) = match node {
            // The declarations may be under the handler of `IO`.
            Expr::Application(&Application {
                action: Action::Handle,
                operands: &[handler, Expr::Lambda(body)],
                site,
            }) if self.sites.innermost(site).owner == Owner::Session => {
                let declarations = self.top_level(body.body);
                let body = self.unit.lambda(&[], declarations, body.site);
                return self.unit.application(Action::Handle, &[handler, body], site);
            }
            Expr::Block(&Block { statements, result }) => (statements, result),
            _ => (&[][..], node),
        };
        let binds_global = |statement: &Statement| match statement {
            Statement::Let(variable, _) | Statement::Recursive([(variable, _), ..]) => self.unit.is_global(*variable),
            _ => false,
        };
        let (declarations, rest) =
            statements.split_at(statements.iter().rposition(binds_global).map_or(0, |it| it + 1));
        let mut out = Preceding::with_capacity(declarations.len());
        for &declaration in declarations {
            if self.allowance < NEARLY_SPENT {
                out.push(declaration);
            } else {
                self.declaration(declaration, &mut out);
            }
        }
        let result = self.improved(self.unit.block(rest, result), true);
        self.unit.block(&out, result)
    }

    fn declaration(&mut self, statement: Statement<'a>, out: &mut Preceding<'a>) {
        match statement {
            Statement::Recursive(members) => {
                let arena = self.unit.arena;
                let group = arena.alloc_slice_fill_iter(members.iter().map(|it| (it.0, self.improved(it.1, false))));
                self.bind_group(group, out);
            }
            Statement::Let(variable, value) if self.unit.is_global(variable) => {
                let value = self.improved(value, false);
                self.bind(variable, value, out);
            }
            Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                out.push(statement.with_value(self.improved(value, false)));
            }
        }
    }

    fn improved(&mut self, mut node: Expr<'a>, is_tail: bool) -> Expr<'a> {
        if !self.is_promising(node) {
            return node;
        }
        for _ in 0..MOST_ROUNDS {
            let Some(size) = node.size_within(self.allowance) else { break };
            self.allowance -= size;
            self.specialising.tail_calls.clear();
            if is_tail {
                self.note_tail_calls(node);
            }
            self.count_uses_in(node);
            self.specialising.has_changed = false;
            let simplified = self.expression(node);
            node = self.swept(simplified);
            if !self.specialising.has_changed {
                break;
            }
        }
        node
    }

    /// `node` was just made, so no sweep has counted its variables.
    pub fn swept(&mut self, node: Expr<'a>) -> Expr<'a> {
        sweep_part(self.unit, node, &mut self.specialising.uses)
    }

    /// Whether a round may find something to specialise in `node`.
    fn is_promising(&mut self, node: Expr<'a>) -> bool {
        if let Some(split) = &self.specialising.split {
            return node.any(&mut |node| match node {
                Expr::Variable(variable) => split.contains(&variable),
                Expr::Lambda(lambda) => lambda.parameters.iter().any(|it| split.contains(it)),
                _ => false,
            });
        }
        node.any(&mut |node| match node {
            Expr::Block(block) => {
                for statement in block.statements {
                    match *statement {
                        Statement::Let(variable, Expr::Application(made))
                            if matches!(made.action, Action::Handler(_)) =>
                        {
                            self.facts[variable.index()].known = Known::Handler(made);
                        }
                        Statement::Let(variable, value) => self.define(variable, value),
                        Statement::Recursive(group) => self.define_group(group),
                        Statement::Unpack(_, _, value) if self.can_stay_apart(value) => return true,
                        Statement::Do(_) | Statement::Unpack(..) => {}
                    }
                }
                false
            }
            Expr::Application(Application { action: Action::Call, operands, .. }) => self.fixed(operands) != 0,
            Expr::Application(Application { action: Action::Handle, operands, .. }) => self.is_removable(operands[0]),
            _ => false,
        })
    }
}
