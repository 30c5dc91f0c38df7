//! Whether two normal forms are equal: by their parts, by cases, by eta, and by arithmetic.

use super::Prover;
use super::arithmetic::{Polynomial, contradict};
use super::machine::{Attempt, Next, SymbolicState};
use super::term::{Cases, Head, Term};
use hefty_frontend::hefty::TypeId;
use hefty_frontend::limits::deep;

/// What is known of where two terms stand, from the least to the most.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Site {
    /// They may differ in type, as the arguments of a polymorphic function may.
    Anywhere,
    /// They have one type, so eta applies.
    Typed,
    /// They are what is left to run under the handlers outside, which respect the `given` laws.
    Spine,
}

/// An integer that the cases so far have shown not to be negative.
pub type Bound = Term;

impl Prover<'_> {
    /// Like [`Self::equal`], but logs a line even if the proof needed no step.
    pub(super) fn goal(&mut self, left: Term, right: Term, bounds: &[Bound], site: Site) -> Attempt<bool> {
        let mark = self.log.mark();
        let is_equal = self.equal(left, right, bounds, site)?;
        if is_equal && self.log.mark() == mark {
            self.log.add(if left == right { "both sides are the same" } else { "both sides agree, part by part" }, &[]);
        }
        Ok(is_equal)
    }

    /// Tries to prove the two terms equal. It leaves the log as it was unless it succeeds.
    pub(super) fn equal(&mut self, left: Term, right: Term, bounds: &[Bound], site: Site) -> Attempt<bool> {
        self.machine.spend(1)?;
        if left == right || site == Site::Spine && self.is_hypothesis(left, right) {
            return Ok(true);
        }
        for side in [left, right] {
            if let (Head::Case(cases), parts) = self.machine.terms.node(side) {
                return self.attempt(|this| this.by_cases(parts[0], cases, [left, right], bounds, site));
            }
        }
        if self.attempt(|this| this.by_parts(left, right, bounds, site))? {
            return Ok(true);
        }
        self.attempt(|this| match (site, this.machine.terms.head(left)) {
            (_, Head::Bind) => Ok(false),
            (Site::Spine, _) => this.with_budget(this.steps_for_rewriting, |this| {
                this.by_rewriting([left, right], bounds, this.may_expand)
            }),
            _ => Ok(this.by_eta(left, right, bounds, site)?
                || this.by_eta(right, left, bounds, site)?
                || this.by_arithmetic(left, right, bounds)
                || this.by_structure(left, right, site)?),
        })
    }

    /// Runs `proof`, and takes its steps out of the log again if it fails.
    pub(super) fn attempt(&mut self, proof: impl FnOnce(&mut Self) -> Attempt<bool>) -> Attempt<bool> {
        let mark = self.log.mark();
        let outcome = deep(|| proof(self));
        if !matches!(outcome, Ok(true)) {
            self.log.rewind(mark);
        }
        outcome
    }

    /// Whether an action takes and gives the same types wherever it stands.
    fn has_one_type(&self, action: Term) -> bool {
        let terms = &self.machine.terms;
        match (terms.head(action), terms.parts(action).first()) {
            (Head::Apply, Some(callee)) => {
                matches!(terms.head(*callee), Head::Unknown(_)) && !self.loosely_typed.contains(callee)
            }
            (Head::Perform(id, _), _) => self.machine.context.operation(id).is_some_and(|it| it.variables == 0),
            (Head::Mask(_) | Head::StandIn(_), Some(inner)) => deep(|| self.has_one_type(*inner)),
            (head, _) => head == Head::Handle(true),
        }
    }

    /// Whether two binders for the result of `action` have equal bodies.
    fn after(&mut self, action: Term, rests: [Term; 2], bounds: &[Bound], site: Site) -> Attempt<bool> {
        let result = self.machine.terms.unknown(None);
        if !self.has_one_type(action) {
            self.loosely_typed.insert(result);
        }
        let [left, right] = rests.map(|rest| self.machine.terms.open(rest, result));
        self.equal(left, right, bounds, site)
    }

    fn by_parts(&mut self, left: Term, right: Term, bounds: &[Bound], site: Site) -> Attempt<bool> {
        let has_one_type = self.has_one_type(left);
        let terms = &mut self.machine.terms;
        let ((head, lefts), (other, rights)) = (terms.node(left), terms.node(right));
        if head != other || lefts.len() != rights.len() {
            return Ok(false);
        }
        let typed = if site == Site::Anywhere { site } else { Site::Typed };
        let inner = match head {
            Head::Bind => {
                let variable = terms.unknown(None);
                let (left, right) = (terms.open(left, variable), terms.open(right, variable));
                return self.equal(left, right, bounds, site);
            }
            Head::Then => {
                let rests = [lefts[1], rights[1]];
                return Ok(
                    self.equal(lefts[0], rights[0], bounds, typed)? && self.after(lefts[0], rests, bounds, site)?
                );
            }
            Head::Handle(true) if lefts.len() == 3 => {
                let rests = [lefts[2], rights[2]].map(|function| terms.parts(function)[0]);
                return Ok(self.equal(lefts[0], rights[0], bounds, typed)?
                    && self.equal(lefts[1], rights[1], bounds, typed)?
                    && self.after(lefts[0], rests, bounds, typed)?);
            }
            Head::Handle(true) => typed,
            Head::Return | Head::Tuple | Head::Construct(_) | Head::Function(_) | Head::Outcome => typed,
            Head::Apply | Head::Perform(..) if has_one_type => typed,
            _ => Site::Anywhere,
        };
        for (left, right) in lefts.iter().zip(rights.iter()) {
            if !self.equal(*left, *right, bounds, inner)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn by_cases(&mut self, value: Term, cases: Cases, sides: [Term; 2], bounds: &[Bound], site: Site) -> Attempt<bool> {
        for shape in self.machine.shapes(value, cases) {
            let (equation, more) = self.consequences(value, shape);
            let terms = &mut self.machine.terms;
            let mut refine = |term| {
                let term = terms.replace(term, value, shape);
                equation.map_or(term, |(from, to)| terms.replace(term, from, to))
            };
            let [left, right] = sides.map(&mut refine);
            let bounds: Vec<Bound> = bounds.iter().chain(&more).map(|bound| refine(*bound)).collect();
            if self.contradict(&bounds, None) {
                self.log.add("{} cannot be {} here", &[value, shape]);
                continue;
            }
            self.log.add("if {} is {}:", &[value, shape]);
            if !self.nested(|this| this.goal(left, right, &bounds, site))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// What follows if `value` has `shape`: that one term may replace another, and some bounds.
    fn consequences(&mut self, value: Term, shape: Term) -> (Option<(Term, Term)>, Vec<Bound>) {
        let terms = &mut self.machine.terms;
        match (terms.head(value), &*terms.parts(value), terms.head(shape)) {
            (Head::NotNegative, &[only], Head::Bool(true)) => (None, vec![only]),
            (Head::NotNegative, &[only], _) => {
                (None, terms.polynomial(only).complement().iter().map(|it| terms.of_polynomial(it)).collect())
            }
            (Head::IsZero, &[only], Head::Bool(true)) => {
                (terms.solve(only), vec![only, terms.make(Head::Product(-1), &[only])])
            }
            (Head::Same, &[older, newer], Head::Bool(true)) => match (terms.head(older), terms.head(newer)) {
                (_, Head::Text(_)) => (Some((older, newer)), Vec::new()),
                _ => (Some((newer, older)), Vec::new()),
            },
            _ => (None, Vec::new()),
        }
    }

    fn contradict(&mut self, bounds: &[Bound], more: Option<Polynomial>) -> bool {
        self.machine.terms.work += bounds.len() * bounds.len();
        contradict(bounds.iter().map(|bound| self.machine.terms.polynomial(*bound)).chain(more).collect())
    }

    /// Whether the bounds rule out that either term is greater than the other.
    fn by_arithmetic(&mut self, left: Term, right: Term, bounds: &[Bound]) -> bool {
        let is_forced = !bounds.is_empty()
            && [(left, right), (right, left)].into_iter().all(|(high, low)| {
                let difference = self.machine.terms.difference(high, low);
                let negative = self.machine.terms.polynomial(difference).complement();
                negative.is_some() && self.contradict(bounds, negative)
            });
        if is_forced {
            self.log.add("the cases so far make {} equal to {}", &[left, right]);
        }
        is_forced
    }

    /// Gives `other` the outer shape of `shaped`, which every value of their type has.
    fn by_eta(&mut self, shaped: Term, other: Term, bounds: &[Bound], site: Site) -> Attempt<bool> {
        let machine = &mut self.machine;
        let (head, parts) = machine.terms.node(shaped);
        let is_open = matches!(
            machine.terms.head(other),
            Head::Unknown(_) | Head::Field(..) | Head::Outcome | Head::Primitive(_) | Head::Recursive(_)
        );
        let expanded = match head {
            _ if machine.terms.sort(other) == Some(TypeId::BOOL)
                || machine.terms.sort(shaped) == Some(TypeId::BOOL) =>
            {
                let may_split = !matches!(machine.terms.head(other), Head::Bool(_)) && site > Site::Anywhere;
                return self.attempt(|this| {
                    Ok(may_split && this.by_cases(other, Cases::Bool, [shaped, other], bounds, site)?)
                });
            }
            _ if !is_open => return Ok(false),
            Head::Function(arity) => {
                let parameters: Vec<Term> = (0..arity).map(|_| machine.terms.unknown(None)).collect();
                let body = machine.normalise(SymbolicState::default(), Next::Apply(other, parameters.clone()))?;
                machine.terms.function(&parameters, body)
            }
            _ if site == Site::Anywhere => return Ok(false),
            Head::Tuple => {
                let fields = machine.fields(other, None, parts.len());
                machine.terms.make(head, &fields)
            }
            Head::Construct(id)
                if machine
                    .context
                    .program
                    .constructors
                    .get(id.index())
                    .is_some_and(|it| machine.context.program[it.owner].constructors.len() == 1) =>
            {
                let fields = machine.fields(other, Some(id), parts.len());
                machine.terms.make(head, &fields)
            }
            _ => return Ok(false),
        };
        self.attempt(|this| {
            this.log.add("by eta, {} is {}", &[other, expanded]);
            this.equal(shaped, expanded, bounds, site)
        })
    }

    /// Gives `proof` at most `steps` of the steps that are left, so that other ways can still be tried.
    pub(super) fn with_budget(
        &mut self,
        steps: usize,
        proof: impl FnOnce(&mut Self) -> Attempt<bool>,
    ) -> Attempt<bool> {
        let limit = self.machine.limit;
        self.machine.limit = limit.min(self.machine.terms.work + steps);
        let outcome = self.attempt(proof);
        self.machine.limit = limit;
        outcome.or_else(|_| self.machine.spend(0).map(|()| false))
    }

    /// Runs `proof` one level further in the log.
    pub(super) fn nested<T>(&mut self, proof: impl FnOnce(&mut Self) -> T) -> T {
        self.log.depth += 1;
        let outcome = proof(self);
        self.log.depth -= 1;
        outcome
    }
}
