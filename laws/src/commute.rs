//! Whether the order of two handlers matters.
//!
//! Each order wraps a program's results in its own way, as `Maybe[(a, s)]` or as `(Maybe[a], s)`. The
//! handlers have separate concerns if both answers hold the same results, each as many times.

use std::cell::Cell;

use crate::context::LawContext;
use crate::reference::Value;
use crate::resumes::Resumes;
use crate::search::{Builder, Experiment, RESULT, Run, SearchResult, Typed, search};
use crate::subjects::Subject;
use crate::types::{Form, Type, Unifier};
use crate::typing::{SubjectType, include};
use crate::{Confirm, Counterexample, Effort};
use hefty_frontend::hefty::{LawId, TypeId, VariableId};

#[derive(Debug)]
pub enum Order {
    /// The order made no difference in this many programs.
    Separate(usize),
    /// The order matters. The first handler is outside in the first program, and the strings list the results that
    /// each answer holds.
    Interact(Counterexample, [String; 2]),
    /// The two orders could not be compared. The string says why.
    Untried(String),
}

/// What was found out about two handlers.
#[derive(Debug)]
pub struct Pair {
    pub order: Order,
    pub resumes: [Resumes; 2],
    /// Whether the type of each handler's answer has no place for a result.
    pub drops_results: [bool; 2],
}

/// The experiment that runs one program under two handlers, in both orders.
struct Orders<'a> {
    subjects: [&'a Subject<'a>; 2],
    unifier: Unifier,
    types: [SubjectType; 2],
    /// The type of the program that both handle.
    result: Type,
    /// Whether each handler has been seen to resume more often than its operations were performed.
    multiplies: [Cell<bool>; 2],
}

impl<'a> LawContext<'a> {
    /// Whether the two are handlers with no effect in common.
    pub fn can_swap(&self, first: &Subject, second: &Subject) -> bool {
        !first.is_elaboration && !second.is_elaboration && !first.effects.iter().any(|it| second.effects.contains(it))
    }

    pub fn commute(&self, subjects: [&Subject<'a>; 2], effort: Effort, confirm: Confirm) -> Pair {
        let mut unifier = Unifier::default();
        let types = subjects.map(|subject| SubjectType::new(self, &mut unifier, subject));
        let holds_results = |it: &SubjectType| it.output.any(&mut |part| *part == it.input);
        let drops_results = types.each_ref().map(|it| !holds_results(it));
        let fixed = types.iter().map(|it| &it.input).find(|input| !matches!(input.form, Form::Variable(_)));
        let result = fixed.cloned().unwrap_or(Type::named(RESULT));
        let orders = Orders { subjects, unifier, types, result, multiplies: Default::default() };
        let lets_down = |[inner, outer]: [&Subject; 2]| {
            let is_its_matter = |law: &&LawId| self.effects_of(**law).iter().any(|it| outer.effects.contains(it));
            inner.given.iter().filter(is_its_matter).any(|law| outer.claim(*law).is_none())
        };
        let found = match lets_down(subjects) || lets_down([subjects[1], subjects[0]]) {
            true => SearchResult::Nothing("one is `given` a law that the other does not claim".to_owned()),
            false => search(self, &orders, effort, confirm),
        };
        let order = match found {
            SearchResult::Differs(counterexample, bags) => Order::Interact(counterexample, bags),
            SearchResult::Agrees { agreed, .. } => Order::Separate(agreed),
            SearchResult::Nothing(reason) => Order::Untried(reason),
        };
        let resumes = |index: usize| {
            if orders.multiplies[index].get() { Resumes::MoreThanOnce } else { subjects[index].resumes() }
        };
        Pair { order, resumes: [resumes(0), resumes(1)], drops_results }
    }
}

impl Experiment for Orders<'_> {
    fn roots(&self) -> Vec<VariableId> {
        self.subjects.iter().map(|subject| subject.variable).collect()
    }

    fn build<'t>(&'t self, builder: &mut Builder<'t>, side: usize) -> Result<Typed<'t>, &'static str> {
        const MISFIT: &str = "their types allow only one order, or none";
        let (mut types, mut outside) = (self.types.clone(), Vec::new());
        builder.start(&self.unifier);
        builder.ambient = types.iter().flat_map(|it| it.handled.clone()).collect();
        for typed in &mut types {
            typed.include_latent(builder.context, &mut builder.unifier);
            if !include(&mut builder.unifier, &mut outside, &typed.outside) {
                return Err(MISFIT);
            }
        }
        if !include(&mut builder.unifier, &mut builder.ambient.clone(), &outside) {
            return Err(MISFIT);
        }
        let mut given = [&self.subjects[0].given[..], &self.subjects[1].given].concat();
        let (elaborations, _) = builder.part(|builder| builder.elaborations(&mut outside, &mut given))?;
        builder.favour(&[]);
        let handlers =
            [builder.installed(self.subjects[0], &types[0])?, builder.installed(self.subjects[1], &types[1])?];
        let is_int = matches!(self.result.form, Form::Named(RESULT | TypeId::INT));
        let code = match is_int && builder.random.chance_if_eager() {
            true => builder.part(Builder::transcript),
            false => builder.computation(&self.result, 3),
        };
        let code = code.ok_or("no program with a result of their type could be made up")?;
        let mut body = Typed { code, type_: self.result.clone() };
        builder.part(|builder| {
            [1 - side, side].into_iter().try_for_each(|index| {
                builder.unifier.unify(&types[index].input, &body.type_).then_some(()).ok_or(MISFIT)?;
                let answer =
                    Typed { code: builder.handle(handlers[index], body.code), type_: types[index].output.clone() };
                body = builder.part_at(Some(index), |builder| builder.observed(answer));
                Ok(())
            })
        })?;
        let body = builder.part(|builder| builder.closed(body, &elaborations, outside, &given))?;
        Ok(builder.finish(body))
    }

    fn outcome<'t>(&self, run: &Run<'_, 't>, _: &str) -> String {
        let Run { builder, evaluator, program, value } = *run;
        for (subject, multiplies) in self.subjects.iter().zip(&self.multiplies) {
            let operations = subject.effects.iter().flat_map(|effect| builder.context.program[*effect].operations());
            if operations.map(|id| evaluator.counts(id)).any(|counts| counts.resumes > counts.performs) {
                multiplies.set(true);
            }
        }
        let result = builder.unifier.resolve(&self.result);
        let (mut bag, mut waiting) = (Vec::new(), vec![(value, program.type_.clone())]);
        while let Some((value, type_)) = waiting.pop() {
            match (value, builder.unifier.resolve(&type_)) {
                (_, type_) if type_ == result => bag.extend(builder.show(value)),
                (Value::Tuple(fields), type_) => {
                    waiting.extend(fields.iter().copied().zip(type_.parts.iter().cloned()))
                }
                (Value::Constructed(id, fields), type_) => {
                    waiting.extend(fields.iter().copied().zip(builder.fields(&type_, id)))
                }
                _ => {}
            }
        }
        bag.sort();
        format!("{{{}}}", bag.join(", "))
    }
}
