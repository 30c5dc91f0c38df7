//! The types at which a handler or an elaboration meets a law.

use crate::context::{LawContext, UNKNOWN_ROW};
use crate::subjects::Subject;
use crate::types::{Form, Type, Unifier, take_partner};
use hefty_frontend::hefty::LawId;

/// The type of a handler or an elaboration at one place where it is installed, taken apart.
#[derive(Clone)]
pub struct SubjectType {
    /// The types of the arguments, for each call that it takes to get the handler.
    pub calls: Vec<Vec<Type>>,
    /// The labels of the effects that it handles.
    pub handled: Vec<Type>,
    /// The labels that need a handler further out, the nearest of each effect first.
    pub outside: Vec<Type>,
    /// What the functions among its arguments may perform besides what their types name.
    pub offered: Vec<Type>,
    /// The tail of the row outside it.
    rest: Type,
    /// The type of the handled computation's result.
    pub input: Type,
    /// The type of the whole `handle` or `elab`.
    pub output: Type,
}

/// Adds to `row` those of `labels` that it lacks. Returns whether the others unify with their partners.
pub fn include(unifier: &mut Unifier, row: &mut Vec<Type>, labels: &[Type]) -> bool {
    let mut unpaired = row.clone();
    labels.iter().all(|label| match take_partner(&mut unpaired, label) {
        Some(own) => unifier.unify(&own, label),
        None => {
            row.push(label.clone());
            true
        }
    })
}

impl SubjectType {
    /// Instantiates the subject's type and adds nothing to it. Also returns what each of the calls performs.
    pub fn declared(context: &LawContext, unifier: &mut Unifier, subject: &Subject) -> (Self, Vec<Vec<Type>>) {
        let mut type_ = unifier.instance(&context.signatures.variables[&subject.variable]);
        let (mut calls, mut performed) = (Vec::new(), Vec::new());
        while let Some((parameters, row, result)) = type_.function() {
            calls.push(parameters.to_vec());
            performed.push(row.labels());
            type_ = result.clone();
        }
        let (inside, outer) = (type_.parts[0].labels(), &type_.parts[type_.parts.len() / 2]);
        let (input, output) = match &*type_.parts {
            [_, input, _, output] => (input.clone(), output.clone()),
            _ => {
                let result = unifier.fresh();
                (result.clone(), result)
            }
        };
        let handled = subject.effects.iter().filter_map(|it| inside.iter().find(|label| label.effect() == Some(*it)));
        let (handled, outside, rest) = (handled.cloned().collect(), outer.labels(), outer.tail().clone());
        (Self { calls, handled, outside, offered: Vec::new(), rest, input, output }, performed)
    }

    /// Instantiates the subject's type, and adds to `outside` all that making and running it may perform.
    pub fn new(context: &LawContext, unifier: &mut Unifier, subject: &Subject) -> Self {
        let (mut typed, mut performed) = Self::declared(context, unifier, subject);
        let handled = &typed.handled;
        if subject.is_elaboration {
            // The row of a call is part of what its clause may perform.
            for id in subject.effects.iter().flat_map(|effect| context.program[*effect].operations()) {
                let Some(call) = context.operation(id).map(|signature| unifier.instance(signature)) else { continue };
                let mut others = Vec::new();
                for label in call.function().map_or(Vec::new(), |(_, row, _)| row.labels()) {
                    match handled.iter().find(|own| own.form == label.form) {
                        Some(own) => _ = unifier.unify(&label, own),
                        None => others.push(label),
                    }
                }
                performed.push(others);
            }
        }
        // A handler that lets what it is handed perform anything has to be lawful whatever that performs.
        let handed = if subject.is_elaboration { typed.calls.concat() } else { typed.handed(context) };
        let shares_rest = handed.iter().flat_map(|it| context.rows(it)).any(|row| *row.tail() == typed.rest);
        if shares_rest && typed.rest.form != Form::Closed {
            typed.offered.push(Type::new(Form::Label(context.foreign), []));
        }
        performed.push(typed.offered.clone());
        performed.iter().for_each(|labels| _ = include(unifier, &mut typed.outside, labels));
        typed
    }

    /// The types of all that a handler can be handed: its arguments, the result of its body, the
    /// arguments of the functions in its answer, and what passes through operations. The variables that
    /// belong to a call are left closed, since a clause can run such code only in place of that call.
    pub fn handed(&self, context: &LawContext) -> Vec<Type> {
        let mut handed = [self.calls.concat(), vec![self.input.clone()]].concat();
        for part in context.reach(&self.output) {
            handed.extend_from_slice(part.function().map_or(&[], |(parameters, ..)| parameters));
        }
        for label in self.inside() {
            let operations = label.effect().into_iter().flat_map(|effect| context.program[effect].operations());
            for signature in operations.filter_map(|id| context.operation(id)) {
                let mut arguments = label.parts.to_vec();
                arguments.resize(signature.variables, Type::new(Form::Closed, []));
                if let Some((parameters, _, result)) = signature.body.at(&arguments).function() {
                    handed.extend(parameters.iter().chain([result]).cloned());
                }
            }
        }
        handed
    }

    /// Whether a handler may run code that it is handed, and that performs effects which no type names.
    /// To run it, or to pass it on, is to have the end of its row elsewhere in the handler's type.
    pub fn may_run_anything(&self, context: &LawContext) -> bool {
        let shown = [self.inside(), vec![self.rest.clone(), self.output.clone()]].concat();
        let is_shown =
            |tail: &Type| tail.form == UNKNOWN_ROW || shown.iter().any(|it| it.any(&mut |part| part == tail));
        let mut rows = self.handed(context).into_iter().flat_map(|it| context.rows(&it));
        rows.any(|row| row.tail().form != Form::Closed && is_shown(row.tail()))
    }

    /// Adds what the functions in its answer perform when they are called.
    pub fn include_latent(&mut self, context: &LawContext, unifier: &mut Unifier) {
        for part in context.reach(&unifier.resolve(&self.output)) {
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

/// The types of a subject and of a law, unified so that the law can stand under the subject.
#[derive(Clone)]
pub struct LawTyping {
    pub unifier: Unifier,
    pub subject: SubjectType,
    /// The types of the law's parameters.
    pub parameters: Vec<Type>,
    /// The type of both sides.
    pub result: Type,
}

/// The parameters of `law`, its labels and its result, with new variables.
pub fn instance(context: &LawContext, unifier: &mut Unifier, law: LawId) -> Option<(Vec<Type>, Vec<Type>, Type)> {
    let type_ = unifier.instance(context.signatures.variables.get(&context.program[law].variable)?);
    type_.function().map(|(parameters, row, result)| (parameters.to_vec(), row.labels(), result.clone()))
}

impl LawTyping {
    /// Fits `law` to `subject`. The error says why it does not fit.
    pub fn new(context: &LawContext, subject: &Subject, law: LawId) -> Result<Self, String> {
        let mut unifier = Unifier::default();
        let mut typed = SubjectType::new(context, &mut unifier, subject);
        let (parameters, labels, result) = instance(context, &mut unifier, law).ok_or("the law's type is too large")?;
        let mut inside = typed.inside();
        if !include(&mut unifier, &mut inside, &labels) {
            return Err(format!("the law is about the effect at other types than `{}` has it", subject.name));
        }
        typed.outside = inside.split_off(typed.handled.len());
        typed.include_latent(context, &mut unifier);
        for given in &subject.given {
            if let Some((_, labels, _)) = instance(context, &mut unifier, *given) {
                include(&mut unifier, &mut typed.outside, &labels);
            }
        }
        Ok(Self { unifier, subject: typed, parameters, result })
    }
}
