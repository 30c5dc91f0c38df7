//! The lemma that a handler only adds its one parameter to what it would give for 0.
//!
//! It goes by induction on the handled computation: each clause has to keep the property, if its
//! `resume` has it. Such a handler threads a sum through its branches, where another adds them up.

use super::closures::{Environment, Local};
use super::machine::{Attempt, Frame, GiveUp, Machine, Next, SymbolicState};
use super::term::{Head, Term};
use hefty_frontend::hefty::{Expr, Handler, Pattern, TypeId, VariableId};

impl<'a> Machine<'a> {
    /// Tries to prove the lemma for a handler whose parameters start as `first`. The caller must have checked that
    /// its answer is an `Int` and that it leaves no effect.
    pub(super) fn accumulates(&mut self, handler: &'a Handler<'a>, here: Environment, first: &[Term]) -> bool {
        let (Some(on_return), &[only]) = (&handler.on_return, first) else { return false };
        let on_return = (std::slice::from_ref(&on_return.pattern), None, &on_return.body);
        let clauses = handler.clauses.iter().map(|clause| (clause.parameters, Some(clause.resume), &clause.body));
        self.terms.sort(only) == Some(TypeId::INT)
            && clauses.chain([on_return]).all(|clause| self.keeps_sum(handler, here, clause).unwrap_or(false))
    }

    fn keeps_sum(
        &mut self,
        handler: &'a Handler<'a>,
        here: Environment,
        (patterns, resume, body): (&'a [Pattern<'a>], Option<VariableId>, &'a Expr<'a>),
    ) -> Attempt<bool> {
        let arguments: Vec<Term> = patterns.iter().map(|_| self.terms.unknown(None)).collect();
        let mut here = self.binding(&SymbolicState::default(), here, patterns, &arguments).or(Err(GiveUp))?;
        let [so_far, from_zero, value, next, result] = [(); 5].map(|()| self.terms.unknown(None));
        if let Some(resume) = resume {
            let call = self.terms.make(Head::Apply, &[from_zero, value]);
            let rest = self.terms.make(Head::Outcome, &[call]);
            let sum = self.gives_sum(next, rest);
            let hypothesis = self.terms.function(&[value, next], sum);
            here = self.extend(here, Local::Value(resume, hypothesis));
        }
        let (zero, sum) = (self.terms.leaf(Head::Int(0)), self.gives_sum(so_far, result));
        let then_add = Frame::Rest(self.terms.bind(result, sum));
        let mut run = |parameter: Term, stack: Vec<Frame<'a>>| {
            let state = SymbolicState { stack, ..SymbolicState::default() };
            let here = self.binding(&state, here, handler.parameters.unwrap_or_default(), &[parameter]);
            self.normalise(state, Next::Evaluate(body, here.or(Err(GiveUp))?))
        };
        Ok(run(so_far, Vec::new())? == run(zero, vec![then_add])?)
    }

    fn gives_sum(&mut self, left: Term, right: Term) -> Term {
        let sum = self.terms.make(Head::Sum, &[left, right]);
        self.terms.make(Head::Return, &[sum])
    }
}
