//! The lemma that any two computations commute if their operations do, and its use.

use super::Prover;
use super::machine::{Attempt, Reply};
use super::term::{Head, Term};
use hefty_frontend::hefty::{EffectId, OperationId};

fn has_repeats(effects: &[EffectId]) -> bool {
    (1..effects.len()).any(|index| effects[..index].contains(&effects[index]))
}

impl Prover<'_> {
    /// If any two operations of `effects` commute, then so do any two computations: by induction on
    /// one of them for a single operation, and then by induction on the other.
    pub(super) fn derive_commutation(&mut self, effects: Vec<EffectId>, steps: usize) -> Attempt<()> {
        let context = self.machine.context;
        let operations: Vec<OperationId> = effects.iter().flat_map(|it| context.program[*it].operations()).collect();
        let is_plain = |id: &OperationId| {
            let definition = context.program[*id];
            !context.program.may_perform_at_call(*id) && !context.is_higher_order(definition.effect)
        };
        // `Heap` declares no operations, but its reads and writes do not commute.
        let has_state = effects.iter().any(|it| context.is_heap(*it));
        if self.rules.is_empty() || has_repeats(&effects) || has_state || !operations.iter().all(is_plain) {
            return Ok(());
        }
        let holds = self.with_budget(steps, |this| {
            this.log.add("lemma: any two computations commute", &[]);
            this.nested(|this| {
                for (index, first) in operations.iter().enumerate() {
                    for second in &operations[index..] {
                        if !this.operations_commute([*first, *second])? {
                            return Ok(false);
                        }
                    }
                }
                this.log.add("so, by induction on a computation, it commutes with each operation", &[]);
                this.log.add("so, by induction on a second computation, it commutes with that", &[]);
                Ok(true)
            })
        })?;
        self.commuting = holds.then_some(effects);
        Ok(())
    }

    fn operations_commute(&mut self, operations: [OperationId; 2]) -> Attempt<bool> {
        let machine = &mut self.machine;
        let [first, second] = operations.map(|id| {
            let count = machine.context.program[id].parameters.len();
            let arguments: Vec<Term> = (0..count).map(|_| machine.terms.unknown(None)).collect();
            let result = machine.terms.unknown(None);
            let reply = machine.reply_to(id);
            let value = if reply == Reply::Unit { machine.terms.leaf(Head::Tuple) } else { result };
            (machine.terms.make(Head::Perform(id, 0), &arguments), result, value, reply)
        });
        let terms = &mut machine.terms;
        let rest = terms.unknown(Some("rest"));
        let rest = terms.make(Head::Apply, &[rest, first.2, second.2]);
        let rest = terms.only(rest);
        let sides = [[first, second], [second, first]].map(|order| {
            order.into_iter().rfold(rest, |rest, (action, result, _, reply)| {
                let rest = if reply == Reply::Never { terms.leaf(Head::Never) } else { rest };
                terms.then(action, result, rest)
            })
        });
        Ok(sides[0] == sides[1] || self.by_rewriting(sides, &[], false)?)
    }

    /// Whether `action` is sure to perform nothing but operations of `effects`, for their nearest handlers.
    fn keeps_to(&self, action: Term, effects: &[EffectId]) -> bool {
        let (context, terms) = (self.machine.context, &self.machine.terms);
        let labels = match terms.head(action) {
            Head::Perform(id, 0) => return effects.contains(&context.program[id].effect),
            Head::Apply => match terms.head(terms.parts(action)[0]) {
                Head::Recursive(id) => self.machine.performed_by(id),
                _ => self.closed_rows.get(&terms.parts(action)[0]).cloned(),
            },
            head => return head == Head::Handle(true),
        };
        let own = labels.and_then(|labels| labels.iter().map(|label| label.effect()).collect::<Option<Vec<_>>>());
        own.is_some_and(|own| !has_repeats(&own) && own.iter().all(|effect| effects.contains(effect)))
    }

    /// Swaps the first two actions of `tree`, if the lemma allows that.
    pub(super) fn swapped(&mut self, tree: Term) -> Option<Term> {
        let effects = self.commuting.clone()?;
        let mut step = |tree: Term| {
            let (Head::Then, parts) = self.machine.terms.node(tree) else { return None };
            let result = self.keeps_to(parts[0], &effects).then(|| self.machine.terms.unknown(None))?;
            Some((parts[0], result, self.machine.terms.open(parts[1], result)))
        };
        let (first, first_result, rest) = step(tree)?;
        let (second, second_result, rest) = step(rest)?;
        let terms = &mut self.machine.terms;
        let rest = (!terms.contains(second, first_result)).then(|| terms.then(first, first_result, rest))?;
        Some(terms.then(second, second_result, rest))
    }
}
