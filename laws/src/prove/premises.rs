//! What a proof may take for granted, from the types of a subject and of the laws.
//!
//! The search needs some instance that can be typed, and narrows the types until it has one. A proof is
//! about every instance, so here nothing but the law itself may narrow them.

use crate::context::LawContext;
use crate::subjects::{Subject, claims};
use crate::types::{Form, Type, Unifier};
use crate::typing::{LawTyping, SubjectType, include, instance};
use hefty_frontend::hefty::{EffectId, Expr, ExprKind, LawId, OperationId, TypeId, walk};

/// How many types are looked at in search of a value.
const STEPS_FOR_A_VALUE: usize = 200;

#[derive(Clone, Default)]
pub struct Premises {
    /// Holds the variables of the types in the other fields.
    pub unifier: Unifier,
    /// The types of the law's parameters.
    pub parameters: Vec<Type>,
    /// The types of the arguments of each call that gives the subject.
    pub calls: Vec<Vec<Type>>,
    /// The type of the whole `handle`. An elaboration has none.
    pub answer: Option<Type>,
    /// The labels outside the subject whose types are known, the nearest of each effect first.
    pub outside: Vec<Type>,
    /// All that a handled computation may leave to the handlers outside.
    pub left_over: Vec<EffectId>,
    /// The laws that may be rewritten by, wherever their types fit.
    pub given: Vec<LawId>,
}

impl Premises {
    pub fn new(context: &LawContext, subject: &Subject, law: LawId, typing: &LawTyping) -> Option<Self> {
        let mut unifier = Unifier::default();
        let (typed, _) = SubjectType::declared(context, &mut unifier, subject);
        let (parameters, labels, _) = instance(context, &mut unifier, law)?;
        let mut inside = typed.inside();
        include(&mut unifier, &mut inside, &labels).then_some(())?;

        let may_assume = subject.is_elaboration || !may_see_through_given(context, subject, &typed);
        let is_usable =
            |given: &LawId| may_assume && is_assumed(context, subject, law, *given) && is_rule(context, *given);
        let resolved = |types: &[Type]| types.iter().map(|it| unifier.resolve(it)).collect::<Vec<_>>();
        Some(Self {
            parameters: resolved(&parameters),
            calls: typed.calls.iter().map(|types| resolved(types)).collect(),
            answer: (!subject.is_elaboration).then(|| unifier.resolve(&typed.output)),
            outside: inside.split_off(typed.handled.len()),
            left_over: left_over(context, &typed, typing),
            given: subject.given.iter().copied().filter(is_usable).collect(),
            unifier,
        })
    }

    /// With no subject, every operation of the theorem is left to the handlers outside.
    pub fn of_theorem(context: &LawContext, theorem: LawId) -> Option<Self> {
        let mut unifier = Unifier::default();
        let (parameters, outside, _) = instance(context, &mut unifier, theorem)?;
        let given = context.premises_of(theorem).into_iter().filter(|law| is_rule(context, *law)).collect();
        Some(Self { unifier, parameters, outside, given, ..Self::default() })
    }
}

fn left_over(context: &LawContext, typed: &SubjectType, typing: &LawTyping) -> Vec<EffectId> {
    let mut effects: Vec<EffectId> = typing.subject.outside.iter().filter_map(Type::effect).collect();
    let mut add = |effect: EffectId| effects.extend((!effects.contains(&effect)).then_some(effect));
    if typed.may_run_anything(context) {
        add(context.foreign);
    }
    for effect in typed.inside().iter().filter_map(Type::effect) {
        for id in context.program[effect].operations() {
            // Through `resume_with`, a clause may perform whatever the row of the call has.
            match context.operation(id).and_then(|it| it.body.function()) {
                Some((_, row, _)) => {
                    let mut others: Vec<EffectId> = row.labels().iter().filter_map(Type::effect).collect();
                    others.iter().position(|it| *it == effect).map(|own| others.remove(own));
                    others.into_iter().for_each(&mut add);
                }
                None => add(context.foreign),
            }
        }
    }
    effects
}

/// Whether a clause may resume under another handler of an effect of the `given` laws. That one need
/// not respect them, and would tell apart what they make equal.
fn may_see_through_given(context: &LawContext, subject: &Subject, typed: &SubjectType) -> bool {
    let effects: Vec<EffectId> = subject.given.iter().flat_map(|law| context.effects_of(*law)).collect();
    let needed = context.needed_by([subject.variable]);
    let code = needed.iter().flat_map(|index| context.declarations[*index].bindings.bindings());
    let is_handler = |it: Type| matches!(it.form, Form::Handler | Form::Elaboration);
    let mut has_rival = typed.handed(context).iter().flat_map(|it| context.reach(it)).any(is_handler);
    let (mut installs, is_call) = (false, |node: &Expr| matches!(node.kind, ExprKind::Call(..)));
    for node in walk::within(code.map(|binding| &binding.value)) {
        match node.kind {
            ExprKind::Handler(it) => has_rival |= it.effects.iter().any(|it| effects.contains(it)),
            ExprKind::Elaboration(it) => has_rival |= effects.iter().any(|effect| it.is_for(*effect)),
            ExprKind::Handle(_) | ExprKind::Elab(_) | ExprKind::BareElab(..) => installs = true,
            // Its elaboration may put any handler around an argument, in which a call may resume.
            ExprKind::HigherOrder(_, arguments) if walk::within(arguments).any(is_call) => return true,
            _ => {}
        }
    }
    installs && has_rival
}

/// Whether `given` is sure to hold where `law` stands. One that only the row of an operation assumes
/// holds around a call of that operation, and no further out than the nearest handler.
fn is_assumed(context: &LawContext, subject: &Subject, law: LawId, given: LawId) -> bool {
    let is_of_subject = subject.origins.iter().any(|origin| {
        let targets = if let ExprKind::Elaboration(it) = origin.kind { it.targets.labels } else { &[] };
        let claimed = claims(origin).into_iter().flat_map(|it| it.given);
        claimed.chain(targets.iter().flat_map(|label| label.laws)).any(|named| named.law == given)
    });
    let assumes = |id: OperationId| {
        let labels = context.program[id].result.row.into_iter().flat_map(|row| row.labels);
        labels.flat_map(|label| label.laws).any(|named| named.law == given)
    };
    let sides = &context.program[law].sides;
    let (mut waiting, mut is_called) = (Vec::from_iter(sides), false);
    while let Some(node) = waiting.pop() {
        match node.kind {
            ExprKind::HigherOrder(id, _) => is_called |= assumes(id),
            ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_) => {}
            ExprKind::Handle(_) | ExprKind::Mask(..) => {}
            _ => waiting.extend(walk::children(node)),
        }
    }
    let all_assume = subject.effects.iter().flat_map(|effect| context.program[*effect].operations()).all(assumes);
    is_of_subject || is_called || all_assume && !walk::within(sides).any(|it| matches!(it.kind, ExprKind::Handle(_)))
}

/// Whether `law` speaks only of the nearest handlers, has instances at all, and lets its computations
/// perform anything, as the trees of a proof do.
fn is_rule(context: &LawContext, law: LawId) -> bool {
    let signature = context.signatures.variables.get(&context.program[law].variable);
    let Some((parameters, row, _)) = signature.and_then(|it| it.body.function()) else { return false };
    let labels = row.labels();
    let is_unrestricted = |row: &Type| {
        let is_tied = labels.iter().any(|label| label.any(&mut |part| part == row.tail()));
        row.tail().form != Form::Closed
            && !is_tied
            && row.labels().iter().all(|label| label.parts.is_empty() || labels.contains(label))
    };
    let has_repeats = (1..labels.len()).any(|index| labels[..index].iter().any(|it| it.form == labels[index].form));
    !has_repeats
        && parameters.iter().all(|it| {
            (context.is_pure(it) || it.function().is_some_and(|(_, row, _)| is_unrestricted(row)))
                && has_value(context, it, &mut Vec::new(), &mut { STEPS_FOR_A_VALUE })
        })
}

/// Whether some value is sure to have this type, without one of the types `around` as a part.
fn has_value(context: &LawContext, it: &Type, around: &mut Vec<Form>, steps: &mut usize) -> bool {
    *steps = steps.saturating_sub(1);
    match it.form {
        _ if *steps == 0 => false,
        Form::Named(id) if id.index() < TypeId::BUILT_IN.len() => true,
        Form::Named(_) if around.contains(&it.form) => false,
        Form::Named(_) => {
            around.push(it.form);
            let constructors = context.constructors(it);
            let has_one =
                constructors.iter().any(|(_, fields)| fields.iter().all(|it| has_value(context, it, around, steps)));
            around.pop();
            has_one
        }
        Form::Tuple => it.parts.iter().all(|it| has_value(context, it, around, steps)),
        Form::Function => it.parts.last().is_some_and(|result| has_value(context, result, around, steps)),
        _ => true,
    }
}
