//! Puts the captures of a function that has many into tuples.
//!
//! A capture is copied by every function between its binder and its use, so `n` nested functions that
//! each bind a variable would copy `n² / 2`. A tuple is made as far out as all its fields are in scope,
//! and the functions in between copy only that. It holds nothing that they would not have held.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Captures, Lifter};
use crate::core::{Action, Expr, Shape, Statement, Var};

/// No function has more captures than this.
pub(super) const MOST_CAPTURES: usize = 32;
const MOST_FIELDS: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Tuple<'a> {
    variable: Var,
    fields: &'a [Var],
}

impl Tuple<'_> {
    fn shape(&self) -> Shape {
        Shape::Tuple(self.fields.len() as u32)
    }
}

/// The tuples of some functions that share their captures.
#[derive(Default)]
struct Packing<'a> {
    /// A tuple that is a field of another comes before that one, so they can be made in this order.
    tuples: Vec<Tuple<'a>>,
    /// For each field, the index of its tuple.
    homes: FxHashMap<Var, usize>,
}

impl<'a> Packing<'a> {
    /// The statements that bring `needed` back into scope.
    fn unpacking(&self, needed: &[Var]) -> Vec<Statement<'a>> {
        let mut opened = BTreeSet::new();
        for &(mut variable) in needed {
            while let Some(&index) = self.homes.get(&variable).filter(|index| opened.insert(**index)) {
                variable = self.tuples[index].variable;
            }
        }
        let tuples = opened.into_iter().rev().map(|index| self.tuples[index]);
        tuples.map(|it| Statement::Unpack(it.fields, it.shape(), Expr::Variable(it.variable))).collect()
    }
}

impl<'a> Lifter<'_, 'a> {
    pub(super) fn tuple_variable(&mut self, depth: u32) -> Var {
        let variable = self.unit.variable("captures");
        self.depths.resize(self.unit.variables.len(), depth);
        variable
    }

    fn pack(&mut self, variable: Var, fields: &[Var], packing: &mut Packing<'a>) -> Var {
        let tuple = Tuple { variable, fields: self.unit.slice(fields) };
        packing.homes.extend(fields.iter().map(|field| (*field, packing.tuples.len())));
        packing.tuples.push(tuple);
        self.unmade[self.depths[variable.index()] as usize].push(tuple);
        variable
    }

    /// Takes the bodies of functions that share their captures, each with the variables that it needs.
    /// Gives the bodies to use, and those captures: `only`, if the calls among them already pass that.
    pub(super) fn shared(
        &mut self,
        bodies: Vec<(Expr<'a>, &'a [Var])>,
        only: Option<Var>,
    ) -> (Vec<Expr<'a>>, &'a [Var]) {
        let all: Captures = bodies.iter().flat_map(|(_, needed)| *needed).copied().collect();
        let (mut captures, mut packing) = (Vec::from_iter(all), Packing::default());
        while captures.len() > MOST_CAPTURES {
            captures.sort_by_key(|variable| self.depths[variable.index()]);
            let tuples = captures.chunks(MOST_FIELDS).map(|fields| match *fields {
                [.., _, innermost] => {
                    let variable = self.tuple_variable(self.depths[innermost.index()].max(self.floor));
                    self.pack(variable, fields, &mut packing)
                }
                _ => fields[0],
            });
            captures = tuples.collect();
        }
        if let Some(only) = only {
            captures = vec![self.pack(only, &captures, &mut packing)];
        }
        let bodies = bodies.into_iter().map(|(body, needed)| self.unit.block(&packing.unpacking(needed), body));
        (bodies.collect(), self.unit.slice(&captures))
    }

    /// Runs `lift`, and also gives the statements that make the tuples that it wants of this function.
    pub(super) fn with_tuples<T>(&mut self, lift: impl FnOnce(&mut Self) -> T) -> (Vec<Statement<'a>>, T) {
        let depth = self.depth as usize;
        let earlier = self.unmade[depth].len();
        let lifted = lift(self);
        let statements = self.unmade[depth].split_off(earlier).into_iter().map(|tuple| {
            let value = match &self.read_all(tuple.fields)[..] {
                [] => Expr::UNIT,
                fields => self.unit.application(Action::Construct(tuple.shape()), fields, self.unit.entry.site),
            };
            Statement::Let(tuple.variable, value)
        });
        (statements.collect(), lifted)
    }
}
