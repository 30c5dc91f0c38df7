//! What a program that embeds the machine keeps in it: the values that it holds, and its callback. Native functions
//! keep their state here too.

use std::any::Any;
use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;

use crate::heap::Word;
use crate::inspection::Survey;
use crate::{Context, Fault, Native, Value};

/// The host's side of the native function [`CALL_HOST`].
pub trait Callback {
    fn call<'h>(&self, context: &Context<'h>, request: usize, argument: Value<'h>) -> Result<Value<'h>, Fault>;
}

/// Passes a number and a value to the machine's [`Callback`].
pub const CALL_HOST: Native = Native {
    name: "call_host",
    arity: 2,
    function: |context, arguments| match (&context.host.callback, arguments) {
        (Some(callback), &[request, argument]) => callback.call(context, request.to_int()? as usize, argument),
        _ => Err(Fault::WrongType),
    },
};

/// What native functions keep outside the heap for as long as their machine lives, such as open files.
pub trait NativeState: Any {
    /// The machine has stopped: a run has ended, failed or used up its fuel.
    fn after_run(&mut self, has_failed: bool);
}

#[derive(Default)]
pub(crate) struct Host {
    pub roots: Rc<RefCell<Slots<Word>>>,
    pub callback: Option<Rc<dyn Callback>>,
    /// How many keys the library's handlers have made.
    keys: Cell<i64>,
    native_states: RefCell<Vec<Box<dyn NativeState>>>,
    /// Whether the native function that has just failed did so to ask for an inspection, and then the answer.
    pub wants_inspection: Cell<bool>,
    pub survey: Cell<Option<Survey>>,
}

impl Host {
    #[inline]
    pub fn after_run(&mut self, has_failed: bool) {
        self.native_states.get_mut().iter_mut().for_each(|state| state.after_run(has_failed));
    }
}

/// A table whose entries keep their numbers while others come and go.
pub(crate) struct Slots<T> {
    entries: Vec<Option<T>>,
    vacant: Vec<usize>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), vacant: Vec::new() }
    }
}

impl<T> Slots<T> {
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.entries.iter_mut().flatten()
    }

    /// About how many bytes a walk over the table reads.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }
}

/// Owns an entry of a table, and frees it when it is dropped, even if the machine is gone by then.
pub(crate) struct Slot<T> {
    table: Rc<RefCell<Slots<T>>>,
    index: usize,
}

impl<T> Slot<T> {
    #[inline]
    pub fn new(table: &Rc<RefCell<Slots<T>>>, entry: T) -> Self {
        let mut slots = table.borrow_mut();
        let index = slots.vacant.pop().unwrap_or_else(|| {
            slots.entries.push(None);
            slots.entries.len() - 1
        });
        slots.entries[index] = Some(entry);
        Self { table: table.clone(), index }
    }

    /// Gives nothing if the entry is in another table.
    pub fn take_from(self, table: &Rc<RefCell<Slots<T>>>) -> Option<T> {
        Rc::ptr_eq(&self.table, table).then(|| table.borrow_mut().entries[self.index].take())?
    }
}

impl<T> Drop for Slot<T> {
    #[inline]
    fn drop(&mut self) {
        let mut slots = self.table.borrow_mut();
        slots.entries[self.index] = None;
        slots.vacant.push(self.index);
    }
}

/// Keeps a value alive across runs and collections, until it is dropped.
pub struct Root(Slot<Word>);

impl Clone for Root {
    fn clone(&self) -> Self {
        let word = self.0.table.borrow().entries[self.0.index];
        Self(Slot::new(&self.0.table, word.unwrap_or(Word::UNIT)))
    }
}

impl<'h> Context<'h> {
    #[inline]
    pub fn root(&self, value: Value<'h>) -> Root {
        Root(Slot::new(&self.host.roots, value.0))
    }

    /// Gives nothing if the root belongs to another machine.
    #[inline]
    pub fn fetch(&self, Root(slot): &Root) -> Option<Value<'h>> {
        Rc::ptr_eq(&slot.table, &self.host.roots).then(|| slot.table.borrow().entries[slot.index].map(Value::new))?
    }

    /// The machine's state of this type, which is made when it is first asked for. There is none while another is in use.
    pub fn native_state<T: NativeState + Default>(&self) -> Option<RefMut<'h, T>> {
        let mut states = self.host.native_states.try_borrow_mut().ok()?;
        if !states.iter().any(|state| <dyn Any>::is::<T>(&**state)) {
            states.push(Box::new(T::default()));
        }
        RefMut::filter_map(states, |states| states.iter_mut().find_map(|it| <dyn Any>::downcast_mut(&mut **it))).ok()
    }

    /// A positive number that this machine has not given before.
    pub fn new_key(&self) -> i64 {
        self.host.keys.set(self.host.keys.get() + 1);
        self.host.keys.get()
    }
}
