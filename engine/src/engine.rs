//! A loaded script, and all that a host can do with it.

use std::fmt::{self, Debug, Formatter};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use hefty_vm::{Machine, ReadyCall};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::calls::{self, CallType};
use crate::closures::Closures;
use crate::convert::{Decoding, Encoding};
use crate::program::Program;
use crate::{Builder, Continuation, Diagnostic, Error, ErrorKind, Interrupter, Outcome, Paused, Value};

/// One compiled script, with the machine that runs it.
///
/// An engine and its handles stay on the thread that made them. Engines share nothing, so each thread can have its own.
pub struct Engine {
    machine: Machine,
    runner: Runner,
    fuel: u64,
}

/// All that a run needs besides the machine, which the run borrows.
struct Runner {
    program: Program,
    closures: Rc<Closures>,
    interrupter: Interrupter,
}

impl Engine {
    /// Compiles a script that imports only the library and gets no `IO`, and evaluates its top level. Diagnostics
    /// call it `name`.
    pub fn new(name: &str, source: &str) -> Result<Self, Error> {
        Self::builder().compile(name, source)
    }

    /// Starts on an engine with a loader, limits or `IO`.
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(crate) fn assemble(mut machine: Machine, program: Program, interrupter: Interrupter) -> Self {
        let closures = Rc::new(Closures::new(program.schema.clone()));
        machine.set_callback(closures.clone());
        Self { machine, runner: Runner { program, closures, interrupter }, fuel: u64::MAX }
    }

    /// What the compiler has warned of.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.runner.program.warnings
    }

    /// The value that `name` has at the script's top level. It may come from one of the script's modules, but not
    /// from the library.
    pub fn get(&mut self, name: &str) -> Result<Value, Error> {
        let program = &self.runner.program;
        let (global, scheme) = program.exports.get(name).ok_or_else(|| program.no_such_value(name))?;
        let too_large = || Error::mismatch(format!("the type of `{name}` is too large for a host to use"));
        let scheme = scheme.clone().ok_or_else(too_large)?;
        Ok(Value::new(self.machine.with_global(*global, |context, value| context.root(value)), scheme))
    }

    /// Converts a value to Rust.
    pub fn read<T: DeserializeOwned>(&mut self, value: &Value) -> Result<T, Error> {
        let context = self.machine.context();
        let fetched = context.fetch(&value.root).ok_or_else(Error::wrong_engine)?;
        Decoding::new(&context, &self.runner.program.schema).read(fetched, &value.scheme.instance())
    }

    /// Answers an operation with `closure` from now on, wherever the script does not handle it itself.
    ///
    /// `operation` is its name, or `Effect::name` if several have that name. The closure replaces any earlier one. If
    /// it gives an error or panics, the run ends with an error, and the closure stays in place. It cannot use its
    /// own engine, which the run has borrowed: to call back in, take the operation as a [`Continuation`] instead.
    ///
    /// ```
    /// let script = "effect Ids { next() Int } let pair = fn() { (next(), next()) };";
    /// let mut engine = hefty_engine::Engine::new("ids.hft", script)?;
    /// let mut last = 0;
    /// engine.handle("next", move |()| {
    ///     last += 1;
    ///     Ok(last)
    /// })?;
    /// let pair = engine.get("pair")?;
    /// assert_eq!(engine.call::<(i64, i64)>(&pair, ())?, (1, 2));
    /// # Ok::<(), hefty_engine::Error>(())
    /// ```
    pub fn handle<A: DeserializeOwned, R: Serialize>(
        &mut self,
        operation: &str,
        closure: impl FnMut(A) -> Result<R, Box<dyn std::error::Error + Send + Sync>> + 'static,
    ) -> Result<(), Error> {
        let Runner { program, closures, .. } = &self.runner;
        let id = program.schema.operation_named(operation)?;
        let flag = program.flags.get(&id).ok_or_else(|| {
            let effect = &program.schema.effects[program.schema.operations[id.index()].effect.index()];
            let reason =
                if effect.is_higher_order { "needs an elaboration" } else { "was allowed, and is done for real" };
            Error::new(ErrorKind::Name, format!("a closure cannot handle `{operation}`: `{}` {reason}", effect.name))
        })?;
        closures.set(id.index(), closure);
        self.machine.set_flag(*flag, true);
        Ok(())
    }

    /// Calls a function, and runs it to its end whatever the fuel. An operation that nothing handles is an error.
    pub fn call<T: DeserializeOwned>(&mut self, function: &Value, arguments: impl Serialize) -> Result<T, Error> {
        match self.start_with(function, &arguments, u64::MAX)? {
            Outcome::Done(result) => Ok(result),
            unfinished => Err(not_done(unfinished)),
        }
    }

    /// Calls a function, and runs it until it ends, performs an operation that nothing handles, or runs out of fuel.
    pub fn start<T: DeserializeOwned>(
        &mut self,
        function: &Value,
        arguments: impl Serialize,
    ) -> Result<Outcome<T>, Error> {
        self.start_with(function, &arguments, self.fuel)
    }

    /// The arguments of the operation that `continuation` waits on.
    pub fn arguments<T: DeserializeOwned>(&mut self, continuation: &Continuation) -> Result<T, Error> {
        let context = self.machine.context();
        let [arguments, _] = continuation.open(&context)?;
        Decoding::new(&context, &self.runner.program.schema).read(arguments, &continuation.arguments)
    }

    /// Makes `answer` the result of the operation, and goes on as [`start`](Self::start) does. The continuation stays
    /// as it was, so it can be resumed again.
    pub fn resume<T: DeserializeOwned>(
        &mut self,
        continuation: &Continuation,
        answer: impl Serialize,
    ) -> Result<Outcome<T>, Error> {
        let runner = &self.runner;
        let prepared = self.machine.prepare(Error::from_fault, |context, inputs| {
            let [_, callee] = continuation.open(context)?;
            let schema = &runner.program.schema;
            inputs.push(Encoding::attempt(context, schema, |encoding| encoding.write(&answer, &continuation.answer))?);
            inputs.push(callee);
            Ok(continuation.call_type.clone())
        });
        match prepared {
            Ok((call, call_type)) => runner.run(call, call_type, self.fuel),
            Err(error) => Err(self.refused(error)),
        }
    }

    /// Sets how many steps each [`start`](Self::start), [`resume`](Self::resume) and [`proceed`](Self::proceed) may
    /// take before it pauses. At first this is `None`, and nothing pauses. Native code may take a few more steps,
    /// which [`without_jit`](crate::Builder::without_jit) rules out.
    ///
    /// ```
    /// use hefty_engine::{Engine, Outcome};
    ///
    /// let script = "let rec sum = fn(n, total) { if n == 0 { total } else { sum(n - 1, total + n) } };";
    /// let mut engine = Engine::new("sum.hft", script)?;
    /// engine.set_fuel(Some(100));
    /// let sum = engine.get("sum")?;
    /// let (mut outcome, mut pauses) = (engine.start(&sum, (1000, 0))?, 0);
    /// while let Outcome::Paused(paused) = outcome {
    ///     pauses += 1;
    ///     outcome = engine.proceed(paused)?;
    /// }
    /// assert!(matches!(outcome, Outcome::Done(500_500)) && pauses > 1);
    /// # Ok::<(), hefty_engine::Error>(())
    /// ```
    pub fn set_fuel(&mut self, steps: Option<u64>) {
        self.fuel = steps.unwrap_or(u64::MAX);
    }

    /// Goes on with a paused call, as [`start`](Self::start) does.
    pub fn proceed<T: DeserializeOwned>(&mut self, paused: Paused) -> Result<Outcome<T>, Error> {
        let call = self.machine.unpause(paused.call).ok_or_else(Error::wrong_engine)?;
        self.runner.run(call, paused.call_type, self.fuel)
    }

    /// A handle with which another thread can end a run.
    pub fn interrupter(&self) -> Interrupter {
        self.runner.interrupter.clone()
    }

    #[inline]
    fn start_with<T: DeserializeOwned>(
        &mut self,
        function: &Value,
        arguments: &impl Serialize,
        fuel: u64,
    ) -> Result<Outcome<T>, Error> {
        let runner = &self.runner;
        let prepared = self.machine.prepare(Error::from_fault, |context, inputs| {
            calls::push_call(context, inputs, &runner.program, function, arguments)
        });
        match prepared {
            Ok((call, call_type)) => runner.run(call, call_type, fuel),
            Err(error) => Err(self.refused(error)),
        }
    }

    /// Ends a call that could not start. A limit that the collection runs into is left for the next call to report.
    #[cold]
    fn refused(&mut self, error: Error) -> Error {
        let error = self.runner.reported(error);
        _ = self.machine.run(self.runner.program.idle, |_| Ok(Vec::new()), |_, _| Ok(()));
        error
    }
}

impl Runner {
    #[inline(always)]
    fn run<T: DeserializeOwned>(
        &self,
        call: ReadyCall,
        call_type: Rc<CallType>,
        fuel: u64,
    ) -> Result<Outcome<T>, Error> {
        if call_type.has_generic_operations {
            self.closures.running.replace(Some(call_type.clone()));
        }
        match call.run(fuel) {
            Ok(progress) => calls::outcome(progress, &self.program.schema, call_type),
            Err(failure) => Err(self.reported(self.program.explain(failure, self.closures.failure.take()))),
        }
    }

    /// An interrupt ends one run, so it is taken back once the host hears of it.
    #[cold]
    fn reported(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Interrupted {
            self.interrupter.0.store(false, Ordering::Relaxed);
        }
        error
    }
}

#[cold]
fn not_done<T>(outcome: Outcome<T>) -> Error {
    Error::from_fault(match outcome {
        Outcome::Suspended(continuation) => hefty_vm::Fault::Unhandled(continuation.operation().to_owned()),
        _ => hefty_vm::Fault::StepLimit,
    })
}

impl Debug for Engine {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Engine").finish_non_exhaustive()
    }
}
