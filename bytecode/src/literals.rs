//! What the compiler and the machine have to agree on about integers and strings.

use std::fmt::Write;

pub const MAX_INT: i64 = i64::MAX >> 1;
pub const MIN_INT: i64 = i64::MIN >> 1;

/// A string as a literal. It escapes control characters, so a terminal shows it as text.
pub fn quoted(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\r' => out.push_str("\\r"),
            '\\' => out.push_str("\\\\"),
            '"' => out.push_str("\\\""),
            _ if character.is_control() => _ = write!(out, "\\u{{{:x}}}", character as u32),
            _ => out.push(character),
        }
    }
    out.push('"');
    out
}
