//! Nested patterns to tests of one shape at a time.
//!
//! Neighbouring arms that test the same value share that test, and if they all fail the code jumps to
//! the arms after them, as a guard that fails does. Alternatives jump to what follows them, with their variables.
//! No arm is copied, so the code is as large as the match.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Elaborator, Place};
use crate::core::{Action, Arm, Case, Expr, JoinPoint, Match, Shape, Statement, Var};
use crate::hefty::{self, Literal, Pattern, PatternKind, VariableId};
use crate::limits::deep;
use crate::source::Span;

struct Row<'a> {
    /// What is still to be tested, the first test last.
    tests: Vec<(Var, &'a Pattern<'a>)>,
    /// Where the variables are that the tests so far have bound.
    bound: Vec<(VariableId, Var)>,
    success: Success<'a>,
    span: Span,
}

/// What follows the tests of a row.
#[derive(Clone, Copy)]
enum Success<'a> {
    Arm(&'a hefty::Arm<'a>),
    /// The row is one alternative, which passes these variables to a join point.
    Jump(Var, &'a [VariableId]),
    /// The row is a pattern that cannot fail, and gives the tuple of these variables.
    Tuple(&'a [VariableId]),
}

/// A case, the variables for its fields, and the rows that are left for it.
type Alternative<'a> = (Case<'a>, &'a [Var], Vec<Row<'a>>);

impl<'a> Row<'a> {
    /// The index of its test of `value`, if that is for one shape.
    fn test_of(&self, value: Var) -> Option<usize> {
        self.tests.iter().rposition(|test| test.0 == value && !matches!(test.1.kind, PatternKind::Alternatives(_)))
    }

    fn take_test(&mut self, value: Var) -> Option<&'a Pattern<'a>> {
        self.test_of(value).map(|index| self.tests.remove(index).1)
    }

    fn is_guarded(&self) -> bool {
        matches!(self.success, Success::Arm(hefty::Arm { guard: Some(_), .. }))
    }

    fn starts_with_alternatives(&self) -> bool {
        matches!(self.tests.last(), Some((_, Pattern { kind: PatternKind::Alternatives(_), .. })))
    }
}

impl<'a> Elaborator<'_, 'a> {
    /// The shape and the fields of a pattern that has no alternative.
    fn product(&self, pattern: &Pattern<'a>) -> Option<(Shape, &'a [Pattern<'a>])> {
        match pattern.bare().kind {
            PatternKind::Tuple(fields) => Some((Shape::Tuple(fields.len() as u32), fields)),
            PatternKind::Constructor(id, fields) if self.program.siblings(id).len() == 1 && !fields.is_empty() => {
                Some((Shape::Constructor(id), fields))
            }
            _ => None,
        }
    }

    /// Binds a pattern that cannot fail.
    pub(super) fn bind(&mut self, pattern: &Pattern<'a>, value: Expr<'a>, out: &mut Vec<Statement<'a>>) {
        if let Some((shape, patterns)) = self.product(pattern) {
            let position = out.len();
            out.push(Statement::Do(value));
            let fields: Vec<Var> = deep(|| patterns.iter().map(|pattern| self.parameter(pattern, out)).collect());
            out[position] = Statement::Unpack(self.unit.slice(&fields), shape, value);
        } else if let PatternKind::As([inside, name]) = pattern.bare().kind {
            let whole = self.unit.variable("whole");
            out.push(Statement::Let(whole, value));
            [name, inside].into_iter().for_each(|part| deep(|| self.bind(part, Expr::Variable(whole), out)));
        } else if let (PatternKind::Alternatives(_), ids @ [_, ..]) = (pattern.bare().kind, &pattern.variables()[..]) {
            let (pattern, ids) = (&*self.unit.arena.alloc(*pattern), self.unit.slice(ids));
            let values = self.tests(value, [(pattern, Success::Tuple(ids))]);
            let locals = self.fields(ids.len());
            out.push(match locals {
                [only] => Statement::Let(*only, values),
                _ => Statement::Unpack(locals, Shape::Tuple(ids.len() as u32), values),
            });
            for (id, local) in ids.iter().zip(locals) {
                // Within the tests it was local, even if it is a global.
                self.places.remove(id);
                out.push(Statement::Let(self.variable(*id), Expr::Variable(*local)));
            }
        } else {
            out.push(pattern.variable().map_or(Statement::Do(value), |id| Statement::Let(self.variable(id), value)));
        }
    }

    /// A local variable for a value that `pattern` then binds.
    pub(super) fn parameter(&mut self, pattern: &Pattern<'a>, out: &mut Vec<Statement<'a>>) -> Var {
        if let Some(id) = pattern.variable().filter(|id| self.program[*id].declaration.is_none()) {
            return self.variable(id);
        }
        let whole = self.unit.variable("_");
        if !matches!(pattern.bare().kind, PatternKind::Any | PatternKind::Literal(_) | PatternKind::Constructor(_, []))
        {
            self.bind(pattern, Expr::Variable(whole), out);
        }
        whole
    }

    pub(super) fn match_(&mut self, value: &hefty::Expr<'a>, arms: &'a [hefty::Arm<'a>]) -> Expr<'a> {
        let value = self.expression(value);
        self.tests(value, arms.iter().map(|arm| (&arm.pattern, Success::Arm(arm))))
    }

    /// Tries `value` against each of the patterns, which together cover it.
    fn tests(&mut self, value: Expr<'a>, cases: impl IntoIterator<Item = (&'a Pattern<'a>, Success<'a>)>) -> Expr<'a> {
        let matched = self.unit.variable("matched");
        let rows = cases.into_iter().map(|(pattern, success)| self.row(matched, pattern, success)).collect();
        let tests = self.rows(rows, None);
        self.unit.block(&[Statement::Let(matched, value)], tests)
    }

    fn row(&mut self, value: Var, pattern: &'a Pattern<'a>, success: Success<'a>) -> Row<'a> {
        let span = if let Success::Arm(arm) = success { arm.body.span } else { pattern.span };
        let mut row = Row { tests: Vec::new(), bound: Vec::new(), success, span };
        self.add_tests(&mut row, &[value], std::slice::from_ref(pattern));
        row
    }

    fn add_tests(&mut self, row: &mut Row<'a>, values: &[Var], patterns: &'a [Pattern<'a>]) {
        for (&value, pattern) in values.iter().zip(patterns).rev() {
            match pattern.bare().kind {
                PatternKind::Variable(id) => {
                    self.unit.variables[value.index()].name = self.program[id].name.text;
                    row.bound.push((id, value));
                }
                PatternKind::As(both) => deep(|| self.add_tests(row, &[value; 2], both)),
                PatternKind::Any | PatternKind::Literal(Literal::Unit) => {}
                _ => row.tests.push((value, pattern.bare())),
            }
        }
    }

    /// Takes the alternatives that `row` starts with. Gives a row for each, and the label and the parameters of the join
    /// point at which the rest of `row` is to be.
    fn split(&mut self, row: &mut Row<'a>) -> (Vec<Row<'a>>, Var, &'a [Var]) {
        let (value, pattern) = row.tests.pop().expect("it starts with alternatives");
        let (label, ids) = (self.unit.variable("either"), self.unit.slice(&pattern.variables()));
        let parameters: Vec<Var> = ids.iter().map(|id| self.unit.variable(self.program[*id].name.text)).collect();
        row.bound.extend(ids.iter().copied().zip(parameters.iter().copied()));
        let rows = pattern.parts().iter().map(|it| self.row(value, it, Success::Jump(label, ids))).collect();
        (rows, label, self.unit.slice(&parameters))
    }

    /// What is left of a row that has passed its tests.
    fn succeed(&mut self, row: &Row<'a>, failure: Option<Expr<'a>>) -> Expr<'a> {
        self.places.extend(row.bound.iter().map(|(id, value)| (*id, Place::Plain(*value))));
        let values = |ids: &[VariableId]| -> Vec<Expr<'a>> {
            let bound: FxHashMap<_, _> = row.bound.iter().copied().collect();
            ids.iter().map(|id| Expr::Variable(bound[id])).collect()
        };
        let (action, operands) = match (row.success, failure) {
            (Success::Arm(hefty::Arm { guard: Some(guard), body, .. }), Some(failure)) => {
                let (guard, body) = (self.expression(guard), self.expression(body));
                return self.unit.if_(guard, body, failure);
            }
            // A guard that nothing follows is never reached, since the other arms cover every value.
            (Success::Arm(arm), _) => return self.expression(&arm.body),
            (Success::Tuple(only @ [_]), _) => return values(only)[0],
            (Success::Tuple(ids), _) => (Action::Construct(Shape::Tuple(ids.len() as u32)), values(ids)),
            (Success::Jump(label, ids), _) => (Action::Jump(label), values(ids)),
        };
        self.application(action, &operands, row.span)
    }

    /// Without a `failure` to jump to, some row is known to match.
    fn rows(&mut self, mut rows: Vec<Row<'a>>, failure: Option<Expr<'a>>) -> Expr<'a> {
        let (mut groups, mut shared) = (Vec::<Vec<Row>>::new(), Vec::new());
        rows.reverse();
        while let Some(mut row) = rows.pop() {
            match groups.last_mut().map(|group| (group[0].tests.last().copied(), group)) {
                Some((None, group)) if !group[0].is_guarded() => break,
                // Nothing can fail after these alternatives, so they can share a test with their neighbours.
                _ if row.starts_with_alternatives() && row.tests.len() == 1 && !row.is_guarded() => {
                    let (alternatives, label, parameters) = self.split(&mut row);
                    rows.extend(alternatives.into_iter().rev());
                    shared.push((label, parameters, row));
                }
                Some((Some((value, pattern)), group))
                    if self.product(pattern).is_some()
                        || !group[0].starts_with_alternatives() && row.test_of(value).is_some() =>
                {
                    group.push(row)
                }
                _ => groups.push(vec![row]),
            }
        }
        let labels: Vec<Var> = groups.iter().skip(1).map(|_| self.unit.variable("otherwise")).collect();
        let mut bodies = Vec::new();
        for (index, group) in groups.into_iter().enumerate() {
            let next = labels.get(index).map(|label| self.application(Action::Jump(*label), &[], group[0].span));
            bodies.push(deep(|| self.group(group, next.or(failure))));
        }
        let mut points: Vec<JoinPoint> = labels
            .into_iter()
            .zip(bodies.iter().skip(1))
            .map(|(label, body)| JoinPoint { label, parameters: &[], body: *body })
            .collect();
        // The point of nested alternatives jumps to that of those around them, which has to come later.
        for (label, parameters, row) in shared.into_iter().rev() {
            points.push(JoinPoint { label, parameters, body: self.succeed(&row, None) });
        }
        // Only a type without values has a match without arms.
        self.unit.join(bodies.first().copied().unwrap_or(Expr::UNIT), &points)
    }

    pub(super) fn fields(&mut self, count: usize) -> &'a [Var] {
        let fields: Vec<Var> = (0..count).map(|_| self.unit.variable("_")).collect();
        self.unit.slice(&fields)
    }

    /// Rows that all test the value that the first tests first, unless that has only one shape.
    fn group(&mut self, mut rows: Vec<Row<'a>>, failure: Option<Expr<'a>>) -> Expr<'a> {
        let Some(&(value, first)) = rows[0].tests.last() else { return self.succeed(&rows[0], failure) };
        if rows[0].starts_with_alternatives() {
            let (alternatives, label, parameters) = self.split(&mut rows[0]);
            let (scope, body) = (self.rows(alternatives, failure), self.rows(rows, failure));
            return self.unit.join(scope, &[JoinPoint { label, parameters, body }]);
        }
        if let Some((shape, patterns)) = self.product(first) {
            let fields = self.fields(patterns.len());
            for row in &mut rows {
                let patterns =
                    row.take_test(value).and_then(|pattern| self.product(pattern)).map_or(&[][..], |product| product.1);
                self.add_tests(row, fields, patterns);
            }
            let rest = self.rows(rows, failure);
            return self.unit.block(&[Statement::Unpack(fields, shape, Expr::Variable(value))], rest);
        }
        let mut cases: IndexMap<(u64, &str), Alternative> = IndexMap::new();
        for mut row in rows {
            let (key, case, patterns) = match row.take_test(value).map(|pattern| pattern.kind) {
                Some(PatternKind::Constructor(id, patterns)) => ((id.0.into(), ""), Case::Constructor(id), patterns),
                Some(PatternKind::Literal(literal)) => (key_of(literal), Case::Literal(literal), &[][..]),
                _ => unreachable!("the rows of a group test one value, of one type"),
            };
            let (_, fields, rows) = cases.entry(key).or_insert_with(|| (case, self.fields(patterns.len()), Vec::new()));
            self.add_tests(&mut row, fields, patterns);
            rows.push(row);
        }
        let alternatives = match first.kind {
            PatternKind::Constructor(id, _) => self.program.siblings(id).len(),
            PatternKind::Literal(Literal::Bool(_)) => 2,
            _ => usize::MAX,
        };
        let default = failure.filter(|_| cases.len() < alternatives);
        let arms: Vec<Arm> = cases
            .into_values()
            .map(|(case, fields, rows)| Arm { case, fields, body: self.rows(rows, failure) })
            .collect();
        Expr::Match(self.unit.arena.alloc(Match {
            value: Expr::Variable(value),
            arms: self.unit.slice(&arms),
            default,
        }))
    }
}

/// Equal for two literals of one type just if they are equal.
fn key_of(literal: Literal<'_>) -> (u64, &str) {
    match literal {
        Literal::Unit => (0, ""),
        Literal::Bool(value) => (value.into(), ""),
        Literal::Int(value) => (value as u64, ""),
        Literal::Float(value) => ((value + 0.0).to_bits(), ""),
        Literal::Text(text) => (0, text),
    }
}
