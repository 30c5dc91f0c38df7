//! Bytecode as text.

use std::fmt::{self, Display, Formatter};

use crate::instruction::Argument;
use crate::quoted;
use crate::{Constant, FunctionId, FunctionKind, Operand, Scope, Shape};

impl Display for Scope<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for (index, handler) in self.unit.handlers.iter().enumerate() {
            let depth = if handler.shallow { "shallow " } else { "" };
            writeln!(
                out,
                "{depth}{} #{index}: parameters {}, slots {}",
                handler.noun, handler.parameters, handler.slots
            )?;
            for &(operation, clause) in &handler.clauses {
                writeln!(out, "    {} -> {}", self.operation(operation).name, self.function_name(clause))?;
            }
            if let Some(clause) = handler.on_return {
                writeln!(out, "    return -> {}", self.function_name(clause))?;
            }
            writeln!(out)?;
        }
        for (index, function) in self.unit.functions.iter().enumerate() {
            let kind = match function.kind {
                FunctionKind::Ordinary => "function",
                FunctionKind::Quiet => "quiet function",
                FunctionKind::Clause => "clause",
            };
            let gap = if index == 0 { "" } else { "\n" };
            let name = self.function_name(FunctionId::new(index));
            writeln!(out, "{gap}{kind} {name}: parameters {}, captures {}", function.parameters, function.captures)?;
            for (position, instruction) in function.code.iter().enumerate() {
                let mut arguments = Vec::new();
                instruction.each_argument(|argument| arguments.push(self.argument(argument)));
                let line = format!("{position:>5}  {:<13}{}", instruction.name(), arguments.join(", "));
                writeln!(out, "{}", line.trim_end())?;
            }
        }
        Ok(())
    }
}

impl Scope<'_> {
    fn function_name(self, id: FunctionId) -> String {
        format!("{}#{}", self.function(id).name, id.0)
    }

    fn argument(self, argument: Argument) -> String {
        match argument {
            Argument::Count(count) => count.to_string(),
            Argument::Flag(flag) => flag.to_string(),
            Argument::Operand(Operand::Top) => "top".into(),
            Argument::Operand(Operand::Slot(slot)) => format!("[{slot}]"),
            Argument::Operand(Operand::Constant(id)) => self.constant(&self.unit.constants[id.index()]),
            Argument::Operator(operator) => format!("{operator:?}"),
            Argument::Access(access) => access.name().into(),
            Argument::Test(test) => format!("{test:?}"),
            Argument::Shape(Shape::Tuple(fields)) => format!("tuple of {fields}"),
            Argument::Shape(Shape::Constructor(id)) | Argument::Constructor(id) => {
                self.declarations.constructors[id.index()].name.clone()
            }
            Argument::Function(id) => self.function_name(id),
            Argument::Handler(Some(id)) => format!("#{}", id.0),
            Argument::Handler(None) => "top".into(),
            Argument::Native(id) => self.unit.natives[id.index()].name.clone(),
            Argument::Effect(id) => format!("effect {}", id.0),
            Argument::Operation(id) => self.operation(id).name.clone(),
            Argument::Global(id) => format!("global {}", id.0),
            Argument::Labels(labels) => {
                labels.iter().map(|label| format!("-> {}", label.0)).collect::<Vec<_>>().join(", ")
            }
        }
    }

    fn constant(self, constant: &Constant) -> String {
        match constant {
            Constant::Unit => "()".into(),
            Constant::Bool(value) => value.to_string(),
            Constant::Int(value) => value.to_string(),
            Constant::Float(value) => format!("{value:?}"),
            Constant::Text(text) => quoted(text),
            Constant::Bare(id) => format!("{}()", self.declarations.constructors[id.index()].name),
            Constant::Function(id) => self.function_name(*id),
        }
    }
}
