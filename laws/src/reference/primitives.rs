//! The operators, and the native functions of Elaine's `std`.

use hefty_bytecode::Access;

use super::Value::{Bool, Float, Int, Text};
use super::{Evaluator, Fault, Value};
use hefty_frontend::hefty::{Binary, Unary};

fn int<'a>(exact: i128) -> Result<Value<'a>, Fault> {
    if (-1 << 62..1 << 62).contains(&exact) { Ok(Int(exact as i64)) } else { Err(Fault::Overflow) }
}

pub(super) fn unary(operator: Unary, value: Value) -> Result<Value, Fault> {
    match (operator, value) {
        (Unary::Not, Bool(value)) => Ok(Bool(!value)),
        (Unary::Negate, Int(value)) => int(-i128::from(value)),
        (Unary::Negate, Float(value)) => Ok(Float(-value)),
        _ => Err(Fault::WrongType),
    }
}

fn order<'a, T: PartialOrd>(operator: Binary, a: T, b: T) -> Result<Value<'a>, Fault> {
    Ok(Bool(match operator {
        Binary::Less => a < b,
        Binary::LessOrEqual => a <= b,
        Binary::Greater => a > b,
        Binary::GreaterOrEqual => a >= b,
        _ => return Err(Fault::WrongType),
    }))
}

fn on_ints<'a>(operator: Binary, a: i128, b: i128) -> Result<Value<'a>, Fault> {
    let quotient = || (a * b.signum()).checked_div_euclid(b.abs()).ok_or(Fault::DivisionByZero);
    int(match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => quotient()?,
        Binary::Modulo => a - b * quotient()?,
        _ => return order(operator, a, b),
    })
}

fn on_floats<'a>(operator: Binary, a: f64, b: f64) -> Result<Value<'a>, Fault> {
    Ok(Float(match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Modulo if (a % b) * b.signum() < 0.0 => a % b + b,
        Binary::Modulo => a % b,
        _ => return order(operator, a, b),
    }))
}

fn split(text: &str, characters: i64) -> (&str, &str) {
    text.split_at(text.chars().take(characters.max(0).try_into().unwrap_or(usize::MAX)).map(char::len_utf8).sum())
}

impl<'a> Evaluator<'a> {
    /// It goes by the values and ignores which kind of number the checker chose, so that a wrong choice shows as a
    /// difference from the VM.
    pub(super) fn binary(&mut self, operator: Binary, left: Value<'a>, right: Value<'a>) -> Result<Value<'a>, Fault> {
        match (operator, left, right) {
            (Binary::Equal, ..) => self.equal(left, right).map(Bool),
            (Binary::NotEqual, ..) => self.equal(left, right).map(|equal| Bool(!equal)),
            (Binary::Concatenate, Text(a), Text(b)) => {
                self.spend_on(&[left, right])?;
                Ok(Text(self.arena.alloc_str(&[a, b].concat())))
            }
            (_, Text(_), Text(_)) => order(operator, self.order(left, right)? as i8, 0),
            (_, Int(a), Int(b)) => on_ints(operator, a.into(), b.into()),
            (_, Float(a), Float(b)) => on_floats(operator, a, b),
            _ => Err(Fault::WrongType),
        }
    }

    pub(super) fn native(&mut self, name: &str, arguments: &[Value<'a>]) -> Result<Value<'a>, Fault> {
        self.spend_on(arguments)?;
        Ok(match (name, arguments) {
            ("compare", &[left, right]) => Int(self.order(left, right)? as i64),
            ("next_watcher", &[Int(effect), Int(masks)]) => self.native_next_watcher(effect, masks),
            ("sort_items", &[items]) => self.sort(items, items)?,
            ("sort_by_keys", &[keys, items]) => self.sort(keys, items)?,
            ("pow", &[Int(_), Int(exponent)]) if exponent < 0 => {
                return Err(Fault::Native(format!("`pow` was given the negative exponent {exponent}")));
            }
            ("pow", &[Int(base @ -1..=1), Int(exponent @ 1..)]) => {
                Int(if exponent % 2 == 0 { base * base } else { base })
            }
            ("pow", &[Int(base), Int(exponent)]) => {
                int(i128::from(base).checked_pow(exponent.min(128) as u32).ok_or(Fault::Overflow)?)?
            }
            ("show_int", [Int(number)]) => Text(self.arena.alloc_str(&number.to_string())),
            ("length", [Text(text)]) => Int(text.chars().count() as i64),
            ("is_prefix", [Text(prefix), Text(text)]) => Bool(text.starts_with(prefix)),
            ("take", &[Int(count), Text(text)]) => Text(split(text, count).0),
            ("slice_text", &[Int(from), Int(below), Text(text)]) => Text(split(split(text, below).0, from).1),
            ("drop", &[Int(count), Text(text)]) => Text(split(text, count).1),
            ("write_output", [Text(text)]) => {
                self.output.push_str(text);
                Value::Unit
            }
            _ if let Some(access) = Access::named(name) => self.access(access, arguments)?,
            _ if let Some(result) = self.on_store(name, arguments) => result,
            _ => (self.natives)(self.arena, name, arguments)?,
        })
    }

    /// Long strings cost more, or one that doubles would outgrow memory within the budget.
    pub(super) fn spend_on(&mut self, values: &[Value]) -> Result<(), Fault> {
        self.spend(values.iter().map(|value| if let Text(text) = value { 1 + text.len() / 32 } else { 1 }).sum())
    }
}
