//! Random instances of a law: values for its parameters, a context around it, and the subject around that.

use super::build::{Builder, Typed};
use super::generate::when;
use super::observe::NO_VALUE;
use super::{Experiment, Run, search};
use crate::context::LawContext;
use crate::subjects::Subject;
use crate::types::{Form, Type};
use crate::typing::{LawTyping, SubjectType, include};
use crate::{Confirm, Effort, Verdict};
use hefty_frontend::hefty::{Expr, LawId, VariableId};

/// The experiment that runs both sides of one law under one subject.
struct Instances<'a> {
    subject: &'a Subject<'a>,
    law: LawId,
    variable: VariableId,
    typing: LawTyping,
}

pub fn test(context: &LawContext, subject: &Subject, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
    let instances = LawTyping::new(context, subject, law).map(|typing| Instances {
        subject,
        law,
        variable: context.program[law].variable,
        typing,
    });
    instances.map_or_else(Verdict::Untried, |instances| search(context, &instances, effort, confirm).into())
}

impl Instances<'_> {
    /// An elaboration has to be right in any larger program: one with effects that it never heard of,
    /// and one that uses other elaborations too.
    fn extend(&self, builder: &mut Builder, outside: &mut Vec<Type>) {
        let context = builder.context;
        if builder.random.chance(50) {
            include(&mut builder.unifier, outside, &[Type::new(Form::Label(context.foreign), [])]);
        }
        let is_companion = |it: &&Subject| {
            let is_apart = !it.effects.iter().any(|effect| self.subject.effects.contains(effect));
            it.is_elaboration && is_apart && context.visible.contains_key(&it.variable)
        };
        let companions: Vec<&Subject> = context.subjects.iter().filter(is_companion).collect();
        if builder.random.weighted(&[2, when(!companions.is_empty(), 1)]) > 0
            && let Some(companion) = builder.random.one_of(&companions)
        {
            let typed = SubjectType::new(context, &mut builder.unifier, companion);
            include(&mut builder.unifier, outside, &typed.handled);
        }
    }
}

/// A law at the types at which an instance has it.
#[derive(Clone, Copy)]
pub(super) struct Site<'s> {
    pub law: LawId,
    pub parameters: &'s [Type],
    /// The type of both sides.
    pub result: &'s Type,
    /// The type of the code around it.
    pub whole: &'s Type,
    /// Whether it may stand in an argument of a higher-order operation.
    pub may_nest: bool,
}

impl Site<'_> {
    /// Generates some statements, then one side of the law on all paths or on some, and perhaps more code that
    /// depends on its result.
    pub fn in_context<'t>(&self, builder: &mut Builder<'t>, side: usize) -> Option<Expr<'t>> {
        let (law, Self { parameters, result, whole, may_nest, .. }) = (&builder.context.program[self.law], *self);
        let is_last = !builder.random.chance(50) && builder.unifier.unify(result, whole);
        builder.settle(result);
        let mut statements = builder.statements(3);
        let values = builder.part(|builder| builder.values(parameters, 3))?;
        let bindings: Vec<_> =
            law.parameters.iter().zip(values).map(|(it, value)| builder.binding(*it, value)).collect();
        let mut hole = Typed { code: builder.block(&bindings, law.sides[side]), type_: result.clone() };
        if builder.random.chance(25) {
            hole.code = builder.part(|builder| builder.in_one_branch(&hole)).unwrap_or(hole.code);
        }
        if builder.random.weighted(&[3, when(may_nest, 1)]) > 0 {
            hole = builder.action(is_last.then_some(result), Some(&hole), 2).unwrap_or(hole);
        }
        if is_last {
            return Some(builder.block(&statements, hole.code));
        }
        statements.push(builder.statement(&hole));
        let rest = builder.computation(whole, 2)?;
        Some(builder.block(&statements, rest))
    }
}

impl Experiment for Instances<'_> {
    fn roots(&self) -> Vec<VariableId> {
        vec![self.subject.variable, self.variable]
    }

    fn build<'t>(&'t self, builder: &mut Builder<'t>, side: usize) -> Result<Typed<'t>, &'static str> {
        let LawTyping { unifier, subject: typed, parameters, result } = &self.typing;
        let (mut outside, mut given) = (typed.outside.clone(), self.subject.given.clone());
        builder.start(unifier);
        if self.subject.is_elaboration {
            builder.part(|builder| self.extend(builder, &mut outside));
        }
        let (elaborations, around) = builder.part(|builder| builder.elaborations(&mut outside, &mut given))?;
        builder.ambient = [&typed.handled[..], &around].concat();
        builder.favour(parameters);
        // An argument whose row is not the handler's may still perform, once the answer calls it.
        let is_open = |it: &Type| builder.context.rows(it).iter().any(|row| row.tail().form != Form::Closed);
        let is_lent = !self.subject.is_elaboration && typed.calls.iter().flatten().any(is_open);
        let mut typed = typed.clone();
        if is_lent {
            typed.offered = vec![Type::new(Form::Label(builder.context.foreign), [])];
        }
        let installed = builder.installed(self.subject, &typed)?;
        // A clause may put a handler around its argument, and that one need not respect `given` laws.
        let may_nest = self.subject.is_elaboration && given.is_empty() && self.subject.given.is_empty();
        let site = Site { law: self.law, parameters, result, whole: &typed.input, may_nest };
        let code = builder.part(|builder| builder.scoped(|builder| site.in_context(builder, side)));
        let code = code.ok_or(NO_VALUE)?;
        let body = if self.subject.is_elaboration {
            let seen = builder.observed(Typed { code, type_: typed.input.clone() });
            Typed { code: builder.elab(installed, seen.code), ..seen }
        } else {
            let code = builder.handle(installed, code);
            include(&mut builder.unifier, &mut outside, &typed.offered);
            typed.outside = outside;
            typed.include_latent(builder.context, &mut builder.unifier);
            outside = typed.outside;
            builder.observed(Typed { code, type_: typed.output })
        };
        let body = builder.part(|builder| builder.closed(body, &elaborations, outside, &given))?;
        let body = builder.with_contents(body);
        Ok(builder.finish(body))
    }

    fn outcome(&self, _: &Run, shown: &str) -> String {
        shown.to_owned()
    }
}
