//! The exported types, and how the types in a law are matched against those at a place where it might apply.

pub use hefty_frontend::export::{Form, Signature, Signatures, Type, Unifier, take_partner};

/// Whether `other` is `pattern` with a type in place of each variable. `chosen` records those types, so
/// that several calls agree on them. The variables of `other` are treated as constants.
pub fn covers(pattern: &Type, other: &Type, chosen: &mut [Option<Type>]) -> bool {
    match pattern.form {
        Form::Variable(index) => chosen[index].get_or_insert_with(|| other.clone()) == other,
        form => {
            form == other.form
                && pattern.parts.len() == other.parts.len()
                && pattern.parts.iter().zip(&*other.parts).all(|(pattern, other)| covers(pattern, other, chosen))
        }
    }
}
