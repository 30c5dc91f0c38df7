//! The result of an instance, as the VM would print it.

use super::build::Builder;
use crate::reference::Value;
use hefty_frontend::hefty::Literal;

/// Shared data can be far longer as text than it took to build.
const LONGEST: usize = 200_000;

impl Builder<'_> {
    /// Gives nothing if it is too long.
    pub fn show(&self, value: Value) -> Option<String> {
        let (mut shown, mut waiting) = (String::new(), vec![Ok(value)]);
        while let Some(piece) = waiting.pop() {
            shown += &match piece {
                _ if shown.len() > LONGEST => return None,
                Err(punctuation) => String::from(punctuation),
                Ok(Value::Unit) => Literal::Unit.to_string(),
                Ok(Value::Bool(value)) => value.to_string(),
                Ok(Value::Int(value)) => value.to_string(),
                Ok(Value::Float(value)) => Literal::Float(value).to_string(),
                Ok(Value::Text(text)) => Literal::Text(text).to_string(),
                Ok(Value::Tuple(_)) => "(".to_owned(),
                Ok(Value::Constructed(id, _)) => match self.new_constructor(id) {
                    Some(made) => format!("{}::{}(", self.new_types[self.index_of(made.owner)], made.name),
                    None => self.context.program.constructor_name(id) + "(",
                },
                Ok(other) => format!("<{}>", other.noun().unwrap_or_default()),
            };
            if let Ok(Value::Tuple(fields) | Value::Constructed(_, fields)) = piece {
                waiting.push(Err(")"));
                for (index, field) in fields.iter().enumerate().rev() {
                    waiting.extend([Ok(*field), Err(if index == 0 { "" } else { ", " })]);
                }
            }
        }
        Some(shown)
    }
}
