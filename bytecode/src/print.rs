//! How values are written as text, whoever holds them.
//!
//! The VM, the reference evaluator and the REPL each give a [`View`] of their values and a place to
//! write to. The traversal and the spelling are here, so that they cannot drift apart.

use crate::{ConstructorId, quoted};

/// The outermost layer of a value, whose fields are of type `V`.
#[derive(Clone, Copy)]
pub enum View<'v, V> {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'v str),
    Tuple(&'v [V]),
    Constructed(ConstructorId, &'v [V]),
    /// A function, a handler, an elaboration or something mutable, with the noun that is printed for it.
    Opaque(&'static str),
}

/// Writes values of type `V`. The provided methods write all of a value on one line, and a printer
/// overrides them to count steps, to cut a value short or to wrap it. An error stops the printing.
pub trait Printer<'v, V: Copy + 'v> {
    type Error;

    /// Is called once for each value, just before it is written.
    fn view(&mut self, value: V) -> Result<View<'v, V>, Self::Error>;

    fn write(&mut self, piece: &str) -> Result<(), Self::Error>;

    /// Writes the name of a constructor. A call of [`Self::open`] always follows.
    fn write_name(&mut self, constructor: ConstructorId) -> Result<(), Self::Error>;

    fn write_string(&mut self, text: &str) -> Result<(), Self::Error> {
        self.write(&quoted(text))
    }

    /// Starts the fields of a tuple or of a constructor.
    fn open(&mut self, _fields: &[V]) -> Result<(), Self::Error> {
        self.write("(")
    }

    /// Starts a field. If it returns false, this field and those after it are left out.
    fn start_field(&mut self, is_first: bool) -> Result<bool, Self::Error> {
        if !is_first {
            self.write(", ")?;
        }
        Ok(true)
    }

    fn close(&mut self) -> Result<(), Self::Error> {
        self.write(")")
    }

    /// Writes `value`. It does not recurse, so data of any depth fits on the native stack.
    fn print(&mut self, mut value: V) -> Result<(), Self::Error> {
        // Each bracket that is open has an entry, which holds the fields that are still to come.
        let mut open: Vec<&[V]> = Vec::new();
        loop {
            let fields = match self.view(value)? {
                View::Unit => self.write("()").map(|()| None),
                View::Bool(value) => self.write(if value { "true" } else { "false" }).map(|()| None),
                View::Int(value) => self.write(&value.to_string()).map(|()| None),
                View::Float(value) => self.write(&format!("{value:?}")).map(|()| None),
                View::Text(text) => self.write_string(text).map(|()| None),
                View::Opaque(noun) => self.write(&format!("<{noun}>")).map(|()| None),
                View::Tuple(fields) => Ok(Some(fields)),
                View::Constructed(id, fields) => self.write_name(id).map(|()| Some(fields)),
            }?;
            let mut is_first = false;
            if let Some(fields) = fields {
                self.open(fields)?;
                open.push(fields);
                is_first = true;
            }
            value = loop {
                match open.pop() {
                    None => return Ok(()),
                    Some([field, rest @ ..]) if self.start_field(is_first)? => {
                        open.push(rest);
                        break *field;
                    }
                    Some(_) => self.close()?,
                }
                is_first = false;
            };
        }
    }
}
