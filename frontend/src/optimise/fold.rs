//! Operations on constants. One that would fail is left to fail when it runs.

use bumpalo::Bump;

use crate::core::{Action, Application, Constant, Expr, Operator, Test};
use crate::syntax::Literal;

/// Longer strings are joined at run time, or a chain of joins would double without end here.
const LONGEST_JOIN: usize = 256;

pub(super) fn fold<'a>(arena: &'a Bump, action: Action, operands: &[Expr<'a>]) -> Option<Expr<'a>> {
    let literal = match (action, operands) {
        (Action::Not, [Expr::Application(Application { action: Action::Not, operands: [inner], .. })]) => {
            return Some(*inner);
        }
        // Its handler has been removed, which it would not have been with a cleanup within it.
        (Action::Abandon, [Expr::Constant(_)]) => Literal::Unit,
        (Action::Not, [operand]) => Literal::Bool(!operand.to_bool()?),
        (Action::Test(Test::Equal), [Expr::Constant(left), Expr::Constant(right)]) => Literal::Bool(left == right),
        (_, &[Expr::Constant(Constant::Literal(left)), Expr::Constant(Constant::Literal(right))]) => {
            match (action, left, right) {
                (Action::Test(Test::Less), Literal::Int(left), Literal::Int(right)) => Literal::Bool(left < right),
                (Action::Test(Test::LessOrEqual), Literal::Int(left), Literal::Int(right)) => {
                    Literal::Bool(left <= right)
                }
                (Action::Compute(operator), Literal::Int(left), Literal::Int(right)) => {
                    Literal::Int(arithmetic(operator, left, right)?)
                }
                (Action::Compute(Operator::Concatenate), Literal::Text(left), Literal::Text(right))
                    if left.len() + right.len() <= LONGEST_JOIN =>
                {
                    Literal::Text(arena.alloc_str(&[left, right].concat()))
                }
                _ => return None,
            }
        }
        _ => return None,
    };
    Some(Expr::literal(literal))
}

fn arithmetic(operator: Operator, left: i64, right: i64) -> Option<i64> {
    let result = match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left.checked_mul(right)?,
        Operator::Divide if right > 0 => left.div_euclid(right),
        Operator::Modulo if right > 0 => left.rem_euclid(right),
        _ => return None,
    };
    (hefty_bytecode::MIN_INT..=hefty_bytecode::MAX_INT).contains(&result).then_some(result)
}
