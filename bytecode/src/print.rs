//! How values are written as text, whoever holds them.
//!
//! The VM, the reference evaluator and the REPL each give a [`View`] of their values and a place to
//! write to. The traversal and the spelling are here, so that they cannot drift apart.

use std::borrow::Cow;

use crate::{Constructor, ConstructorId, quoted};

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

/// How the values of a constructor are written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Positional,
    /// Each field follows its name.
    Named(Vec<String>),
    /// It is the `Cons` or the `Nil` of a list.
    List,
    /// It is the library's dictionary. The last field is a search tree, whose nodes have five fields: the left child,
    /// the key, the value, a rank and the right child.
    Dict,
    /// It is the library's set, whose one field is a dictionary.
    Set,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lists {
    /// `List::Cons(1, List::Nil())`, as `hefty run` and `show` have it.
    AsConstructors,
    /// `[1]`
    InBrackets,
}

/// What is still to come between a pair of brackets.
enum Rest<'v, V> {
    /// Fields, with their constructor if they have names.
    Fields(&'v [V], Option<ConstructorId>),
    List(V),
    Tree(Box<TreeWalk<'v, V>>),
}

/// A walk through the tree of a dictionary, in the order of its keys.
struct TreeWalk<'v, V> {
    next: Option<V>,
    /// The fields of the nodes whose left children are being walked.
    above: Vec<&'v [V]>,
    has_values: bool,
}

/// One thing between brackets.
enum Item<'v, V> {
    Value(V),
    /// A key and its value.
    Entry(&'v [V]),
}

fn fields_of<'v, V: Copy + 'v>(printer: &(impl Printer<'v, V> + ?Sized), value: V) -> &'v [V] {
    if let View::Constructed(_, fields) = printer.view(value) { fields } else { &[] }
}

impl<'v, V: Copy + 'v> Rest<'v, V> {
    fn tree(dictionary: &[V], has_values: bool) -> Self {
        Self::Tree(Box::new(TreeWalk { next: dictionary.last().copied(), above: Vec::new(), has_values }))
    }

    fn next(&mut self, printer: &(impl Printer<'v, V> + ?Sized)) -> Option<Item<'v, V>> {
        match self {
            Self::Fields(fields, _) => fields.split_off_first().copied().map(Item::Value),
            Self::List(list) => {
                let &[first, rest] = fields_of(printer, *list) else { return None };
                *list = rest;
                Some(Item::Value(first))
            }
            Self::Tree(walk) => {
                while let Some(node @ &[left, _, _, _, _]) = walk.next.map(|tree| fields_of(printer, tree)) {
                    walk.above.push(node);
                    walk.next = Some(left);
                }
                let node = walk.above.pop()?;
                walk.next = Some(node[4]);
                Some(if walk.has_values { Item::Entry(&node[1..3]) } else { Item::Value(node[1]) })
            }
        }
    }

    /// The name of the field that was just taken.
    fn name(&self, printer: &(impl Printer<'v, V> + ?Sized)) -> Option<String> {
        let Self::Fields(later, Some(id)) = self else { return None };
        let Notation::Named(names) = &printer.constructor(*id).notation else { return None };
        names.iter().rev().nth(later.len()).cloned()
    }

    fn closer(&self) -> &'static str {
        match self {
            Self::Fields(..) => ")",
            Self::List(_) => "]",
            Self::Tree(_) => "])",
        }
    }
}

/// Writes values of type `V`. The provided methods write all of a value on one line, and a printer
/// overrides them to count steps, to cut a value short or to wrap it. An error stops the printing.
pub trait Printer<'v, V: Copy + 'v> {
    type Error;

    fn view(&self, value: V) -> View<'v, V>;

    fn constructor(&self, id: ConstructorId) -> Cow<'v, Constructor>;

    fn write(&mut self, piece: &str) -> Result<(), Self::Error>;

    /// Is called once for each value, just before it is written.
    fn enter(&mut self, _value: V) -> Result<(), Self::Error> {
        Ok(())
    }

    fn write_string(&mut self, text: &str) -> Result<(), Self::Error> {
        self.write(&quoted(text))
    }

    /// Starts some items, after the name of their constructor if they have one.
    fn open(&mut self, name: &str, opener: &str) -> Result<(), Self::Error> {
        self.write(name)?;
        self.write(opener)
    }

    /// Starts an item, which may be a field with a name. If it returns false, this item and those after it are left out.
    fn start_item(&mut self, is_first: bool, name: Option<&str>) -> Result<bool, Self::Error> {
        if !is_first {
            self.write(", ")?;
        }
        if let Some(name) = name {
            self.write(name)?;
            self.write(" = ")?;
        }
        Ok(true)
    }

    fn close(&mut self, closer: &'static str) -> Result<(), Self::Error> {
        self.write(closer)
    }

    /// Writes `value`. It does not recurse, so data of any depth fits on the native stack.
    fn print(&mut self, value: V, lists: Lists) -> Result<(), Self::Error> {
        let (mut item, mut open) = (Item::Value(value), Vec::new());
        loop {
            let inside = match item {
                Item::Value(value) => start(self, value, lists)?,
                Item::Entry(pair) => self.open("", "(").map(|()| Some(Rest::Fields(pair, None)))?,
            };
            let mut is_first = inside.is_some();
            open.extend(inside);
            item = loop {
                let Some(rest) = open.last_mut() else { return Ok(()) };
                match rest.next(self) {
                    Some(item) if self.start_item(is_first, rest.name(self).as_deref())? => break item,
                    _ => self.close(rest.closer())?,
                }
                open.pop();
                is_first = false;
            };
        }
    }
}

/// Writes `value` up to its first item, and gives its items if it has brackets.
fn start<'v, V: Copy + 'v, P: Printer<'v, V> + ?Sized>(
    printer: &mut P,
    value: V,
    lists: Lists,
) -> Result<Option<Rest<'v, V>>, P::Error> {
    printer.enter(value)?;
    let (id, fields) = match printer.view(value) {
        View::Constructed(id, fields) => (id, fields),
        View::Tuple(fields) => return printer.open("", "(").map(|()| Some(Rest::Fields(fields, None))),
        View::Unit => return printer.write("()").map(|()| None),
        View::Bool(value) => return printer.write(if value { "true" } else { "false" }).map(|()| None),
        View::Int(value) => return printer.write(&value.to_string()).map(|()| None),
        View::Float(value) => return printer.write(&format!("{value:?}")).map(|()| None),
        View::Text(text) => return printer.write_string(text).map(|()| None),
        View::Opaque(noun) => return printer.write(&format!("<{noun}>")).map(|()| None),
    };
    let constructor = printer.constructor(id);
    let (name, opener, rest) = match (&constructor.notation, fields) {
        (Notation::List, _) if lists == Lists::InBrackets => ("", "[", Rest::List(value)),
        (Notation::Dict, _) => ("dict::from_list", "([", Rest::tree(fields, true)),
        (Notation::Set, &[members]) => ("set::from_list", "([", Rest::tree(fields_of(printer, members), false)),
        (Notation::Named(_), _) => (&*constructor.name, "(", Rest::Fields(fields, Some(id))),
        _ => (&*constructor.name, "(", Rest::Fields(fields, None)),
    };
    printer.open(name, opener).map(|()| Some(rest))
}
