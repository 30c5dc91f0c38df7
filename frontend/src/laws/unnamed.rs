//! The handlers and elaborations that claim laws where they are used, with no top-level name.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::study::Study;
use super::subjects::claimants;
use super::walk;
use crate::hefty::{Expr, ExprKind, Let, NamedLaw, Pattern, Step, VariableId};
use crate::source::Span;

pub struct Unnamed {
    pub span: Span,
    pub respects: Vec<NamedLaw>,
    /// An expression that gives it at the end of the program, unless it needs what cannot be named there.
    pub moved: Option<String>,
}

/// What gives a local variable its value.
#[derive(Clone, Copy)]
enum Binder<'a> {
    Let(Let<'a>),
    /// Of a function, a handler or a clause. It has the variable alone, perhaps with a type.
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
            ExprKind::Block(steps, _) => {
                for step in steps {
                    if let Step::Let(it) = *step {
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

impl<'a> Study<'a> {
    /// Those of the program's own files.
    pub fn unnamed_claimants(&self) -> Vec<Unnamed> {
        let named: FxHashSet<Span> = self.subjects.iter().flat_map(|it| &it.origins).map(|it| it.span).collect();
        let mut found = Vec::new();
        for declaration in self.declarations {
            let all = claimants(std::slice::from_ref(declaration));
            let unnamed: Vec<_> = all.filter(|(node, _)| !named.contains(&node.span)).collect();
            if unnamed.is_empty() {
                continue;
            }
            let binders = declaration.bindings.bindings().iter().flat_map(|it| binders(&it.value)).collect();
            found.extend(unnamed.into_iter().map(|(node, claims)| Unnamed {
                span: node.span,
                respects: claims.respects.to_vec(),
                moved: self.moved(node, &binders),
            }));
        }
        found
    }

    /// The text of `node`, inside copies of the `let`s that it needs and a function for each other local.
    /// They nest in the order of the source, so each name keeps its meaning.
    fn moved(&self, node: &'a Expr<'a>, binders: &FxHashMap<VariableId, Binder<'a>>) -> Option<String> {
        let (mut openings, mut waiting) = (BTreeMap::new(), vec![node]);
        while let Some(part) = waiting.pop() {
            for inner in walk::within([part]) {
                let (ExprKind::Variable(id) | ExprKind::Mention(_, id)) = inner.kind else { continue };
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
                            format!("{{ {} ", self.text_of(group))
                        });
                    }
                    other => {
                        let written = match other {
                            Some(Binder::Parameter(pattern)) => self.sources.text(pattern.span),
                            _ => name.text,
                        };
                        openings.insert((name.span.start, name.text), format!("fn({written}) {{ "));
                    }
                }
            }
        }
        let closings = " }".repeat(openings.len());
        Some(format!("{}{}{closings}", String::from_iter(openings.into_values()), self.sources.text(node.span)))
    }

    fn text_of(&self, group: Let) -> String {
        let text = |span| self.sources.text(span);
        let each = group.bindings().iter().map(|it| format!("{} = {}", text(it.pattern.span), text(it.value.span)));
        let keyword = if matches!(group, Let::Recursive(_)) { "let rec" } else { "let" };
        format!("{keyword} {};", each.collect::<Vec<_>>().join(" and "))
    }
}
