//! Reads the command line by the types of `main`'s parameters.

use hefty_frontend::hefty::{ConstructorId, Program};
use hefty_frontend::source::{Diagnostic, clipped, plural, printable};
use hefty_frontend::{Main, ParameterType};
use hefty_vm::{Context, Fault, MAX_INT, MIN_INT, Value};

enum Argument {
    Int(i64),
    Float(f64),
    Bool(bool),
    Text(String),
    List { items: Vec<String>, cons: ConstructorId, nil: ConstructorId },
}

#[derive(Default)]
pub struct Arguments(Vec<Argument>);

fn type_name(type_: ParameterType) -> &'static str {
    match type_ {
        ParameterType::Int => "Int",
        ParameterType::Float => "Float",
        ParameterType::Bool => "Bool",
        ParameterType::String => "String",
        ParameterType::Strings => "List[String]",
    }
}

impl Arguments {
    /// A program that can read its arguments through `IO` may be given more than `main` takes.
    pub fn read(program: &Program, main: &Main, words: &[String]) -> Result<Self, Diagnostic> {
        let parameters = main.parameters.as_deref().unwrap_or_default();
        if let ([(_, ParameterType::Strings)], Some(list)) = (parameters, program.list) {
            let cons = program[list].constructors.start;
            return Ok(Self(vec![Argument::List {
                items: words.to_vec(),
                cons: ConstructorId(cons),
                nil: ConstructorId(cons + 1),
            }]));
        }
        let shown = |(name, type_): &(Option<String>, ParameterType)| {
            format!("{}: {}", name.as_deref().unwrap_or("_"), type_name(*type_))
        };
        let place = program[main.variable].name.span;
        let signature = match main.parameters {
            Some(_) => format!("it takes `({})`", parameters.iter().map(shown).collect::<Vec<_>>().join(", ")),
            None => "it is not a function".into(),
        };
        if words.len() != parameters.len() && !(parameters.is_empty() && program.has_io()) {
            let complaint = format!(
                "`main` takes {}, but the command line has {}",
                plural(parameters.len(), "argument"),
                words.len()
            );
            return Err(Diagnostic::error(complaint).at(place, signature));
        }
        let arguments = parameters.iter().zip(words).map(|(parameter, word)| {
            let argument = match parameter.1 {
                ParameterType::Int => {
                    word.parse().ok().filter(|value| (MIN_INT..=MAX_INT).contains(value)).map(Argument::Int)
                }
                ParameterType::Float => word.parse().ok().map(Argument::Float),
                ParameterType::Bool => word.parse().ok().map(Argument::Bool),
                ParameterType::String | ParameterType::Strings => Some(Argument::Text(word.clone())),
            };
            argument.ok_or_else(|| {
                let complaint =
                    format!("the argument `{}` does not fit `{}`", clipped(&printable(word), 60), shown(parameter));
                Diagnostic::error(complaint)
                    .at(place, &signature)
                    .maybe_help((parameter.1 == ParameterType::Bool).then_some("write `true` or `false`"))
            })
        });
        arguments.collect::<Result<_, _>>().map(Self)
    }

    pub fn values<'h>(&self, context: &mut Context<'h>) -> Result<Vec<Value<'h>>, Fault> {
        let value = |argument: &Argument| match argument {
            Argument::Int(value) => Value::int(*value),
            Argument::Float(value) => Ok(context.float(*value)),
            Argument::Bool(value) => Ok(Value::bool(*value)),
            Argument::Text(text) => context.text(text),
            Argument::List { items, cons, nil } => {
                items.iter().try_rfold(context.construct(*nil, &[])?, |rest, item| {
                    context.construct(*cons, &[context.text(item)?, rest])
                })
            }
        };
        self.0.iter().map(value).collect()
    }
}
