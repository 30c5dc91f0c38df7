//! What a program finds around it in a browser: streams, a clock, limits, and no files.

use std::io::{self, Write};

use hefty_engine::unstable::backtrace;
use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::size::Size;
use hefty_engine::unstable::stdlib::NATIVES;
use hefty_engine::unstable::vm::{Compiling, Console, Failure, Fault, Limits, Machine, Native, Value};

use crate::host;
use crate::program::{Program, message};

/// The module's memory may come to five times the heap's limit, and a phone has to spare that.
pub const LIMITS: Limits = Limits {
    stack_bytes: 64 << 20,
    heap_bytes: 256 << 20,
    steps: Some(1_000_000_000),
    stress: false,
    compiling: Compiling::Never,
};

/// These take the place of the library's functions of the same names.
const CLOCK: [Native; 3] = [
    Native { name: "read_clock", arity: 0, function: |context, _| Ok(context.float(host::now() / 1000.0)) },
    Native { name: "read_milliseconds", arity: 0, function: |_, _| Value::int(host::now() as i64) },
    Native {
        name: "wait_milliseconds",
        arity: 1,
        function: |_, arguments| {
            host::sleep(arguments[0].to_int()? as f64);
            Ok(Value::UNIT)
        },
    },
];

struct Stream<F>(F);

impl<F: Fn(&[u8])> Write for Stream<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The program's output goes to the first of `streams`, and its errors go to the second.
pub fn console(program: Program, streams: [impl Fn(&[u8]) + 'static; 2]) -> Console {
    let [output, errors] = streams.map(|take| Box::new(Stream(take)));
    let arguments = program.arguments.split_whitespace().map(str::to_owned).collect();
    Console { input: Box::new(io::Cursor::new(program.input.to_owned())), output, errors, arguments }
}

pub fn machine(limits: Limits, more: &[Native], console: Console) -> Machine {
    Machine::new(limits, &[more, &CLOCK, NATIVES].concat(), console)
}

/// What to say of a run that ended in `failure`.
pub fn explain(compiler: &Compiler, failure: &Failure, limits: Limits) -> String {
    let limit = match failure.fault {
        Fault::Exit(0) => return String::new(),
        Fault::Exit(_) => return format!("{}\n", failure.fault),
        Fault::StackLimit => Some(Size(limits.stack_bytes).to_string()),
        Fault::MemoryLimit => Some(Size(limits.heap_bytes).to_string()),
        Fault::StepLimit => limits.steps.map(|steps| format!("{steps} steps")),
        _ => None,
    };
    let help = limit.map(|limit| format!("the limit here is {limit}; the `hefty` command allows more"));
    message(compiler, backtrace::explain(compiler, failure).maybe_help(help))
}
