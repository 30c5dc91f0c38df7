//! The host's closures, and how an operation of a running script reaches one.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use hefty_vm::{self as vm, Callback, Context, Fault};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::calls::CallType;
use crate::convert::{Decoding, Encoding};
use crate::error::Source;
use crate::types::{Schema, Type};
use crate::{Error, ErrorKind};

/// A closure of the host, with the conversions around it. The types are those of the arguments and of the answer.
type Closure = dyn for<'h> FnMut(&Context<'h>, &Schema, vm::Value<'h>, [&Type; 2]) -> Result<vm::Value<'h>, Error>;

pub(crate) struct Closures {
    schema: Rc<Schema>,
    /// By operation. No closure can reach its own engine, so this is never borrowed twice.
    table: RefCell<Vec<Option<Box<Closure>>>>,
    /// The type of the call under way, if that may perform an operation with type variables.
    pub running: RefCell<Option<Rc<CallType>>>,
    /// Why a closure has ended the run. The machine's own fault has room only for a message.
    pub failure: Cell<Option<Error>>,
}

impl Closures {
    pub fn new(schema: Rc<Schema>) -> Self {
        let table = RefCell::new(schema.operations.iter().map(|_| None).collect());
        Self { schema, table, running: RefCell::new(None), failure: Cell::new(None) }
    }

    pub fn set<A: DeserializeOwned, R: Serialize>(
        &self,
        operation: usize,
        mut closure: impl FnMut(A) -> Result<R, Source> + 'static,
    ) {
        self.table.borrow_mut()[operation] = Some(Box::new(move |context, schema, arguments, [parameters, result]| {
            let answer = closure(Decoding::new(context, schema).read(arguments, parameters)?)
                .map_err(|source| Error::new(ErrorKind::HostError, source.to_string()).with_source(source))?;
            Encoding::attempt(context, schema, |encoding| encoding.write(&answer, result))
        }));
    }

    #[cold]
    fn fail(&self, operation: usize, error: Error) -> Fault {
        let error =
            error.within(format_args!("the host's closure for `{}` failed", self.schema.operations[operation].name));
        let fault = Fault::Native(error.to_string());
        self.failure.set(Some(error));
        fault
    }
}

impl Callback for Closures {
    fn call<'h>(&self, context: &Context<'h>, number: usize, arguments: vm::Value<'h>) -> Result<vm::Value<'h>, Fault> {
        let (operation, mut table) = (&self.schema.operations[number], self.table.borrow_mut());
        let closure = table[number].as_mut().ok_or_else(|| Fault::Unhandled(operation.name.clone()))?;
        let instance;
        let types = if operation.is_generic() {
            instance = self.running.borrow().as_ref().ok_or(Fault::WrongType)?.types_of(operation);
            instance.each_ref()
        } else {
            [&operation.parameters, &operation.result]
        };
        // The closure only reads and makes values, so a panic leaves the machine as any failed native function does.
        let answer = catch_unwind(AssertUnwindSafe(|| closure(context, &self.schema, arguments, types)));
        answer.unwrap_or_else(|payload| Err(panicked(&*payload))).map_err(|error| self.fail(number, error))
    }
}

fn panicked(payload: &(dyn Any + Send)) -> Error {
    let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    Error::new(ErrorKind::HostPanic, text.map_or("it panicked".to_owned(), |text| format!("it panicked: {text}")))
}
