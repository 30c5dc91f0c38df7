//! Walks over expressions.

use std::collections::BTreeSet;

use super::{CheckResults, Expr, ExprKind, Handler, Literal, Pattern, PatternKind, Statement, Unary, VariableId};

pub fn bodies<'a>(handler: &'a Handler<'a>) -> impl Iterator<Item = &'a Expr<'a>> {
    handler.clauses.iter().map(|clause| &clause.body).chain(handler.on_return.iter().map(|arm| &arm.body))
}

/// In the order in which they are written.
pub fn children<'a>(node: &'a Expr<'a>) -> Vec<&'a Expr<'a>> {
    use ExprKind as K;
    match node.kind {
        K::Error | K::Literal(_) | K::Variable(_) | K::Mention(..) => Vec::new(),
        K::Constructor(_) | K::Operation(_) | K::Native(_) => Vec::new(),
        K::Tuple(all) | K::HigherOrder(_, all) => all.iter().collect(),
        K::List(list) => [&list.cons].into_iter().chain(list.items).chain([&list.rest]).collect(),
        K::Function(function) => vec![&function.body],
        K::Call(callee, arguments) => [callee].into_iter().chain(arguments).collect(),
        K::Unary(_, _, only) | K::Mask(_, only) | K::BareElab(_, only) => vec![only],
        K::Binary(_, _, both) | K::Handle(both) | K::Elab(both) => both.iter().collect(),
        K::If(first, otherwise) => first.iter().chain(otherwise).collect(),
        K::Match(value, arms) => [value].into_iter().chain(arms.iter().map(|arm| &arm.body)).collect(),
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

/// `roots` and every expression within them, each before its children.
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

/// Those in patterns too.
pub fn literals<'a>(roots: impl IntoIterator<Item = &'a Expr<'a>>) -> Vec<Literal<'a>> {
    let mut found = Vec::new();
    for node in within(roots) {
        match node.kind {
            ExprKind::Literal(literal) => found.push(literal),
            ExprKind::Unary(_, Unary::Negate, Expr { kind: ExprKind::Literal(Literal::Int(value)), .. }) => {
                found.push(Literal::Int(-value))
            }
            ExprKind::Match(_, arms) => arms.iter().for_each(|arm| {
                arm.pattern.each_part(&mut |part: &Pattern<'a>| {
                    if let PatternKind::Literal(literal) = part.kind {
                        found.push(literal);
                    }
                });
            }),
            _ => {}
        }
    }
    found
}
