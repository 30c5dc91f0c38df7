//! Rewriting by the `given` laws.
//!
//! Matching only guesses what a law's parameters stand for. The side is then run on that guess and has
//! to come out as the tree, so no mistake in the guess can make a proof.

use indexmap::IndexMap;

use super::Prover;
use super::compare::{Bound, Site};
use super::machine::{Attempt, GiveUp, Next, SymbolicState};
use super::matching::RuleInstance;
use super::term::{Head, Term};
use crate::types::Form;
use hefty_frontend::hefty::LawId;
use hefty_frontend::limits::deep;

/// How many trees each side is rewritten into before the search gives up.
const MOST_TREES: usize = 80;
/// A new tree is compared in full with this many of the other side's, and by identity with the rest.
const COMPARED_IN_FULL: usize = 4;

/// A law with its parameters unknown, and no handler around it.
#[derive(Clone)]
pub struct Rule {
    pub law: LawId,
    pub parameters: Vec<Term>,
    /// An unknown for what follows the law. There is none if every path ends in a call of a parameter, which can
    /// stand for that too.
    pub continuation: Option<Term>,
    pub sides: [Term; 2],
}

/// A tree that another can be rewritten into, by a law or else by commutation.
type Rewritten = (Term, Option<LawId>);

impl Prover<'_> {
    pub(super) fn rule_of(&mut self, law: LawId) -> Attempt<Rule> {
        let context = self.machine.context;
        let signature = context.signatures.variables.get(&context.program[law].variable);
        let (types, _, result) = signature.and_then(|it| it.body.function()).ok_or(GiveUp)?;
        let parameters = self.parameters(law, types);
        let mut rule = Rule { law, sides: self.bare_sides(law, &parameters, None)?, parameters, continuation: None };
        let is_polymorphic = matches!(result.form, Form::Variable(_));
        if !is_polymorphic || !self.only_ends_in_parameters(&rule) {
            rule.continuation = Some(self.machine.terms.unknown(Some("rest")));
            rule.sides = self.bare_sides(law, &rule.parameters, rule.continuation)?;
        }
        Ok(rule)
    }

    fn bare_side(&mut self, law: LawId, side: usize, parameters: &[Term], continuation: Option<Term>) -> Attempt<Term> {
        let body = self.side(law, side, parameters, continuation)?;
        self.machine.normalise(SymbolicState::default(), Next::Apply(body, Vec::new()))
    }

    pub(super) fn bare_sides(
        &mut self,
        law: LawId,
        parameters: &[Term],
        continuation: Option<Term>,
    ) -> Attempt<[Term; 2]> {
        Ok([self.bare_side(law, 0, parameters, continuation)?, self.bare_side(law, 1, parameters, continuation)?])
    }

    /// The function and the arguments, if `tree` does nothing but call an unknown.
    pub(super) fn tail_call(&mut self, tree: Term) -> Option<(Term, Vec<Term>)> {
        let terms = &mut self.machine.terms;
        let (Head::Then, parts) = terms.node(tree) else { return None };
        let (Head::Apply, call) = terms.node(parts[0]) else { return None };
        (terms.only(parts[0]) == tree).then(|| (call[0], call[1..].to_vec()))
    }

    /// Whether every path ends in the call of a parameter that is used in no other way.
    fn only_ends_in_parameters(&mut self, rule: &Rule) -> bool {
        let (mut waiting, mut called, mut others) = (rule.sides.to_vec(), Vec::new(), Vec::new());
        while let Some(tree) = waiting.pop() {
            match (self.tail_call(tree), self.machine.terms.node(tree)) {
                _ if self.machine.spend(1).is_err() => return false,
                (Some((function, arguments)), _) if rule.parameters.contains(&function) => {
                    called.push(function);
                    others.extend(arguments);
                }
                (_, (Head::Then, parts)) => {
                    let result = self.machine.terms.unknown(None);
                    others.push(parts[0]);
                    waiting.push(self.machine.terms.open(parts[1], result));
                }
                (_, (Head::Case(_), parts)) => {
                    others.push(parts[0]);
                    waiting.extend(&parts[1..]);
                }
                (_, (Head::Never, _)) => {}
                _ => return false,
            }
        }
        !self.machine.terms.within(&others).iter().any(|part| called.contains(part))
    }

    pub(super) fn assume(&mut self, laws: &[LawId]) -> Attempt<()> {
        self.rules = laws.iter().map(|law| self.rule_of(*law)).collect::<Attempt<_>>()?;
        Ok(())
    }

    /// Rewrites both sides, breadth first, until they meet.
    pub(super) fn by_rewriting(&mut self, sides: [Term; 2], bounds: &[Bound], may_expand: bool) -> Attempt<bool> {
        if self.rules.is_empty() {
            return Ok(false);
        }
        // Each side maps every tree that it has reached to the tree that it came from, and the law that was used.
        let mut seen: [IndexMap<Term, Option<Rewritten>>; 2] = sides.map(|tree| [(tree, None)].into());
        for (index, side) in (0..MOST_TREES).flat_map(|index| [(index, 0), (index, 1)]) {
            let Some((&from, _)) = seen[side].get_index(index).filter(|_| seen[side].len() < MOST_TREES) else {
                continue;
            };
            for (tree, law) in self.rewritings(from, may_expand)? {
                if seen[side].contains_key(&tree) {
                    continue;
                }
                seen[side].insert(tree, Some((from, law)));
                let others = &seen[1 - side];
                for &other in
                    others.get_key_value(&tree).map(|it| it.0).into_iter().chain(others.keys().take(COMPARED_IN_FULL))
                {
                    let met = self.attempt(|this| {
                        this.log_path(&seen[side], tree);
                        this.log_path(others, other);
                        this.equal(tree, other, bounds, Site::Typed)
                    })?;
                    if met {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    fn log_path(&mut self, seen: &IndexMap<Term, Option<Rewritten>>, end: Term) {
        let Some((from, law)) = seen[&end] else { return };
        self.log_path(seen, from);
        let reason =
            law.map_or("the lemma".to_owned(), |law| format!("`{}`", self.machine.context.program[law].name.text));
        self.log.add(&format!("by {reason}, {{}} is {{}}"), &[from, end]);
    }

    /// The trees that one step makes of `tree`, at its root or further down.
    fn rewritings(&mut self, tree: Term, may_expand: bool) -> Attempt<Vec<Rewritten>> {
        self.machine.spend(1)?;
        let mut found = Vec::from_iter(self.swapped(tree).map(|swapped| (swapped, None)));
        for rule in self.rules.clone() {
            for side in 0..2 {
                // A side that is only a computation matches everywhere, and below the root would crowd out all else.
                if may_expand || self.tail_call(rule.sides[side]).is_none() {
                    found.extend(self.apply_rule(&rule, side, tree)?.map(|tree| (tree, Some(rule.law))));
                }
            }
        }
        match self.machine.terms.node(tree) {
            (Head::Then, parts) => {
                let result = self.machine.terms.unknown(None);
                let rest = self.machine.terms.open(parts[1], result);
                let below = deep(|| self.rewritings(rest, false))?;
                found.extend(
                    below.into_iter().map(|(rest, law)| (self.machine.terms.then(parts[0], result, rest), law)),
                );
            }
            (head @ Head::Case(_), parts) => {
                for index in 1..parts.len() {
                    for (branch, law) in deep(|| self.rewritings(parts[index], false))? {
                        let mut parts = parts.to_vec();
                        parts[index] = branch;
                        found.push((self.machine.terms.make(head, &parts), law));
                    }
                }
            }
            _ => {}
        }
        Ok(found)
    }

    fn apply_rule(&mut self, rule: &Rule, side: usize, tree: Term) -> Attempt<Option<Term>> {
        let Some(RuleInstance { parameters, continuation, locals }) = self.instance(rule, side, tree)? else {
            return Ok(None);
        };
        let [from, to] = [side, 1 - side].map(|side| self.bare_side(rule.law, side, &parameters, continuation));
        let (Ok(from), Ok(to)) = (from, to) else { return self.machine.spend(0).map(|()| None) };
        let mark = self.log.mark();
        let is_instance = self.equal(from, tree, &[], Site::Typed)?;
        self.log.rewind(mark);
        let has_strays = self.machine.terms.within(&[to]).iter().any(|part| locals.contains(part));
        Ok((is_instance && !has_strays).then_some(to))
    }
}
