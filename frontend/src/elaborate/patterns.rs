//! Nested patterns to tests of one shape at a time.
//!
//! Neighbouring arms that test the same value share that test, and if they all fail the code jumps to
//! the arms after them. No arm is copied, so the code is as large as the match.

use indexmap::IndexMap;

use super::{Elaborator, Place};
use crate::core::{Action, Arm, Case, Expr, JoinPoint, Match, Shape, Statement, Var};
use crate::hefty::{self, Literal, Pattern, PatternKind};
use crate::limits::deep;

struct Row<'a> {
    /// What is still to be tested, the first test last.
    tests: Vec<(Var, &'a Pattern<'a>)>,
    body: &'a hefty::Expr<'a>,
}

/// A case, the variables for its fields, and the rows that are left for it.
type Alternative<'a> = (Case<'a>, &'a [Var], Vec<Row<'a>>);

impl<'a> Row<'a> {
    fn take_test(&mut self, value: Var) -> Option<&'a Pattern<'a>> {
        self.tests.iter().rposition(|test| test.0 == value).map(|index| self.tests.remove(index).1)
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
        if self.product(pattern).is_some() || pattern.variable().is_some() {
            self.bind(pattern, Expr::Variable(whole), out);
        }
        whole
    }

    pub(super) fn match_(&mut self, value: &hefty::Expr<'a>, arms: &'a [hefty::Arm<'a>]) -> Expr<'a> {
        let (value, matched) = (self.expression(value), self.unit.variable("matched"));
        let rows = arms.iter().map(|arm| {
            let mut row = Row { tests: Vec::new(), body: &arm.body };
            self.add_tests(&mut row, &[matched], std::slice::from_ref(&arm.pattern));
            row
        });
        let rows = rows.collect();
        let tests = self.rows(rows, None);
        self.unit.block(&[Statement::Let(matched, value)], tests)
    }

    fn add_tests(&mut self, row: &mut Row<'a>, values: &[Var], patterns: &'a [Pattern<'a>]) {
        for (&value, pattern) in values.iter().zip(patterns).rev() {
            match pattern.bare().kind {
                PatternKind::Variable(id) => {
                    self.unit.variables[value.index()].name = self.program[id].name.text;
                    self.places.insert(id, Place::Plain(value));
                }
                PatternKind::Any | PatternKind::Literal(Literal::Unit) => {}
                _ => row.tests.push((value, pattern.bare())),
            }
        }
    }

    /// Without a `failure` to jump to, some row is known to match.
    fn rows(&mut self, rows: Vec<Row<'a>>, failure: Option<Expr<'a>>) -> Expr<'a> {
        let mut groups: Vec<Vec<Row>> = Vec::new();
        for row in rows {
            match groups.last_mut().map(|group| (group[0].tests.last().copied(), group)) {
                Some((None, _)) => break,
                Some((Some((value, pattern)), group))
                    if self.product(pattern).is_some() || row.tests.iter().any(|test| test.0 == value) =>
                {
                    group.push(row)
                }
                _ => groups.push(vec![row]),
            }
        }
        let labels: Vec<Var> = groups.iter().skip(1).map(|_| self.unit.variable("otherwise")).collect();
        let mut bodies = Vec::new();
        for (index, group) in groups.into_iter().enumerate() {
            let next = labels.get(index).map(|label| self.application(Action::Jump(*label), &[], group[0].body.span));
            bodies.push(deep(|| self.group(group, next.or(failure))));
        }
        let points: Vec<JoinPoint> = labels
            .into_iter()
            .zip(bodies.iter().skip(1))
            .map(|(label, body)| JoinPoint { label, parameters: &[], body: *body })
            .collect();
        // Only a type without values has a match without arms.
        self.unit.join(bodies.first().copied().unwrap_or(Expr::UNIT), &points)
    }

    fn fields(&mut self, count: usize) -> &'a [Var] {
        let fields: Vec<Var> = (0..count).map(|_| self.unit.variable("_")).collect();
        self.unit.slice(&fields)
    }

    /// Rows that all test the value that the first tests first, unless that has only one shape.
    fn group(&mut self, mut rows: Vec<Row<'a>>, failure: Option<Expr<'a>>) -> Expr<'a> {
        let Some(&(value, first)) = rows[0].tests.last() else { return self.expression(rows[0].body) };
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
