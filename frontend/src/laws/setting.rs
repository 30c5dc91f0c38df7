//! The types at which a handler or an elaboration meets a law.

use super::study::Study;
use super::subjects::Subject;
use super::types::{Form, Type, Unifier};
use crate::hefty::LawId;

/// One use of a subject.
#[derive(Clone)]
pub struct Use {
    /// For each call that it takes to get the handler, the types of the arguments.
    pub calls: Vec<Vec<Type>>,
    pub handled: Vec<Type>,
    /// The labels that need a handler further out, the nearest of each effect first.
    pub outside: Vec<Type>,
    /// What the functions among its arguments may perform besides what their types name.
    pub offered: Vec<Type>,
    pub input: Type,
    pub output: Type,
}

/// Adds to `row` those of `labels` that it lacks. Says whether the others have the same arguments.
pub fn include(unifier: &mut Unifier, row: &mut Vec<Type>, labels: &[Type]) -> bool {
    let mut unpaired = row.clone();
    labels.iter().all(|label| match unpaired.iter().position(|own| own.form == label.form) {
        Some(index) => unifier.unify(&unpaired.remove(index), label),
        None => {
            row.push(label.clone());
            true
        }
    })
}

impl Use {
    pub fn new(study: &Study, unifier: &mut Unifier, subject: &Subject) -> Self {
        let mut type_ = unifier.instance(&study.signatures.variables[&subject.variable]);
        let (mut calls, mut performed) = (Vec::new(), Vec::new());
        while let Some((parameters, row, result)) = type_.function() {
            calls.push(parameters.to_vec());
            performed.push(row.labels());
            type_ = result.clone();
        }
        let (inside, mut outside) = (type_.parts[0].labels(), type_.parts[type_.parts.len() / 2].labels());
        let (input, output) = match &*type_.parts {
            [_, input, _, output] => (input.clone(), output.clone()),
            _ => {
                let result = unifier.fresh();
                (result.clone(), result)
            }
        };
        let handled = subject.effects.iter().filter_map(|it| inside.iter().find(|label| label.effect() == Some(*it)));
        let handled: Vec<Type> = handled.cloned().collect();
        if subject.is_elaboration {
            // The row of a call is part of what its clause may perform.
            for id in subject.effects.iter().flat_map(|effect| study.program[*effect].operations()) {
                let Some(call) = study.operation(id).map(|signature| unifier.instance(signature)) else { continue };
                let labels = call.function().map_or(Vec::new(), |(_, row, _)| row.labels());
                let (own, others): (Vec<_>, Vec<_>) = labels.into_iter().partition(|it| it.form == handled[0].form);
                own.iter().for_each(|label| _ = unifier.unify(label, &handled[0]));
                performed.push(others);
            }
        }
        // A handler that lets its argument perform anything has to be lawful whatever that performs.
        let rest = type_.parts[type_.parts.len() / 2].tail();
        let shares_rest = |it: &Type| it.any(&mut |part| part.function().is_some_and(|(_, row, _)| row.tail() == rest));
        let is_open = rest.form != Form::Closed && calls.iter().flatten().any(shares_rest);
        let offered = Vec::from_iter(is_open.then(|| Type::new(Form::Label(study.foreign), [])));
        performed.push(offered.clone());
        performed.iter().for_each(|labels| _ = include(unifier, &mut outside, labels));
        Self { calls, handled, outside, offered, input, output }
    }

    /// Adds what the functions in its answer perform when they are called.
    pub fn include_latent(&mut self, study: &Study, unifier: &mut Unifier) {
        for part in study.reach(&unifier.resolve(&self.output)) {
            if let Some((_, row, _)) = part.function() {
                include(unifier, &mut self.outside, &row.labels());
            }
        }
    }

    /// What the handled computation may perform.
    pub fn inside(&self) -> Vec<Type> {
        [&self.handled[..], &self.outside].concat()
    }
}

#[derive(Clone)]
pub struct Setting {
    pub unifier: Unifier,
    pub subject: Use,
    pub parameters: Vec<Type>,
    /// The type of both sides.
    pub result: Type,
    /// Those of the subject's `given` laws that speak of its effects at the types that they have here.
    pub given: Vec<LawId>,
}

impl Setting {
    /// Gives the reason if the law does not fit.
    pub fn new(study: &Study, subject: &Subject, law: LawId) -> Result<Self, String> {
        let mut unifier = Unifier::default();
        let mut typed = Use::new(study, &mut unifier, subject);
        let instance = |unifier: &mut Unifier, law: LawId| {
            let type_ = unifier.instance(study.signatures.variables.get(&study.program[law].variable)?);
            type_.function().map(|(parameters, row, result)| (parameters.to_vec(), row.labels(), result.clone()))
        };
        let (parameters, labels, result) = instance(&mut unifier, law).ok_or("the law's type is too large")?;
        let mut inside = typed.inside();
        if !include(&mut unifier, &mut inside, &labels) {
            return Err(format!("the law is about the effect at other types than `{}` has it", subject.name));
        }
        typed.outside = inside.split_off(typed.handled.len());
        typed.include_latent(study, &mut unifier);
        let mut given = subject.given.clone();
        given.retain(|law| {
            instance(&mut unifier, *law)
                .is_some_and(|(_, labels, _)| include(&mut unifier, &mut typed.outside, &labels))
        });
        Ok(Self { unifier, subject: typed, parameters, result, given })
    }
}

/// Whether no function within a value of this type names an effect. With `must_be_closed`, none of
/// them may leave room for one either.
pub fn is_pure(study: &Study, it: &Type, must_be_closed: bool) -> bool {
    study.reach(it).iter().all(|part| match part.function() {
        Some((_, row, _)) => row.labels().is_empty() && (!must_be_closed || row.tail().form == Form::Closed),
        None => !matches!(part.form, Form::Handler | Form::Elaboration),
    })
}
