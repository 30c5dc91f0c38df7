//! Where an operation goes: the clauses that can take it, and the one that does where the text tells.

use hefty_frontend::hefty::{Expr, ExprKind, OperationId, VariableId};
use hefty_frontend::index::Target;
use hefty_frontend::source::Span;

use super::names::{Binder, Binders};
use super::{Analysis, Place, Project, contains};

/// How many names, calls and blocks are looked through on the way to a handler. A `let rec` may lead in a circle.
const MOST_STEPS: usize = 32;

/// The operation and the head of each clause, if `node` is a handler or an elaboration.
pub(super) fn clauses(node: &Expr) -> Vec<(OperationId, Span)> {
    match node.kind {
        ExprKind::Handler(it) => it.clauses.iter().map(|clause| (clause.operation, clause.head)).collect(),
        ExprKind::Elaboration(it) => it.clauses.iter().map(|clause| (clause.operation, clause.head)).collect(),
        _ => Vec::new(),
    }
}

fn value_of<'a>(id: VariableId, binders: &Binders<'a>) -> Option<&'a Expr<'a>> {
    if let Binder::Let(value) = binders.get(&id)? { Some(value) } else { None }
}

/// The `handler` or the `elaboration` that `node` is sure to give.
fn installed<'a>(mut node: &'a Expr<'a>, binders: &Binders<'a>) -> Option<&'a Expr<'a>> {
    for _ in 0..MOST_STEPS {
        node = match node.kind {
            ExprKind::Handler(_) | ExprKind::Elaboration(_) => return Some(node),
            ExprKind::Variable(id) => value_of(id, binders)?,
            ExprKind::Call(inner, _) | ExprKind::Block(_, inner) => inner,
            ExprKind::Function(function) => &function.body,
            _ => return None,
        };
    }
    None
}

impl<'a> Analysis<'a> {
    /// The head of the clause that takes the call of `operation` whose name is at `name`, if the `handle` or the
    /// `elab` is in the same function and all that lies between is known.
    pub(super) fn route(&self, name: Span, operation: OperationId, binders: &Binders<'a>) -> Option<Span> {
        let effect = self.compiler.program[operation].effect;
        let is_higher_order = self.compiler.program[effect].name.is_higher_order();
        let mut around = self.nodes_around(name).into_iter();
        around.find(|node| match node.kind {
            ExprKind::Call(callee, _) => callee.span.end == name.end,
            ExprKind::HigherOrder(own, _) => own == operation,
            _ => false,
        })?;
        let mut masks = 0;
        for node in around {
            let candidates = match node.kind {
                ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_) | ExprKind::HigherOrder(..) => {
                    return None;
                }
                ExprKind::Mask(masked, _) if masked == effect => {
                    masks += 1;
                    continue;
                }
                ExprKind::Handle([own, body]) if !is_higher_order && contains(body.span, name) => vec![own],
                ExprKind::Elab([own, body]) if is_higher_order && contains(body.span, name) => vec![own],
                ExprKind::BareElab(id, _) if is_higher_order => {
                    let picks = self.compiler.program.check_results.elaborations.get(&id)?;
                    picks.iter().rev().map(|pick| value_of(*pick, binders)).collect::<Option<_>>()?
                }
                _ => continue,
            };
            for candidate in candidates {
                let known = installed(candidate, binders)?;
                match (clauses(known).into_iter().find(|clause| clause.0 == operation), known.kind) {
                    (None, _) => {}
                    // It is gone after its first operation, which need not be this one.
                    (_, ExprKind::Handler(handler)) if handler.is_shallow => return None,
                    (Some(_), _) if masks > 0 => masks -= 1,
                    (Some((_, head)), _) => return Some(head),
                }
            }
        }
        None
    }

    /// The clauses for the operation that is defined at `definition`, or the handlers and elaborations for the effect.
    fn implementations(&self, definition: &Place) -> Vec<Place> {
        let program = &self.compiler.program;
        let is_wanted = |span: Span| self.place(span).key() == definition.key();
        let mut found = Vec::new();
        for node in self.nodes_where(|_| true) {
            let (head, effects) = match node.kind {
                ExprKind::Handler(it) => (it.head, it.effects.to_vec()),
                ExprKind::Elaboration(it) => (it.head, it.effect_ids().collect()),
                _ => continue,
            };
            found.extend(effects.iter().any(|id| is_wanted(program[*id].name.span)).then_some(head));
            found.extend(clauses(node).into_iter().filter(|it| is_wanted(program[it.0].name.span)).map(|it| it.1));
        }
        found.into_iter().map(|span| self.place(span)).collect()
    }
}

impl Project<'_> {
    /// The clauses that can take the operation at `offset`, with the one that is sure to first. For an effect, its
    /// handlers or elaborations.
    pub fn implementations(&self, analysis: &mut Analysis, offset: usize) -> Vec<Place> {
        let mut occurrences = analysis.occurrences_at(offset).iter();
        let Some(&found) = occurrences.find(|it| matches!(it.target, Target::Operation(_) | Target::Effect(_))) else {
            return Vec::new();
        };
        let Some(definition) = analysis.definition(found.target).map(|span| analysis.place(span)) else {
            return Vec::new();
        };
        let mut places = Vec::new();
        // A handler may mention only the operations of its effect.
        self.each_analysis(analysis, &["handler", "elaboration"], |it| places.extend(it.implementations(&definition)));
        places.sort_by_key(Place::key);
        places.dedup_by_key(|place| place.key());
        if let Target::Operation(id) = found.target
            && let Some(sure) = analysis.route(found.span, id, &analysis.binders())
        {
            places.sort_by_key(|place| place.key() != analysis.place(sure).key());
        }
        places
    }
}
