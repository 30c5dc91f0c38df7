//! Whether patterns cover every value, and which of them no value reaches.
//!
//! The arms are the rows of a matrix. Its first column is split by the shapes that occur in it, and
//! each part is searched in turn. A row with alternatives there is first made into a row for each.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::hefty::{ConstructorId, Literal, Pattern, PatternKind, Program, TypeId};
use crate::limits::deep;
use crate::source::{Remedy, clipped};

/// The question is as hard as satisfiability, so the search gives up after this many cells.
const MOST_WORK: usize = 50_000_000;
/// How many arms an editor is offered at once.
const MOST_ARMS: usize = 100;

pub(super) struct Coverage {
    /// A pattern for values that no arm matches.
    pub missing: Option<String>,
    pub unreachable: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Case<'p, 'a> {
    pub pattern: &'p Pattern<'a>,
    pub is_guarded: bool,
}

/// Finds a missing case and the unreachable arms of `cases`, which have one type, unless that is too much work.
pub(super) fn coverage<'a>(program: &Program<'a>, cases: &[Case<'_, 'a>]) -> Option<Coverage> {
    let mut search = Search { program, cases, is_reached: vec![false; cases.len()], work: 0 };
    let rows = cases.iter().enumerate().map(|(arm, case)| MatrixRow { arm, columns: vec![tested(case.pattern)] });
    let missing = search.missing(rows.collect(), 1)?.and_then(|mut columns| columns.pop());
    Some(Coverage { missing, unreachable: (0..cases.len()).filter(|arm| !search.is_reached[*arm]).collect() })
}

/// An arm for each constructor that none of `cases` starts with, or else one for the case that is `missing`. Without
/// any cases, only `owner` tells the type.
pub(super) fn arms_to_add<'a>(
    program: &Program<'a>,
    owner: Option<TypeId>,
    cases: &[Case<'_, 'a>],
    missing: &str,
) -> Remedy {
    let (mut waiting, mut present) =
        (Vec::from_iter(cases.iter().filter(|it| !it.is_guarded).map(|it| tested(it.pattern))), Vec::new());
    while let Some(cell) = waiting.pop() {
        match cell {
            MatrixCell::Shape(shape, _) => present.push(shape),
            MatrixCell::Alternatives(all) => waiting.extend(all.iter().map(tested)),
            MatrixCell::Nothing => {}
        }
    }
    let all: Vec<Shape> = match (present.first(), owner) {
        (Some(&Shape::Constructor(id)), _) => {
            program[program[id].owner].constructors().map(Shape::Constructor).collect()
        }
        (_, Some(TypeId::BOOL)) => vec![Shape::Bool(true), Shape::Bool(false)],
        (_, Some(id)) if !program[id].is_opaque() => program[id].constructors().map(Shape::Constructor).collect(),
        _ => Vec::new(),
    };
    let (search, present) = (Search { program, cases, is_reached: Vec::new(), work: 0 }, FxHashSet::from_iter(present));
    let absent = all.into_iter().filter(|shape| !present.contains(shape)).take(MOST_ARMS);
    let arms: Vec<String> = absent.map(|shape| search.shown(shape, &vec!["_".into(); search.arity(shape)])).collect();
    Remedy::AddArms(if arms.is_empty() { vec![missing.to_owned()] } else { arms })
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape<'a> {
    Tuple(usize),
    Constructor(ConstructorId),
    Bool(bool),
    /// An integer, or the bits of a float.
    Number(i64),
    Text(&'a str),
}

/// What a pattern tests for.
#[derive(Clone, Copy)]
enum MatrixCell<'a> {
    Nothing,
    /// A shape, with its fields.
    Shape(Shape<'a>, &'a [Pattern<'a>]),
    Alternatives(&'a [Pattern<'a>]),
}

fn tested<'a>(pattern: &Pattern<'a>) -> MatrixCell<'a> {
    let (shape, fields): (_, &[Pattern]) = match pattern.bare().kind {
        PatternKind::As([inside, _]) => return deep(|| tested(inside)),
        PatternKind::Alternatives(all) => return MatrixCell::Alternatives(all),
        PatternKind::Tuple(fields) => (Shape::Tuple(fields.len()), fields),
        PatternKind::Constructor(id, fields) => (Shape::Constructor(id), fields),
        PatternKind::Literal(Literal::Bool(value)) => (Shape::Bool(value), &[]),
        PatternKind::Literal(Literal::Int(value)) => (Shape::Number(value), &[]),
        PatternKind::Literal(Literal::Float(value)) => (Shape::Number((value + 0.0).to_bits() as i64), &[]),
        PatternKind::Literal(Literal::Text(text)) => (Shape::Text(text), &[]),
        _ => return MatrixCell::Nothing,
    };
    MatrixCell::Shape(shape, fields)
}

#[derive(Clone)]
struct MatrixRow<'a> {
    arm: usize,
    /// The first column is the last.
    columns: Vec<MatrixCell<'a>>,
}

struct Search<'s, 'a> {
    program: &'s Program<'a>,
    cases: &'s [Case<'s, 'a>],
    is_reached: Vec<bool>,
    work: usize,
}

impl<'a> Search<'_, 'a> {
    /// A pattern for each of the `width` columns, the first one last, if some values match no row.
    fn missing(&mut self, mut rows: Vec<MatrixRow<'a>>, width: usize) -> Option<Option<Vec<String>>> {
        self.work += (rows.len() + 1) * (width + 1);
        // The first row is the last from here on.
        rows.reverse();
        while let Some(row) = rows.pop_if(|row| row.columns.iter().all(|cell| matches!(cell, MatrixCell::Nothing))) {
            self.is_reached[row.arm] = true;
            if !self.cases[row.arm].is_guarded {
                return (self.work <= MOST_WORK).then_some(None);
            }
        }
        if self.work > MOST_WORK {
            return None;
        } else if rows.is_empty() {
            return Some(Some(vec!["_".into(); width]));
        }
        let (mut by_shape, mut others) = (IndexMap::<Shape, Vec<MatrixRow>, FxBuildHasher>::default(), Vec::new());
        while let Some(mut row) = rows.pop() {
            match row.columns.pop() {
                Some(MatrixCell::Alternatives(all)) => {
                    self.work += all.len() * width;
                    let each = all.iter().rev().map(|it| [&row.columns[..], &[tested(it)]].concat());
                    rows.extend(
                        each.take_while(|_| self.work <= MOST_WORK).map(|columns| MatrixRow { arm: row.arm, columns }),
                    );
                }
                Some(MatrixCell::Shape(shape, fields)) => {
                    row.columns.extend(fields.iter().rev().map(tested));
                    by_shape.entry(shape).or_default().push(row);
                }
                Some(MatrixCell::Nothing) | None => others.push(row),
            }
        }
        let (absent, mut found) = (self.absent(&by_shape), None);
        for (shape, mut rows) in by_shape {
            let arity = self.arity(shape);
            rows.extend(others.iter().map(|row| MatrixRow {
                arm: row.arm,
                columns: [&row.columns[..], &vec![MatrixCell::Nothing; arity]].concat(),
            }));
            rows.sort_by_key(|row| row.arm);
            if let Some(mut columns) = deep(|| self.missing(rows, width - 1 + arity))?.filter(|_| found.is_none()) {
                let fields: Vec<String> = columns.drain(width - 1..).rev().collect();
                columns.push(self.shown(shape, &fields));
                found = Some(columns);
            }
        }
        if let Some(absent) = absent
            && let Some(mut columns) = deep(|| self.missing(others, width - 1))?
        {
            columns.push(absent);
            found = Some(columns);
        }
        Some(found)
    }

    fn arity(&self, shape: Shape) -> usize {
        match shape {
            Shape::Tuple(fields) => fields,
            Shape::Constructor(id) => self.program[id].fields.len(),
            Shape::Bool(_) | Shape::Number(_) | Shape::Text(_) => 0,
        }
    }

    /// A pattern for values of none of the `present` shapes.
    fn absent<T>(&self, present: &IndexMap<Shape<'a>, T, FxBuildHasher>) -> Option<String> {
        let is_absent = |shape: &Shape| !present.contains_key(shape);
        let shape = match present.first().map(|entry| *entry.0) {
            Some(Shape::Tuple(_)) => None,
            Some(Shape::Bool(value)) => Some(Shape::Bool(!value)).filter(is_absent),
            Some(Shape::Constructor(id)) => {
                self.program.siblings(id).map(|id| Shape::Constructor(ConstructorId(id))).find(is_absent)
            }
            _ => return Some("_".into()),
        }?;
        Some(self.shown(shape, &vec!["_".into(); self.arity(shape)]))
    }

    fn shown(&self, shape: Shape, fields: &[String]) -> String {
        let text = match (shape, fields) {
            (Shape::Constructor(id), _) if Some(self.program[id].owner) == self.program.list => match fields {
                [first, rest] if rest == "[]" => format!("[{first}]"),
                [first, rest] => rest
                    .strip_prefix('[')
                    .map_or_else(|| format!("[{first}, ..{rest}]"), |more| format!("[{first}, {more}")),
                _ => "[]".into(),
            },
            (Shape::Constructor(id), _) => format!("{}({})", self.program[id].name.text, fields.join(", ")),
            (Shape::Tuple(_), _) => format!("({})", fields.join(", ")),
            (Shape::Bool(value), _) => value.to_string(),
            (Shape::Text(text), _) => hefty_bytecode::quoted(text),
            // A column of numbers always leaves others out, and those are what is reported.
            (Shape::Number(_), _) => "_".into(),
        };
        clipped(&text, 200)
    }
}
