//! The walks over expressions that do not depend on what is done at each node.
//!
//! None of them recurses over expressions, so a tree of any depth fits on the native stack.

use std::collections::BTreeSet;

use bumpalo::Bump;

use super::{Binary, CheckResults, Expr, ExprKind, Field, Handler, Literal, PatternKind, Statement, Unary, VariableId};
use crate::source::Span;

/// The bodies of the clauses of `handler`, with that of its return clause last.
pub fn bodies<'a>(handler: &'a Handler<'a>) -> impl Iterator<Item = &'a Expr<'a>> {
    handler.clauses.iter().map(|clause| &clause.body).chain(handler.on_return.iter().map(|arm| &arm.body))
}

/// The expressions directly within `node`, in the order in which they are written.
pub fn children<'a>(node: &'a Expr<'a>) -> Vec<&'a Expr<'a>> {
    use ExprKind as K;
    match node.kind {
        K::Error | K::Literal(_) | K::Variable(_) | K::Mention(..) => Vec::new(),
        K::Constructor(_) | K::Operation(_) | K::Native(_) => Vec::new(),
        K::Tuple(all) | K::HigherOrder(_, all) => all.iter().collect(),
        K::List(list) => [&list.cons].into_iter().chain(list.items).chain([&list.rest]).collect(),
        K::Function(function) => vec![&function.body],
        K::Call(callee, arguments) => [callee].into_iter().chain(arguments).collect(),
        K::Record(record) => record.values.iter().collect(),
        K::Field(field) => vec![&field.subject],
        K::Display(_, only) => vec![only],
        K::Unary(_, _, only) | K::Mask(_, only) | K::Region(only) | K::BareElab(_, only) => vec![only],
        K::Binary(_, _, both) | K::Handle(both) | K::Elab(both) => both.iter().collect(),
        K::If(first, otherwise) => first.iter().chain(otherwise).collect(),
        K::Match(value, arms) => {
            [value].into_iter().chain(arms.iter().flat_map(|arm| arm.guard.into_iter().chain([&arm.body]))).collect()
        }
        K::Block(statements, result) => {
            let of_statement = |statement: &'a Statement<'a>| match statement {
                Statement::Do(only) => vec![only],
                Statement::Let(bindings) => bindings.bindings().iter().map(|binding| &binding.value).collect(),
            };
            statements.iter().flat_map(of_statement).chain([result]).collect()
        }
        K::Handler(handler) => bodies(handler).collect(),
        K::Elaboration(elaboration) => elaboration.clauses.iter().map(|clause| &clause.body).collect(),
    }
}

/// The child at `index` among those that are evaluated, from left to right, before `node` does anything.
pub fn operand<'a>(node: &'a Expr<'a>, index: usize) -> Option<&'a Expr<'a>> {
    use ExprKind as K;
    let (first, middle, last) = match node.kind {
        K::Tuple(fields) => return fields.get(index),
        K::Record(record) => return record.values.get(index),
        K::Field(Field { subject: only, .. }) | K::Display(_, only) => (only, &[][..], None),
        K::Call(callee, arguments) => (callee, arguments, None),
        K::List(list) => (&list.cons, list.items, Some(&list.rest)),
        K::Binary(_, Binary::And | Binary::Or, [only, _]) | K::If([only, _], _) => (only, &[][..], None),
        K::Binary(_, _, [left, right]) => (left, &[][..], Some(right)),
        K::Unary(_, _, only) | K::Match(only, _) | K::Handle([only, _]) | K::Elab([only, _]) => (only, &[][..], None),
        _ => return None,
    };
    std::iter::once(first).chain(middle).chain(last).nth(index)
}

/// The place that stands for the pick at `index` of the bare `elab` at `span`. One may be picked twice, at other types.
pub fn place_of_pick(span: Span, index: usize) -> Span {
    Span { end: span.end.saturating_sub(index as u32).max(span.start), ..span }
}

/// What a bare `elab` means: its `body` under an explicit `elab` for each of `picks`, the outermost first.
pub fn explicit_elabs<'a>(arena: &'a Bump, picks: &[VariableId], body: &Expr<'a>, span: Span) -> &'a Expr<'a> {
    arena.alloc(picks.iter().enumerate().rfold(*body, |body, (index, pick)| {
        let pick = Expr { kind: ExprKind::Variable(*pick), span: place_of_pick(span, index) };
        Expr { kind: ExprKind::Elab(arena.alloc([pick, body])), span }
    }))
}

/// What is left of the match `node` once its first `count` arms have failed.
pub fn later_arms<'a>(arena: &'a Bump, node: &'a Expr<'a>, count: usize) -> &'a Expr<'a> {
    let ExprKind::Match(value, arms) = node.kind else { return node };
    arena.alloc(Expr { kind: ExprKind::Match(value, &arms[count..]), ..*node })
}

/// Yields `roots` and every expression within them, each before its children.
pub fn within<'a>(roots: impl IntoIterator<Item = &'a Expr<'a>>) -> impl Iterator<Item = &'a Expr<'a>> {
    let mut waiting = Vec::from_iter(roots);
    waiting.reverse();
    std::iter::from_fn(move || {
        let node = waiting.pop()?;
        waiting.extend(children(node).into_iter().rev());
        Some(node)
    })
}

/// The variables that `node` itself reads. A bare `elab` reads those that it picks, though it names none.
pub fn reads<'n>(node: &'n Expr, check_results: &'n CheckResults) -> &'n [VariableId] {
    match &node.kind {
        ExprKind::Variable(id) | ExprKind::Mention(_, id) => std::slice::from_ref(id),
        ExprKind::BareElab(id, _) => check_results.elaborations.get(id).map_or(&[], Vec::as_slice),
        _ => &[],
    }
}

/// The variables that `roots` read, wherever those are bound.
pub fn mentions<'a>(
    roots: impl IntoIterator<Item = &'a Expr<'a>>,
    check_results: &CheckResults,
) -> BTreeSet<VariableId> {
    within(roots).flat_map(|node| reads(node, check_results)).copied().collect()
}

/// The patterns of the arms of `node` and all their parts, if it is a `match`.
pub fn arm_patterns<'a>(node: &Expr<'a>) -> Vec<PatternKind<'a>> {
    let mut found = Vec::new();
    if let ExprKind::Match(_, arms) = node.kind {
        arms.iter().for_each(|arm| arm.pattern.each_part(&mut |part| found.push(part.kind)));
    }
    found
}

/// The literals within `roots`, including those that the arms of a `match` test for.
pub fn literals<'a>(roots: impl IntoIterator<Item = &'a Expr<'a>>) -> Vec<Literal<'a>> {
    let mut found = Vec::new();
    for node in within(roots) {
        match node.kind {
            ExprKind::Literal(literal) => found.push(literal),
            ExprKind::Unary(_, Unary::Negate, Expr { kind: ExprKind::Literal(Literal::Int(value)), .. }) => {
                found.push(Literal::Int(-value))
            }
            _ => found.extend(arm_patterns(node).into_iter().filter_map(|pattern| match pattern {
                PatternKind::Literal(literal) => Some(literal),
                _ => None,
            })),
        }
    }
    found
}
