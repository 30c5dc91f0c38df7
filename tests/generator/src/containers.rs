//! The types with parameters other than lists: four from the library, and the prelude's `Task`, which takes a row.

use crate::scope::Scope;
use crate::types::{Row, Type};
use crate::{Form, Generator};

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Maybe,
    Result,
    Dict,
    Set,
    Task,
}

impl Container {
    pub fn name(self) -> &'static str {
        match self {
            Self::Maybe => "maybe::Maybe",
            Self::Result => "result::Result",
            Self::Dict => "dict::Dict",
            Self::Set => "set::Set",
            Self::Task => "Task",
        }
    }

    /// A dictionary would show the hashes of its keys, which differ between the evaluator and the VM.
    pub fn is_printable(self) -> bool {
        matches!(self, Self::Maybe | Self::Result)
    }

    /// The functions that make one, each with its parameters.
    pub fn constructors(self, arguments: &[Type]) -> Vec<(&'static str, Vec<Type>)> {
        let (first, list) = (vec![arguments[0].clone()], |item: Type| vec![Type::List(item.into())]);
        match (self, arguments) {
            (Self::Maybe, _) => vec![("maybe::Just", first), ("maybe::Nothing", Vec::new())],
            (Self::Result, _) => vec![("result::Ok", first), ("result::Err", arguments[1..].into())],
            (Self::Dict, _) => vec![("dict::from_list", list(Type::Tuple(arguments.into())))],
            (Self::Set, _) => vec![("set::from_list", list(arguments[0].clone()))],
            (Self::Task, [result, Type::Row(row)]) => {
                vec![("Ready", first), ("Later", vec![Type::function(Vec::new(), row, &Type::task(result, row))])]
            }
            (Self::Task, _) => unreachable!("a task has a result and a row"),
        }
    }
}

impl Type {
    pub fn task(result: &Type, row: &Row) -> Self {
        Self::Container(Container::Task, [result.clone(), Self::Row(row.clone().into())].into())
    }
}

impl Generator {
    pub(super) fn container(&mut self, scope: &Scope, kind: Container, arguments: &[Type]) -> String {
        let constructors = kind.constructors(arguments);
        // Only the first constructor of a task ends the recursion.
        let count = if kind == Container::Task && self.node.fuel == 0 { 1 } else { constructors.len() };
        let (name, fields) = self.random.pick(&constructors[..count]);
        format!("{name}({})", self.arguments(scope, &fields))
    }

    pub(super) fn container_number(&mut self, value: String, kind: Container, arguments: &[Type]) -> String {
        let constructors = kind.constructors(arguments);
        match kind {
            Container::Dict => self.number(format!("dict::to_list({value})"), &constructors[0].1[0]),
            Container::Set => self.number(format!("set::to_list({value})"), &constructors[0].1[0]),
            _ => {
                let arms = constructors.iter().zip(0..).map(|((constructor, fields), index)| match fields.first() {
                    Some(field) => {
                        let name = self.name("x");
                        format!("{constructor}({name}) => {} + {index}", self.number(name.clone(), field))
                    }
                    None => format!("{constructor}() => {index}"),
                });
                format!("match {value} {{ {} }}", arms.collect::<Vec<_>>().join(", "))
            }
        }
    }

    /// Runs a task to its end. It may be the answer of a handler, and hold its continuations.
    pub(super) fn forced_task(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::RowParameterOfType);
        let result = if goal.is_data() { goal } else { &Type::Int };
        let forced = format!("force({})", self.computed(scope, &Type::task(result, &scope.row)));
        Some(self.converted(scope, forced, result, goal))
    }
}
