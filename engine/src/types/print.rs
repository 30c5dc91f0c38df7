//! Writes a type as a script would, for a message.
//!
//! The checker's printer reads its store, to name variables and to show laws. A host's types have neither.

use hefty_frontend::export::{Form, Term, take_partner};

use super::{Node, Schema, Type};

/// The rest of a larger type is left out.
const MOST_PARTS: usize = 100;

struct Printer<'s> {
    schema: &'s Schema,
    parts_left: usize,
}

impl Schema {
    /// What is still undecided shows as `_`, and what only the script knows as `?`.
    #[cold]
    pub fn show(&self, type_: &Type) -> String {
        Printer { schema: self, parts_left: MOST_PARTS }.one(type_)
    }
}

impl Printer<'_> {
    fn list(&mut self, types: &[Type]) -> String {
        types.iter().map(|type_| self.one(type_)).collect::<Vec<_>>().join(", ")
    }

    fn applied(&mut self, name: &str, arguments: &[Type]) -> String {
        if arguments.is_empty() { name.to_owned() } else { format!("{name}[{}]", self.list(arguments)) }
    }

    fn row(&mut self, row: &Type) -> String {
        let (labels, tail) = row.split_row(&());
        let labels = self.list(&labels);
        if tail.form() == Some(Form::Closed) {
            format!("<{labels}>")
        } else {
            format!("<{labels}|{}>", self.one(&tail))
        }
    }

    fn outcome(&mut self, row: &Type, result: &Type) -> String {
        let (row, result) = (self.row(row), self.one(result));
        if row == "<>" { result } else { format!("{row} {result}") }
    }

    fn one(&mut self, type_: &Type) -> String {
        let Some(left) = self.parts_left.checked_sub(1) else { return "…".to_owned() };
        self.parts_left = left;
        let (type_, schema) = (type_.resolved(), self.schema);
        match (type_.form(), type_.parts()) {
            (Some(Form::Named(id)), arguments) => self.applied(&schema.types[id.index()].name, arguments),
            (Some(Form::Label(id)), arguments) => self.applied(&schema.effects[id.index()].name, arguments),
            (Some(Form::Tuple), fields) => format!("({})", self.list(fields)),
            (Some(Form::Function), [parameters @ .., row, result]) => {
                format!("fn({}) {}", self.list(parameters), self.outcome(row, result))
            }
            (Some(Form::Handler), [inside, input, outside, output]) => {
                format!("handler {} -> {}", self.outcome(inside, input), self.outcome(outside, output))
            }
            (Some(Form::Elaboration), [inside, outside]) => {
                let mut elaborated = inside.split_row(&()).0;
                outside.split_row(&()).0.iter().for_each(|target| _ = take_partner(&mut elaborated, target));
                let inside = if elaborated.is_empty() { self.row(inside) } else { self.list(&elaborated) };
                format!("elaboration {inside} -> {}", self.row(outside))
            }
            (Some(Form::Row | Form::Closed), _) => self.row(&type_),
            _ if matches!(*type_.0, Node::Abstract) => "?".to_owned(),
            _ => "_".to_owned(),
        }
    }
}
