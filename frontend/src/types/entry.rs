//! What `main` must be for the program to run.

use super::Checker;
use super::effects::Boundary;
use super::term::{Function, Head, Type};
use crate::hefty::{ExprKind, TypeId, VariableId};

/// What an argument on the command line is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterType {
    Int,
    Float,
    Bool,
    String,
    /// All the arguments, as the library's `List[String]`.
    Strings,
}

#[derive(Clone, Debug)]
pub struct Main {
    pub variable: VariableId,
    /// If it is a function: each parameter's name, if it has one, and its type.
    pub parameters: Option<Vec<(Option<String>, ParameterType)>>,
}

impl<'a> Checker<'_, 'a> {
    /// The type of `variable` if it is a function, which then may perform only what the top level handles.
    pub(super) fn called_at_top_level(&mut self, variable: VariableId, boundary: Boundary) -> Option<Function<'a>> {
        let span = self.program[variable].name.span;
        let instance = self.unwritten_use(variable, span, span);
        let (function, ambient) = (self.store.resolve(instance).function()?, self.top_level(boundary));
        self.inferred.performs_io |= self.store.parts(function.row).iter().any(|part| part.label().is_some());
        self.program.heap.inspect(|heap| self.store.note_use_of_global(*heap, function.row));
        self.pass_on(function.row, ambient, span);
        Some(function)
    }

    pub(super) fn main(&mut self, variable: VariableId) -> Option<Main> {
        let span = self.program[variable].name.span;
        let Some(function) = self.called_at_top_level(variable, Boundary::Main) else {
            return Some(Main { variable, parameters: None });
        };
        let bindings = self.program[variable]
            .declaration
            .map_or(&[][..], |index| self.program.declarations[index].bindings.bindings());
        let patterns = match bindings
            .iter()
            .find(|binding| binding.pattern.variable() == Some(variable))
            .map(|it| it.value.kind)
        {
            Some(ExprKind::Function(literal)) => literal.parameters,
            _ => &[],
        };
        let mut parameters = Vec::new();
        for (index, type_) in function.parameters.iter().enumerate() {
            let pattern = patterns.get(index);
            let Some(read_as) = self.parameter_type(*type_, function.parameters.len() == 1) else {
                // An error within `main` may have given its parameter that type.
                if !bindings.iter().any(|binding| self.has_error_within(binding.value.span)) {
                    self.report_parameter_of_main(*type_, pattern.map_or(span, |pattern| pattern.span));
                }
                return None;
            };
            parameters
                .push((pattern.and_then(|it| it.variable()).map(|id| self.program[id].name.text.to_owned()), read_as));
        }
        Some(Main { variable, parameters: Some(parameters) })
    }

    fn parameter_type(&mut self, type_: Type<'a>, is_alone: bool) -> Option<ParameterType> {
        match self.store.resolve(type_) {
            Type::Node(Head::Named(TypeId::INT), _) => Some(ParameterType::Int),
            Type::Node(Head::Named(TypeId::FLOAT), _) => Some(ParameterType::Float),
            Type::Node(Head::Named(TypeId::BOOL), _) => Some(ParameterType::Bool),
            Type::Node(Head::Named(id), &[item]) if is_alone && Some(id) == self.program.list => {
                self.store.unify(item, Type::STRING).ok().map(|()| ParameterType::Strings)
            }
            // What could be anything is taken as it is typed.
            other => self.store.unify(other, Type::STRING).ok().map(|()| ParameterType::String),
        }
    }
}
