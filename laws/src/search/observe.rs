//! Turns what a handler leaves into plain data: calls the functions in its answer, and handles the
//! effects that remain.

use super::build::{Builder, Typed, pattern};
use super::generate::when;
use crate::subjects::Subject;
use crate::types::{Form, Type, take_partner};
use crate::typing::{SubjectType, include};
use hefty_frontend::hefty::{
    Binary, EffectId, Expr, ExprKind, LawId, Literal, OperationId, PatternKind, TypeId, VariableId,
};

/// How far an answer that holds functions is taken apart.
const DEPTH: usize = 7;
const MOST_ELABORATIONS: usize = 5;

pub const NO_VALUE: &str = "it needs a value of a type of which none could be made up";

/// The type of an operation, as a handler of one label sees it. A part is `None` if it is polymorphic, so that each
/// call has its own.
pub(super) struct OperationType {
    pub id: OperationId,
    pub parameters: Vec<Option<Type>>,
    pub result: Option<Type>,
}

impl<'t> Builder<'t> {
    /// Builds the expression for the handler or elaboration: the subject, called with random arguments.
    pub fn installed(&mut self, subject: &Subject, typed: &SubjectType) -> Result<Expr<'t>, &'static str> {
        let (locals, mut code) = (std::mem::take(&mut self.locals), self.mention(subject.variable));
        let arguments = self.part(|this| {
            this.under(typed.offered.clone(), |this| {
                typed.calls.iter().map(|it| this.values(it, 4)).collect::<Option<Vec<_>>>()
            })
        });
        self.locals = locals;
        for arguments in arguments.ok_or(NO_VALUE)? {
            code = self.call(code.kind, &arguments);
        }
        Ok(code)
    }

    /// Turns `whole` into data that can be printed, by calling the functions and reading the references within it.
    /// Data stays as it is.
    pub fn observed(&mut self, whole: Typed<'t>) -> Typed<'t> {
        // Two answers may be observed in either order, so one must not be given what was made for the other.
        let mark = self.mutables.len();
        let seen = self.part(|this| this.observe(whole, DEPTH));
        self.mutables.truncate(mark);
        seen
    }

    fn observe(&mut self, whole: Typed<'t>, depth: usize) -> Typed<'t> {
        let type_ = self.unifier.resolve(&whole.type_);
        if self.context.is_data(&type_) {
            return whole;
        }
        let seen = match type_.function() {
            _ if depth == 0 || self.size > 1000 => None,
            Some((parameters, _, result)) => {
                self.under(Vec::new(), |this| this.values(parameters, 2)).map(|arguments| {
                    let code = self.call(whole.code.kind, &arguments);
                    self.observe(Typed { code, type_: result.clone() }, depth - 1)
                })
            }
            None if let Some(contents) = self.contents(&whole) => Some(self.observe(contents, depth - 1)),
            None if depth < DEPTH - 2 && !self.random.chance(80) => None,
            None => self.observe_fields(whole.code, &type_, depth - 1),
        };
        seen.unwrap_or_else(|| {
            let (statement, unit) = (self.binding(pattern(PatternKind::Any), whole.code), self.literal(Literal::Unit));
            Typed { code: self.block(&[statement], unit), type_: Type::unit() }
        })
    }

    fn observe_fields(&mut self, whole: Expr<'t>, type_: &Type, depth: usize) -> Option<Typed<'t>> {
        let cases = Some(self.cases(type_)).filter(|cases| !cases.is_empty())?;
        let mut seen = if type_.form == Form::Tuple { Type::unit() } else { self.declare("Seen") };
        let arms: Vec<_> = cases
            .into_iter()
            .map(|(constructor, types)| {
                let variables: Vec<VariableId> = types.iter().map(|_| self.variable()).collect();
                let fields = variables.iter().zip(types).map(|(id, type_)| {
                    let code = self.mention(*id);
                    self.part(|this| this.observe(Typed { code, type_ }, depth))
                });
                let fields: Vec<Typed> = fields.collect();
                let body = match constructor {
                    Some(id) => self.construct_new(&seen, self.context.program[id].name.text, &fields),
                    None => {
                        seen = Type::new(Form::Tuple, fields.iter().map(|field| field.type_.clone()));
                        self.tuple(&fields.iter().map(|field| field.code).collect::<Vec<_>>())
                    }
                };
                self.arm(constructor, &variables, body)
            })
            .collect();
        Some(Typed { code: self.matching(whole, &arms), type_: seen })
    }

    /// Picks an elaboration for each higher-order effect in `outside`, and replaces that effect by the
    /// elaboration's targets. Returns the elaborations from the innermost out, and every label that is handled on
    /// the way.
    pub fn elaborations(
        &mut self,
        outside: &mut Vec<Type>,
        given: &mut Vec<LawId>,
    ) -> Result<(Vec<Expr<'t>>, Vec<Type>), &'static str> {
        let (context, mut picked, mut handled) = (self.context, Vec::new(), Vec::new());
        let higher_order = |label: &Type| label.effect().filter(|it| context.is_higher_order(*it));
        let is_about = |law: &LawId, it: &Subject| context.effects_of(*law).iter().any(|id| it.effects.contains(id));
        while let Some(effect) = outside.iter().find_map(higher_order) {
            let fits = |it: &Subject| {
                it.effects.contains(&effect) && given.iter().all(|law| !is_about(law, it) || it.claim(*law).is_some())
            };
            let subject = self.part(|this| this.named(fits)).filter(|_| picked.len() < MOST_ELABORATIONS);
            let subject =
                subject.ok_or("it needs an elaboration of another effect, and no suitable one is in scope")?;
            let typed = SubjectType::new(context, &mut self.unifier, subject);
            let labels: Vec<Type> = typed.handled.iter().filter_map(|own| take_partner(outside, own)).collect();
            if !include(&mut self.unifier, &mut typed.handled.clone(), &labels)
                || !include(&mut self.unifier, outside, &typed.outside)
            {
                return Err("it needs an elaboration of another effect, and those in scope have other types");
            }
            given.retain(|law| !is_about(law, subject));
            given.extend(&subject.given);
            picked.push(self.installed(subject, &typed)?);
            handled.extend(labels);
        }
        Ok((picked, [handled, outside.clone()].concat()))
    }

    /// Picks a subject that can be named, and for which `is_wanted` holds.
    pub(super) fn named(&mut self, is_wanted: impl Fn(&Subject) -> bool) -> Option<&'t Subject<'t>> {
        let context = self.context;
        let fits = |it: &&Subject| {
            let has_name =
                context.visible.contains_key(&it.variable) || !it.module.is_empty() && !it.is_private_to_library;
            has_name && is_wanted(it)
        };
        self.random.one_of(&context.subjects.iter().filter(fits).collect::<Vec<_>>())
    }

    /// Puts `body` under `elaborations`, and under handlers for all of `outside` that respect `given`.
    pub fn closed(
        &mut self,
        mut body: Typed<'t>,
        elaborations: &[Expr<'t>],
        mut outside: Vec<Type>,
        given: &[LawId],
    ) -> Result<Typed<'t>, &'static str> {
        body.code = elaborations.iter().fold(body.code, |body, elaboration| self.elab(*elaboration, body));
        self.ambient.clear();
        let heaps = outside.extract_if(.., |label| self.context.is_heap_label(label)).count();
        if heaps > 1 {
            return Err("it needs two regions, and an instance has only the global one");
        }
        let mut bound: Vec<EffectId> = given.iter().flat_map(|law| self.context.effects_of(*law)).collect();
        while !outside.is_empty() {
            let (mut nearest, mut further): (Vec<Type>, _) = (Vec::new(), Vec::new());
            for label in outside {
                if nearest.iter().any(|it| it.form == label.form) { further.push(label) } else { nearest.push(label) }
            }
            let (lawful, mut free): (Vec<_>, Vec<_>) =
                nearest.into_iter().partition(|label| label.effect().is_some_and(|it| bound.contains(&it)));
            // A trace ends at an operation that it cannot answer, where a real handler goes on.
            free.retain(|label| {
                let labels = std::slice::from_ref(label);
                let is_stuck = self
                    .operation_types(labels)
                    .iter()
                    .any(|it| it.result.is_none() && !self.context.never_returns(it.id));
                let real = self.part(|this| {
                    (this.random.weighted(&[1, when(is_stuck, 2)]) > 0).then(|| this.under_named(&body, labels, &[]))?
                });
                real.map(|real| body = real).is_none()
            });
            if !free.is_empty() {
                body = self.part(|this| this.traced(&body, &free));
            }
            // The lawful handler goes outermost, so that it meets only its own effects and the global region's.
            if !lawful.is_empty() {
                let model = self.part(|this| this.under_model(&body, &lawful, given, heaps == 0));
                body = model.ok_or("no handler was found that respects its `given` laws")?;
            }
            (outside, bound) = (further, Vec::new());
        }
        Ok(body)
    }

    pub(super) fn operation_types(&self, labels: &[Type]) -> Vec<OperationType> {
        let context = self.context;
        let of_label = |label: Type| {
            let operations = label.effect().into_iter().flat_map(|effect| context.program[effect].operations());
            operations.map(move |id| {
                let is_own = |part: &Type| matches!(part.form, Form::Variable(index) if index >= label.parts.len());
                let at_label = |it: &Type| (!it.any(&mut |part| is_own(part))).then(|| it.at(&label.parts));
                match context.operation(id).and_then(|it| it.body.function()) {
                    Some((parameters, _, result)) => OperationType {
                        id,
                        parameters: parameters.iter().map(at_label).collect(),
                        result: at_label(result),
                    },
                    None => {
                        OperationType { id, parameters: vec![None; context.program[id].parameters.len()], result: None }
                    }
                }
            })
        };
        labels.iter().map(|label| self.unifier.resolve(label)).flat_map(of_label).collect()
    }

    /// Makes a variable for each argument of an operation. Those that are data become locals, and are also returned
    /// as expressions.
    pub(super) fn arguments(&mut self, operation: &OperationType) -> (Vec<VariableId>, Vec<Typed<'t>>) {
        let mut data = Vec::new();
        let variables = operation.parameters.iter().map(|type_| match type_ {
            Some(type_) if self.context.is_data(type_) => {
                let variable = self.local(type_);
                data.push(Typed { code: self.mention(variable), type_: type_.clone() });
                variable
            }
            _ => self.variable(),
        });
        (variables.collect(), data)
    }

    /// Puts `body` under a handler that resumes each operation at most once and records it in a trace. The answers
    /// may depend on how many operations came before.
    fn traced(&mut self, body: &Typed<'t>, labels: &[Type]) -> Typed<'t> {
        let (trace, operations) = (self.declare("Trace"), self.operation_types(labels));
        let has_answers = operations.iter().any(|it| it.result.as_ref().is_some_and(|result| !result.is_unit()));
        let handler = self.scoped(|this| {
            let count =
                (this.random.weighted(&[1, when(has_answers, 4)]) > 0).then(|| this.local(&Type::named(TypeId::INT)));
            let result = this.variable();
            let field = Typed { code: this.mention(result), type_: body.type_.clone() };
            let on_return = (result, this.construct_new(&trace, "done", &[field]));
            let clauses = operations.iter().map(|operation| {
                this.scoped(|this| {
                    let ((parameters, mut fields), resume) = (this.arguments(operation), this.variable());
                    if let Some(answer) = operation.result.as_ref().and_then(|result| this.answer(result, count)) {
                        let next = count.map(|count| {
                            let (count, one) = (this.mention(count), this.literal(Literal::Int(1)));
                            this.binary(Binary::Add, count, one)
                        });
                        let code =
                            this.call(ExprKind::Variable(resume), &Vec::from_iter([answer].into_iter().chain(next)));
                        fields.push(Typed { code, type_: trace.clone() });
                    }
                    let entry = this.construct_new(&trace, this.context.program[operation.id].name.text, &fields);
                    this.clause(operation.id, &parameters, resume, entry)
                })
            });
            let (clauses, state) = (clauses.collect::<Vec<_>>(), count.map(|it| (it, this.literal(Literal::Int(0)))));
            this.handler(state, &[], Some(on_return), &clauses)
        });
        Typed { code: self.handle(handler, body.code), type_: trace }
    }

    /// Generates the answer to an operation, which may differ with the `count` of earlier operations.
    fn answer(&mut self, type_: &Type, count: Option<VariableId>) -> Option<Expr<'t>> {
        self.part(|this| {
            let mut answer = this.value(type_, 2)?;
            for turn in (0..5).rev() {
                let Some(count) = count.filter(|_| !type_.is_unit() && this.random.chance(50)) else { continue };
                let (count, turn, other) =
                    (this.mention(count), this.literal(Literal::Int(turn)), this.value(type_, 2)?);
                let test = this.binary(Binary::Equal, count, turn);
                answer = this.branch(test, other, answer);
            }
            Some(answer)
        })
    }
}
