//! Named fields, positions of tuples, pipelines, interpolation and the rest of what only a program with data has.

use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

impl Generator {
    pub(super) fn with_data(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        if !self.program.recipe.has_data || self.node.fuel < 2 || !goal.is_data() {
            return None;
        }
        Some(match (self.random.below(24), goal) {
            (0..4, _) if self.node.fuel >= 4 => self.through_record(scope, goal),
            (4, _) => {
                self.note(Form::Position);
                let (other, position) = (self.data_type(1), self.random.below(3));
                let mut types = vec![other; 3];
                types[position] = goal.clone();
                format!("({}).{position}", self.arguments(scope, &types))
            }
            (5, _) => {
                self.note(Form::Pipeline);
                let first = self.expression(scope, goal, self.share(2));
                let stage =
                    (*goal == Type::Int).then(|| format!(" |> mix({})", self.expression(scope, goal, self.share(2))));
                format!("({first}{} |> hide())", stage.unwrap_or_default())
            }
            (6..9, _) if self.node.fuel >= 3 => {
                self.arms(scope, |this, scope| this.expression(scope, goal, this.share(4)))
            }
            (9..16, Type::Text) => {
                self.note(Form::Interpolation);
                // A hole has to be on one line, and no module respells the names in it.
                let (types, [a, b]) = ([self.data_type(2), self.simple_type()], [(); 2].map(|()| self.name("x")));
                format!("{{\nlet ({a}, {b}) = ({});\n\"\\{{{a}}}, \\{{{b}}}.\"\n}}", self.arguments(scope, &types))
            }
            (9..13, Type::Bool) => {
                self.note(Form::OrderOfStrings);
                let [left, right] = [(); 2].map(|()| self.expression(scope, &Type::Text, self.share(2)));
                format!("({left} ++ \"\" {} {right})", self.random.pick(&["<", "<=", ">", ">="]))
            }
            _ => return None,
        })
    }

    /// A record whose field `held` has the type `goal`, and whose field `level` is an `Int`.
    fn record(&mut self, scope: &Scope, goal: &Type, may_copy: bool) -> String {
        let (constructor, mut fields) = match self.random.one_in(2) {
            true => ("Here", vec![("held", goal.clone()), ("level", Type::Int)]),
            false => ("There", vec![("level", Type::Int), ("note", Type::Text), ("held", goal.clone())]),
        };
        if self.random.one_in(4) {
            return format!(
                "{constructor}({})",
                self.arguments(scope, &Vec::from_iter(fields.into_iter().map(|it| it.1)))
            );
        }
        self.note(Form::FieldsByName);
        let mut parts = Vec::new();
        if may_copy && self.random.one_in(2) {
            self.note(Form::Copy);
            fields.retain(|field| field.0 == "note" || self.random.one_in(2));
            let held = if fields.iter().any(|field| field.0 == "held") { self.simple_type() } else { goal.clone() };
            parts.push(format!("..{}", self.record(scope, &held, false)));
        }
        let fuel = self.share(4);
        parts.extend(fields.iter().map(|(name, type_)| format!("{name} = {}", self.expression(scope, type_, fuel))));
        self.random.shuffle(&mut parts);
        format!("{constructor}({})", parts.join(", "))
    }

    fn through_record(&mut self, scope: &Scope, goal: &Type) -> String {
        let [whole, held, level, read] = [(); 4].map(|()| self.name("x"));
        let mut record = self.record(scope, goal, true);
        let has_one_constructor = self.random.one_in(3);
        if has_one_constructor {
            let only = format!("Only(level = {whole}.level, held = ())");
            record = format!("match {record} {{ {whole} => Only(..{only}, held = {whole}.held) }}");
        }
        let (form, steps) = match self.random.below(3) {
            0 => {
                (Form::Field, format!("let {whole} = {record};\nlet ({held}, {level}) = ({whole}.held, {whole}.level)"))
            }
            1 => {
                let function = format!("fn({whole}) {{ let {held} = {whole}.held; ({held}, {whole}.level) }}");
                (Form::FieldThatWaits, format!("let {read} = {function};\nlet ({held}, {level}) = {read}({record})"))
            }
            _ if has_one_constructor => {
                (Form::PatternByName, format!("let Only(level = {level}, held = {held}) = {record}"))
            }
            _ => (
                Form::PatternByName,
                format!("let Here({held}, {level}) | There(held = {held}, level = {level}, ..) = {record}"),
            ),
        };
        self.note(form);
        let other = self.converted(scope, level, &Type::Int, goal);
        format!("{{\n{steps};\n{}\n}}", self.combined(held, other, goal))
    }
}
