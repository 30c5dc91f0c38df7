//! Induction on a computation of the law, and on data that a recursive function takes apart.

use std::collections::BTreeSet;

use super::closures::Closure;
use super::compare::Site;
use super::machine::{Attempt, Halt, Next, Reply, SymbolicState};
use super::term::{Cases, Head, Term};
use super::{Obligation, Prover};
use hefty_frontend::hefty::{ConstructorId, EffectId, OperationId};

/// How deeply inductions on data may nest.
const MOST_INDUCTIONS: usize = 2;

/// The hypothesis of an induction on a computation: `sides` are equal when any call of `rest` takes the place of
/// `whole`.
#[derive(Clone, Copy)]
pub struct Hypothesis {
    sides: [Term; 2],
    whole: Term,
    rest: Term,
}

impl<'a> Prover<'a> {
    /// Tries each computation that takes no argument: it returns, or it performs an operation and goes
    /// on as a smaller one.
    pub(super) fn by_computation(
        &mut self,
        obligation: &Obligation<'a>,
        parameters: &[Term],
        sides: [Term; 2],
    ) -> Attempt<bool> {
        let parts = self.machine.terms.within(&sides);
        for (index, &computation) in parameters.iter().enumerate() {
            let whole = self.machine.terms.make(Head::Apply, &[computation]);
            if !parts.contains(&whole) || self.machine.pure.contains(&computation) {
                continue;
            }
            let rest = self.machine.terms.unknown(Some("smaller"));
            let (opening, sides) = self.common_opening(sides, computation);
            self.hypothesis = Some(Hypothesis { sides, whole, rest });
            let holds = self.attempt(|this| {
                for (action, result) in &opening {
                    this.log.add("both sides begin with {}, which gives {}", &[*action, *result]);
                }
                this.log.add("by induction on {}:", &[whole]);
                this.nested(|this| {
                    for body in this.ways_to_begin(&parts, rest) {
                        let mut parameters = parameters.to_vec();
                        parameters[index] = this.machine.terms.function(&[], body);
                        let rests = this.sides(obligation, &parameters)?.map(|side| this.past(&opening, side));
                        let [Some(left), Some(right)] = rests else { return Ok(false) };
                        this.log.add("if it is {}:", &[body]);
                        if !this.nested(|this| this.goal(left, right, &[], Site::Spine))? {
                            return Ok(false);
                        }
                    }
                    Ok(true)
                })
            })?;
            if holds {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Splits off the plain operations with which both sides begin, each with an unknown for its result. They come
    /// before the computation's own, so a hypothesis that had them would never fit the rest of it.
    fn common_opening(&mut self, mut sides: [Term; 2], computation: Term) -> (Vec<(Term, Term)>, [Term; 2]) {
        let mut opening = Vec::new();
        loop {
            let (program, terms) = (&self.machine.context.program, &mut self.machine.terms);
            let (Head::Then, parts) = terms.node(sides[0]) else { break };
            let is_plain = matches!(terms.head(parts[0]), Head::Perform(id, _) if !program.may_perform_at_call(id));
            if !is_plain || terms.contains(parts[0], computation) {
                break;
            }
            let step = [(parts[0], terms.unknown(None))];
            let [Some(left), Some(right)] = sides.map(|side| self.past(&step, side)) else { break };
            opening.extend(step);
            sides = [left, right];
        }
        (opening, sides)
    }

    /// What is left of `tree` after `opening`, if it begins with that.
    fn past(&mut self, opening: &[(Term, Term)], tree: Term) -> Option<Term> {
        opening.iter().try_fold(tree, |tree, (action, result)| match self.machine.terms.node(tree) {
            (Head::Then, parts) if parts[0] == *action => Some(self.machine.terms.open(parts[1], *result)),
            _ => None,
        })
    }

    /// Lists the cases of the induction: a return, and each operation that something among `parts` can tell from
    /// others. The foreign effect stands for all the rest.
    fn ways_to_begin(&mut self, parts: &[Term], rest: Term) -> Vec<Term> {
        let (context, machine) = (self.machine.context, &mut self.machine);
        let (mut effects, mut handlers) = (BTreeSet::<EffectId>::from([context.foreign]), 0);
        let mut masked: BTreeSet<EffectId> =
            context.declarations.iter().flat_map(|it| &it.uses.masks).map(|it| it.0).collect();
        for part in parts {
            match machine.terms.head(*part) {
                Head::Clauses(number) => effects.extend(machine.clauses[number].1),
                // A handler stands in only where its effect may be masked, if not in this program then in a larger one.
                Head::Mask(effect) | Head::StandIn(effect) => {
                    effects.insert(effect);
                    masked.insert(effect);
                }
                Head::Handle(_) => handlers += 1,
                _ => {}
            }
        }
        // An operation with as many masks as there are handlers passes them all, as any with more does.
        let masks = |effect: EffectId| if masked.contains(&effect) { handlers } else { 0 };
        let operations = effects.iter().flat_map(|effect| context.program[*effect].operations());
        let performs: Vec<(OperationId, usize)> =
            operations.flat_map(|id| (0..=masks(context.program[id].effect)).map(move |masks| (id, masks))).collect();

        let value = machine.terms.unknown(Some("result"));
        let mut bodies = vec![machine.terms.make(Head::Return, &[value])];
        for (id, masks) in performs {
            let (reply, terms) = (machine.reply_to(id), &mut machine.terms);
            let arguments: Vec<Term> = context.program[id].parameters.iter().map(|_| terms.unknown(None)).collect();
            let (action, result) = (terms.make(Head::Perform(id, masks), &arguments), terms.unknown(None));
            let smaller = terms.make(Head::Apply, &[rest, result]);
            let after = if reply == Reply::Never { terms.leaf(Head::Never) } else { terms.only(smaller) };
            bodies.push(terms.then(action, result, after));
        }
        bodies
    }

    pub(super) fn is_hypothesis(&mut self, left: Term, right: Term) -> bool {
        let Some(Hypothesis { sides, whole, rest }) = self.hypothesis else { return false };
        let terms = &mut self.machine.terms;
        let smaller = terms
            .within(&[left, right])
            .into_iter()
            .find(|part| terms.head(*part) == Head::Apply && terms.parts(*part)[0] == rest && terms.is_closed(*part));
        let Some(smaller) = smaller.filter(|it| sides.map(|side| terms.replace(side, whole, *it)) == [left, right])
        else {
            return false;
        };
        self.log.add("this is the hypothesis, for {}", &[smaller]);
        true
    }

    /// Runs `call`, if it is the pure call of a recursive function: to its value, or else to where its
    /// body has to know more.
    fn retry(&mut self, call: Term) -> Option<Halt> {
        let machine = &mut self.machine;
        let (Head::Outcome, action) = machine.terms.node(call) else { return None };
        let (Head::Apply, parts) = machine.terms.node(action[0]) else { return None };
        let Head::Recursive(id) = machine.terms.head(parts[0]) else { return None };
        machine.context.program[id].declaration.filter(|_| machine.terms.is_closed(call))?;
        let Ok(Next::Give(function)) = machine.variable(id, Default::default()) else { return None };
        let Closure::Recursive(_, function, here) = machine.closure(function)? else { return None };
        let mut state = SymbolicState::default();
        let here = machine.binding(&state, here, function.parameters, &parts[1..]).ok()?;
        Some(machine.advance(&mut state, Next::Evaluate(&function.body, here)).0)
    }

    /// Evaluates the calls that were left as they are, but whose arguments have since gained a shape.
    fn unfold(&mut self, mut term: Term) -> Attempt<Term> {
        loop {
            self.machine.spend(1)?;
            let calls = self.machine.terms.within(&[term]);
            let unfolded = calls.into_iter().find_map(|call| match self.retry(call)? {
                Halt::Value(value) => Some((call, value)),
                _ => None,
            });
            let Some((call, value)) = unfolded else { return Ok(term) };
            let value = self.machine.reify(&SymbolicState::default(), value)?;
            term = self.machine.terms.replace(term, call, value);
        }
    }

    fn is_recursive_call(&self, term: Term) -> bool {
        let terms = &self.machine.terms;
        let action = (terms.head(term) == Head::Outcome).then(|| terms.parts(term)[0]);
        action.is_some_and(|action| matches!(terms.head(terms.parts(action)[0]), Head::Recursive(_)))
    }

    /// Tries induction on a value that a recursive function waits to take apart.
    pub(super) fn by_structure(&mut self, left: Term, right: Term, site: Site) -> Attempt<bool> {
        if self.inductions >= MOST_INDUCTIONS || !self.is_recursive_call(left) && !self.is_recursive_call(right) {
            return Ok(false);
        }
        let sides = [self.unfold(left)?, self.unfold(right)?];
        if sides != [left, right] {
            return self.equal(sides[0], sides[1], &[], site);
        }
        let awaited = self.machine.terms.within(&sides).into_iter().rev().find_map(|call| match self.retry(call)? {
            Halt::Split(value, Cases::From(first)) if !self.is_recursive_call(value) => Some((value, first)),
            _ => None,
        });
        let Some((value, first)) = awaited else { return Ok(false) };
        self.inductions += 1;
        let holds = self.attempt(|this| {
            this.log.add("{} is {}, by induction on {}:", &[left, right, value]);
            this.nested(|this| {
                let mut constructors = this.machine.context.program.siblings(first).map(ConstructorId);
                constructors.try_fold(true, |holds, id| Ok(holds && this.constructor_case(value, id, sides, site)?))
            })
        });
        self.inductions -= 1;
        holds
    }

    fn constructor_case(&mut self, value: Term, id: ConstructorId, sides: [Term; 2], site: Site) -> Attempt<bool> {
        let signature = self.machine.context.signatures.constructors[id.index()].as_ref();
        let Some((types, _, whole)) = signature.and_then(|it| it.body.function()) else { return Ok(false) };
        let terms = &mut self.machine.terms;
        let fields: Vec<Term> = types.iter().map(|_| terms.unknown(None)).collect();
        let shape = terms.make(Head::Construct(id), &fields);
        let [left, right] = sides.map(|side| terms.replace(side, value, shape));
        let (mut left, mut right) = (self.unfold(left)?, self.unfold(right)?);
        self.log.add("if it is {}:", &[shape]);
        self.nested(|this| {
            for (field, _) in fields.iter().zip(types).filter(|(_, type_)| *type_ == whole) {
                let terms = &mut this.machine.terms;
                let [one, other] = sides.map(|side| terms.replace(side, value, *field));
                let (from, to) = if terms.contains(other, one) { (other, one) } else { (one, other) };
                (left, right) = (terms.replace(left, from, to), terms.replace(right, from, to));
                this.log.add("by the hypothesis, {} is {}", &[from, to]);
            }
            this.goal(left, right, &[], site)
        })
    }
}
