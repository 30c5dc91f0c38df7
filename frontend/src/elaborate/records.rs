//! Fields by name become fields by position.

use super::Elaborator;
use crate::core::{Action, Arm, Case, Expr, Match, Shape, Statement, Var};
use crate::hefty::{ConstructorId, Field, Record, Subject, TypeId};
use crate::source::Span;

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn record(&mut self, record: &Record<'a>, span: Span) -> Expr<'a> {
        let (definition, mut values) = (self.program[record.constructor], self.all(record.values));
        let (sources, mut statements) = (record.sources(definition.fields.len()), Vec::new());
        if record.base().is_some() || !sources.is_sorted() {
            for value in &mut values {
                let variable = self.unit.variable("field");
                statements.push(Statement::Let(variable, std::mem::replace(value, Expr::Variable(variable))));
            }
        }
        let base = record.base().map_or(Expr::UNIT, |index| values[index]);
        let unpacked = (record.base().is_some() && self.program.siblings(record.constructor).len() == 1).then(|| {
            let fields = self.fields(sources.len());
            statements.push(Statement::Unpack(fields, Shape::Constructor(record.constructor), base));
            fields
        });
        let fields = sources.iter().enumerate().map(|(position, source)| match (source, unpacked) {
            (Some(index), _) => values[*index],
            (None, Some(fields)) => Expr::Variable(fields[position]),
            (None, None) => self.named_field(base, definition.owner, definition.field_names[position].text),
        });
        let fields: Vec<Expr> = fields.collect();
        let built = self.application(Action::Construct(Shape::Constructor(record.constructor)), &fields, span);
        self.unit.block(&statements, built)
    }

    pub(super) fn field(&mut self, field: &Field<'a>) -> Expr<'a> {
        let subject = self.expression(&field.subject);
        match self.program.check_results.subjects[&field.node] {
            Subject::Named(owner) => self.named_field(subject, owner, field.name.text),
            Subject::Tuple(size) => {
                let fields = self.fields(size);
                let unpack = Statement::Unpack(fields, Shape::Tuple(size as u32), subject);
                self.unit.block(&[unpack], Expr::Variable(fields[field.position().unwrap_or(0)]))
            }
        }
    }

    fn named_field(&mut self, value: Expr<'a>, owner: TypeId, name: &'a str) -> Expr<'a> {
        let program = self.program;
        let arm = |id: ConstructorId| {
            let fields = self.fields(program[id].fields.len());
            let wanted: Var = fields[program[id].position_of(name).expect("every constructor has the field")];
            self.unit.variables[wanted.index()].name = name;
            Arm { case: Case::Constructor(id), fields, body: Expr::Variable(wanted) }
        };
        match program[owner].constructors().map(arm).collect::<Vec<_>>()[..] {
            [Arm { case: Case::Constructor(id), fields, body }] => {
                self.unit.block(&[Statement::Unpack(fields, Shape::Constructor(id), value)], body)
            }
            ref arms => Expr::Match(self.unit.arena.alloc(Match { value, arms: self.unit.slice(arms), default: None })),
        }
    }
}
