//! Moves a match into a handler whose clauses only tag the outcome, as that of a `catch!` does.
//!
//! Such clauses never resume, and run where the match would, so each can be the arm that it picks.

use hefty_bytecode::PROMPT_SLOTS;

use super::cases::evident;
use super::simplify::Simplifier;
use crate::core::{Action, Application, Arm, Expr, Lambda, Match, Statement};
use crate::options::Optimisation;

/// The most nodes in an arm that is moved.
const SMALL: usize = 24;

impl<'a> Simplifier<'_, 'a> {
    /// The match is simplified.
    pub fn match_in_handler(&mut self, it: &Match<'a>) -> Option<Expr<'a>> {
        let (made, body, site) = self.known_handle(it.value).filter(|_| self.enabled.has(Optimisation::Cases))?;
        let Action::Handler(handler) = made.action else { return None };
        let mut picks: Vec<(&Lambda, &Arm)> = Vec::new();
        for (index, clause) in made.operands.iter().enumerate() {
            let Expr::Lambda(clause) = *clause else { return None };
            let (case, fields) = evident(clause.body)?;
            let arm = it.arms.iter().find(|arm| Some(arm.case) == case)?;
            let resume = clause.parameters.last().filter(|_| index < handler.operations.len());
            let only_tags = fields.iter().all(|it| it.is_atom() && resume.is_none_or(|name| !it.is_variable(*name)));
            if !only_tags || picks.iter().any(|pick| pick.1.case == arm.case) {
                return None;
            }
            picks.push((clause, arm));
        }
        // The prompt has to hold what the arms mention.
        if picks.iter().map(|pick| self.slots_needed(pick.1)).sum::<Option<usize>>()? > PROMPT_SLOTS {
            return None;
        }
        // A return clause that would only pass the result on is left out.
        if let Some(&(clause, &Arm { fields: &[field], body, .. })) = picks.last()
            && body.is_variable(field)
            && clause.body.mentions(clause.parameters[0])
        {
            picks.pop();
        }
        let clauses: Vec<Expr> = picks.into_iter().map(|(clause, arm)| self.as_clause(clause, arm)).collect();
        Some(self.unit.application(
            Action::Handle,
            &[self.unit.application(made.action, &clauses, made.site), body],
            site,
        ))
    }

    /// How many slots of the prompt `arm` would need as a clause, if it can become one. A jump cannot leave its function, and a `resume` in
    /// a closure has to be copied.
    fn slots_needed(&self, arm: &Arm<'a>) -> Option<usize> {
        arm.body.size_within(SMALL)?;
        let mut count = 0;
        let stays = arm.body.any(&mut |node| match node {
            Expr::Variable(it) => {
                count += usize::from(!self.unit.is_global(it) && !arm.fields.contains(&it));
                self.unit.variables[it.index()].is_continuation
            }
            _ => node.mentioned().is_some(),
        });
        (!stays).then_some(count)
    }

    fn as_clause(&mut self, clause: &Lambda<'a>, arm: &Arm<'a>) -> Expr<'a> {
        let parameters: Vec<_> = clause.parameters.iter().map(|it| self.fresh(*it)).collect();
        let operands = if let Expr::Application(Application { operands, .. }) = clause.body { *operands } else { &[] };
        let bindings = arm.fields.iter().zip(operands).map(|(field, operand)| {
            let own = clause.parameters.iter().position(|it| operand.is_variable(*it));
            Statement::Let(*field, own.map_or(*operand, |index| Expr::Variable(parameters[index])))
        });
        self.unit.lambda(&parameters, self.unit.block(&bindings.collect::<Vec<_>>(), arm.body), clause.site)
    }
}
