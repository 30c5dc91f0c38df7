//! Finds the named handlers and elaborations, and the laws that each is held against.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::LawContext;
use crate::types::{Form, Type, take_partner};
use hefty_frontend::hefty::{
    Claims, Declaration, EffectId, Expr, ExprKind, Handler, Law, LawId, Let, Liveness, NamedLaw, Program, Purpose,
    Statement, VariableId, walk,
};
use hefty_frontend::source::Span;

/// A top-level variable that holds a handler or an elaboration, or a function that gives one.
pub struct Subject<'a> {
    pub name: String,
    /// The path of its module, ending in `::` unless it is empty.
    pub module: &'a str,
    pub is_library: bool,
    /// Whether the library declares it without `pub`, so that no program can name it.
    pub is_private_to_library: bool,
    pub is_elaboration: bool,
    pub(crate) variable: VariableId,
    /// The effects that it handles or elaborates, in the order of their numbers.
    pub(crate) effects: Vec<EffectId>,
    /// The laws that it claims.
    pub(crate) respects: Vec<NamedLaw>,
    /// The laws that it may assume of the handlers around it.
    pub(crate) given: Vec<LawId>,
    /// The `handler` and `elaboration` expressions that it can come from.
    pub(crate) origins: Vec<&'a Expr<'a>>,
}

impl<'a> Subject<'a> {
    /// Where it claims `law`, if it does.
    pub fn claim(&self, law: LawId) -> Option<Span> {
        self.respects.iter().find(|named| named.law == law).map(|named| named.span)
    }

    pub(crate) fn handlers(&self) -> impl Iterator<Item = &'a Handler<'a>> {
        self.origins.iter().filter_map(|origin| if let ExprKind::Handler(it) = origin.kind { Some(it) } else { None })
    }
}

pub(crate) fn claims<'a>(node: &Expr<'a>) -> Option<Claims<'a>> {
    match node.kind {
        ExprKind::Handler(it) => Some(it.claims),
        ExprKind::Elaboration(it) => Some(it.claims),
        _ => None,
    }
}

/// The handlers and elaborations outside the library that claim a law.
pub(crate) fn claimants<'a>(declarations: &[Declaration<'a>]) -> impl Iterator<Item = (&'a Expr<'a>, Claims<'a>)> {
    let own = declarations.iter().filter(|declaration| !declaration.is_library);
    let nodes = walk::within(own.flat_map(|it| it.bindings.bindings()).map(|binding| &binding.value));
    nodes.filter_map(|node| Some((node, claims(node).filter(|claims| !claims.respects.is_empty())?)))
}

/// Whether anything outside the library claims a law or states a theorem. This is far cheaper than a [`LawContext`].
pub fn has_claims(program: &Program) -> bool {
    let is_own = |law: &Law| program[law.variable].declaration.is_some_and(|it| !program.declarations[it].is_library);
    program.laws.iter().any(|law| law.premises.is_some() && is_own(law))
        || !program.laws.is_empty() && claimants(&program.declarations).next().is_some()
}

/// The type that is left once a curried function has been given all its arguments.
fn last_result(it: &Type) -> &Type {
    it.function().map_or(it, |(.., result)| last_result(result))
}

impl<'a> LawContext<'a> {
    pub(crate) fn find_subjects(&self) -> Vec<Subject<'a>> {
        let values = self.declarations.iter().filter(|declaration| declaration.purpose == Purpose::Value);
        let subjects = values.flat_map(|declaration| {
            declaration.bindings.variables().filter_map(move |variable| {
                let type_ = last_result(&self.signatures.variables.get(&variable)?.body);
                let is_console = self.program.console_handlers().any(|console| console == variable);
                if is_console || !matches!(type_.form, Form::Handler | Form::Elaboration) {
                    return None;
                }
                let qualified = || format!("{}{}", declaration.module, self.program[variable].name.text);
                let mut subject = Subject {
                    name: self.visible.get(&variable).map_or_else(qualified, |name| (*name).to_owned()),
                    module: declaration.module,
                    is_library: declaration.is_library,
                    is_private_to_library: declaration.is_library && !declaration.is_public,
                    is_elaboration: matches!(type_.form, Form::Elaboration),
                    variable,
                    effects: Vec::new(),
                    respects: Vec::new(),
                    given: Vec::new(),
                    origins: self.origins(variable),
                };
                self.gather_claims(&mut subject, type_);
                Some(subject)
            })
        });
        subjects.collect()
    }

    /// Follows results, calls and names back to the expressions that make a handler or an elaboration.
    fn origins(&self, variable: VariableId) -> Vec<&'a Expr<'a>> {
        let (mut local, mut seen, mut origins) = (FxHashMap::default(), FxHashSet::default(), Vec::new());
        let bound = |bindings: Let<'a>| {
            let bindings = bindings.bindings().iter();
            bindings.filter_map(|binding| Some((binding.pattern.variable()?, &binding.value)))
        };
        let global = |id: VariableId| {
            let mut all = bound(self.declarations[self.program[id].declaration?].bindings);
            all.find_map(|(own, value)| (own == id).then_some(value))
        };
        let mut waiting = Vec::from_iter(global(variable));
        while let Some(node) = waiting.pop() {
            match node.kind {
                ExprKind::Handler(_) | ExprKind::Elaboration(_) => origins.push(node),
                ExprKind::Variable(id) if seen.insert(id) => waiting.extend(local.get(&id).copied().or(global(id))),
                ExprKind::Function(function) => waiting.push(&function.body),
                ExprKind::Call(callee, _) => waiting.push(callee),
                ExprKind::Match(_, arms) => waiting.extend(arms.iter().rev().map(|arm| &arm.body)),
                ExprKind::If(..) => waiting.extend(walk::children(node).into_iter().skip(1).rev()),
                ExprKind::Block(statements, result) => {
                    for statement in statements {
                        if let Statement::Let(bindings) = statement {
                            local.extend(bound(*bindings));
                        }
                    }
                    waiting.push(result);
                }
                _ => {}
            }
        }
        origins
    }

    fn gather_claims(&self, subject: &mut Subject<'a>, type_: &Type) {
        let (mut effects, mut given) = (BTreeSet::new(), Vec::<NamedLaw>::new());
        for origin in &subject.origins {
            match origin.kind {
                ExprKind::Handler(handler) => effects.extend(handler.effects),
                ExprKind::Elaboration(elaboration) => {
                    effects.extend(elaboration.effect_ids());
                    // The handlers around a call must respect what its row assumes, so those laws are given too.
                    let operations = elaboration.effect_ids().flat_map(|id| self.program[id].operations());
                    let rows = operations.filter_map(|id| self.program[id].result.row).chain([elaboration.targets]);
                    let labels = rows.flat_map(|row| row.labels).filter(|it| !elaboration.is_for(it.effect));
                    given.extend(labels.flat_map(|label| label.laws));
                }
                _ => {}
            }
            if let Some(claims) = claims(origin) {
                subject.respects.extend(claims.respects);
                given.extend(claims.given);
            }
        }
        if effects.is_empty() {
            let (mut inside, outside) = (type_.parts[0].labels(), type_.parts[type_.parts.len() / 2].labels());
            for label in outside {
                take_partner(&mut inside, &label);
            }
            effects.extend(inside.iter().filter_map(Type::effect));
        }
        subject.effects = effects.into_iter().collect();
        subject.given = given.iter().map(|named| named.law).collect::<BTreeSet<_>>().into_iter().collect();
    }

    /// Where the name of `subject` is bound.
    pub fn subject_span(&self, subject: &Subject) -> Span {
        self.program[subject.variable].name.span
    }

    /// Lists the laws that `subject` claims or that are in scope for its effects, in the order declared. A law that
    /// mentions a higher-order effect is tried only on elaborations, unless it is claimed.
    pub fn laws_for(&self, subject: &Subject) -> Vec<LawId> {
        let applies = |law: &LawId| {
            let (effects, home) = (self.effects_of(*law), self.program[*law].module);
            let is_in_scope = self.visible_laws.contains(law) || !home.is_empty() && subject.module.starts_with(home);
            let is_of_its_order = subject.is_elaboration || !effects.iter().any(|it| self.is_higher_order(*it));
            effects.iter().any(|effect| subject.effects.contains(effect))
                && (subject.claim(*law).is_some() || is_in_scope && is_of_its_order)
        };
        (0..self.program.laws.len()).map(LawId::new).filter(applies).collect()
    }

    /// The indices of the declarations that `roots` need, in the order in which they run.
    pub(crate) fn needed_by(&self, roots: impl IntoIterator<Item = VariableId>) -> BTreeSet<usize> {
        Liveness::needed(self.declarations, roots.into_iter().filter_map(|id| self.program[id].declaration))
    }
}
