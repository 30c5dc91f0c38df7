//! The handlers and elaborations that claim laws where they are used, with no top-level name.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::LawContext;
use crate::subjects::{Subject, claimants, claims};
use hefty_frontend::hefty::{
    self, ConstructorId, EffectId, Expr, ExprKind, LawId, Let, NamedLaw, OperationId, Pattern, PatternKind, Statement,
    VariableId, walk,
};
use hefty_frontend::source::Span;

/// A handler or an elaboration that claims a law, and that no top-level variable holds.
pub struct UnnamedClaimant {
    pub span: Span,
    pub respects: Vec<NamedLaw>,
    /// An expression that evaluates to it at the end of the program. There is none if it needs something that
    /// cannot be named there.
    pub moved: Option<String>,
    /// What the text of `moved` meant where it was written. The copy is checked only if it means the same.
    resolutions: Vec<Resolution>,
}

/// A fact about an expression that depends on where it stands. A later declaration may hide a name, and the code
/// around an operator may be all that makes its numbers `Float`s.
#[derive(PartialEq)]
enum Resolution {
    Variable(VariableId),
    Constructor(ConstructorId),
    Operation(OperationId),
    Effect(EffectId),
    Law(LawId),
    Operands(Option<hefty::TypeId>),
    Subject(hefty::Subject),
    /// A bare `elab` picks this many elaborations.
    Picks(usize),
}

/// What gives a local variable its value.
#[derive(Clone, Copy)]
enum Binder<'a> {
    Let(Let<'a>),
    /// A parameter of a function, a handler or a clause, which is just the variable and perhaps its type.
    Parameter(&'a Pattern<'a>),
}

/// The variables within `root` that are bound by a `let`, or are whole parameters.
fn binders<'a>(root: &'a Expr<'a>) -> FxHashMap<VariableId, Binder<'a>> {
    let mut found = FxHashMap::default();
    for node in walk::within([root]) {
        let parameters: Vec<&Pattern> = match node.kind {
            ExprKind::Function(function) => function.parameters.iter().collect(),
            ExprKind::Handler(handler) => {
                let of_clauses = handler.clauses.iter().flat_map(|clause| clause.parameters);
                handler.parameters.into_iter().flatten().chain(of_clauses).collect()
            }
            ExprKind::Block(statements, _) => {
                for statement in statements {
                    if let Statement::Let(it) = *statement {
                        found.extend(it.variables().map(|id| (id, Binder::Let(it))));
                    }
                }
                continue;
            }
            _ => continue,
        };
        found.extend(parameters.into_iter().filter_map(|it| Some((it.variable()?, Binder::Parameter(it)))));
    }
    found
}

impl<'a> LawContext<'a> {
    /// Finds the unnamed claimants in the program's own files.
    pub fn unnamed_claimants(&self) -> Vec<UnnamedClaimant> {
        let named: FxHashSet<Span> = self.subjects.iter().flat_map(|it| &it.origins).map(|it| it.span).collect();
        let mut found = Vec::new();
        for declaration in self.declarations {
            let all = claimants(std::slice::from_ref(declaration));
            let unnamed: Vec<_> = all.filter(|(node, _)| !named.contains(&node.span)).collect();
            if unnamed.is_empty() {
                continue;
            }
            let binders = declaration.bindings.bindings().iter().flat_map(|it| binders(&it.value)).collect();
            found.extend(unnamed.into_iter().map(|(node, claims)| {
                let (moved, resolutions) = self.moved(node, &binders).unzip();
                let resolutions = resolutions.unwrap_or_default();
                UnnamedClaimant { span: node.span, respects: claims.respects.to_vec(), moved, resolutions }
            }));
        }
        found
    }

    /// Whether the declaration of `copy` means what `unnamed` did, in the program that this one extends.
    pub fn is_copy(&self, copy: &Subject<'a>, unnamed: &UnnamedClaimant) -> bool {
        let declaration = self.program[copy.variable].declaration.map(|index| &self.declarations[index]);
        let values = declaration.into_iter().flat_map(|it| it.bindings.bindings()).map(|binding| &binding.value);
        self.resolutions(values) == unnamed.resolutions
    }

    fn resolutions(&self, roots: impl IntoIterator<Item = &'a Expr<'a>>) -> Vec<Resolution> {
        let (check_results, mut found) = (&self.program.check_results, Vec::new());
        for node in walk::within(roots) {
            let read = walk::reads(node, check_results);
            found.extend(
                read.iter().filter(|id| self.program[**id].declaration.is_some()).map(|id| Resolution::Variable(*id)),
            );
            let laws = claims(node).into_iter().flat_map(|it| it.respects.iter().chain(it.given));
            found.extend(laws.map(|named| Resolution::Law(named.law)));
            match node.kind {
                ExprKind::Constructor(id) => found.push(Resolution::Constructor(id)),
                ExprKind::Operation(id) | ExprKind::HigherOrder(id, _) => found.push(Resolution::Operation(id)),
                ExprKind::Mask(effect, _) => found.push(Resolution::Effect(effect)),
                ExprKind::Handler(it) => found.extend(it.effects.iter().copied().map(Resolution::Effect)),
                ExprKind::Elaboration(it) => found.extend(it.effect_ids().map(Resolution::Effect)),
                ExprKind::BareElab(..) => found.push(Resolution::Picks(read.len())),
                ExprKind::Unary(id, ..) | ExprKind::Binary(id, ..) => {
                    found.push(Resolution::Operands(check_results.operands.get(&id).copied()))
                }
                ExprKind::Record(record) => found.push(Resolution::Constructor(record.constructor)),
                ExprKind::Field(field) => found.push(Resolution::Subject(check_results.subjects[&field.node])),
                ExprKind::Match(..) => found.extend(walk::arm_patterns(node).into_iter().filter_map(|it| match it {
                    PatternKind::Constructor(id, _) => Some(Resolution::Constructor(id)),
                    _ => None,
                })),
                _ => {}
            }
        }
        found
    }

    /// Wraps the text of `node` in copies of the `let`s that it needs, and in a function for each other local
    /// variable. The wrappers nest in the order of the source, so each name keeps its meaning.
    fn moved(
        &self,
        node: &'a Expr<'a>,
        binders: &FxHashMap<VariableId, Binder<'a>>,
    ) -> Option<(String, Vec<Resolution>)> {
        let (mut openings, mut waiting) = (BTreeMap::new(), vec![node]);
        while let Some(part) = waiting.pop() {
            let reads = |inner: &'a Expr<'a>| {
                walk::reads(inner, &self.program.check_results).iter().map(move |id| (inner, *id))
            };
            for (inner, id) in walk::within([part]).flat_map(reads) {
                let name = self.program[id].name;
                if self.visible.contains_key(&id) || (part.span.start..part.span.end).contains(&name.span.start) {
                    continue;
                }
                // The argument of an elaboration's clause is a computation, which no parameter can be.
                if self.program[id].declaration.is_some() || matches!(inner.kind, ExprKind::Mention(..)) {
                    return None;
                }
                match binders.get(&id) {
                    Some(&Binder::Let(group)) => {
                        _ = openings.entry((group.bindings()[0].pattern.span.start, "")).or_insert_with(|| {
                            waiting.extend(group.bindings().iter().map(|binding| &binding.value));
                            (format!("{{ {} ", self.text_of(group)), group.bindings())
                        });
                    }
                    other => {
                        let written = match other {
                            Some(Binder::Parameter(pattern)) => self.sources.text(pattern.span),
                            _ => name.text,
                        };
                        openings.insert((name.span.start, name.text), (format!("fn({written}) {{ "), &[]));
                    }
                }
            }
        }
        let closings = " }".repeat(openings.len());
        let copied = openings.values().flat_map(|(_, bindings)| *bindings).map(|binding| &binding.value);
        let resolutions = self.resolutions(copied.chain([node]));
        let openings: String = openings.into_values().map(|(text, _)| text).collect();
        Some((format!("{openings}{}{closings}", self.sources.text(node.span)), resolutions))
    }

    fn text_of(&self, group: Let) -> String {
        let text = |span| self.sources.text(span);
        let each = group.bindings().iter().map(|it| format!("{} = {}", text(it.pattern.span), text(it.value.span)));
        let keyword = if matches!(group, Let::Recursive(_)) { "let rec" } else { "let" };
        format!("{keyword} {};", each.collect::<Vec<_>>().join(" and "))
    }
}
