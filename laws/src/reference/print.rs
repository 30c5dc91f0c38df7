//! Values as `hefty run` prints them.

use super::{Evaluator, Fault, Value};
use hefty_frontend::hefty::Literal;

enum Piece<'a> {
    Value(Value<'a>),
    Punctuation(&'static str),
}

impl<'a> Evaluator<'a> {
    /// This takes steps, since shared data can be far longer as text than it took to build.
    pub fn show(&mut self, value: Value<'a>) -> Result<String, Fault> {
        let (mut shown, mut waiting) = (String::new(), vec![Piece::Value(value)]);
        while let Some(piece) = waiting.pop() {
            let value = match piece {
                Piece::Value(value) => value,
                Piece::Punctuation(text) => {
                    shown += text;
                    continue;
                }
            };
            self.spend_on(&[value])?;
            shown += &match value {
                Value::Unit => Literal::Unit.to_string(),
                Value::Bool(value) => Literal::Bool(value).to_string(),
                Value::Int(value) => Literal::Int(value).to_string(),
                Value::Float(value) => Literal::Float(value).to_string(),
                Value::Text(text) => Literal::Text(text).to_string(),
                Value::Tuple(_) => "(".to_owned(),
                Value::Constructed(id, _) => self.program.constructor_name(id) + "(",
                _ => format!("<{}>", value.noun().unwrap_or_default()),
            };
            if let Value::Tuple(fields) | Value::Constructed(_, fields) = value {
                waiting.push(Piece::Punctuation(")"));
                for (index, field) in fields.iter().enumerate().rev() {
                    waiting.extend([Piece::Value(*field), Piece::Punctuation(if index == 0 { "" } else { ", " })]);
                }
            }
        }
        Ok(shown)
    }
}
