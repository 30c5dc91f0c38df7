//! The choices that are made before a script is compiled.

use std::fmt::{self, Debug, Formatter};
use std::io::{self, BufReader};

use hefty_vm::{CALL_HOST, Compiling, Console, Limits};

use crate::program::{Modules, Program};
use crate::unstable::loading;
use crate::{Engine, Error, Interrupter};

/// Sets what a script may import, touch and use, and then compiles it.
///
/// ```
/// use std::io;
///
/// let mut engine = hefty_engine::Engine::builder()
///     .loader(|module| match module {
///         "rules" => Ok("pub let lives = 3;".to_owned()),
///         _ => Err(io::ErrorKind::NotFound.into()),
///     })
///     .max_memory(16 << 20)
///     .max_steps(1_000_000)
///     .compile("game.hft", "use rules; let lives = rules::lives + 1;")?;
/// let lives = engine.get("lives")?;
/// assert_eq!(engine.read::<u8>(&lives)?, 4);
/// # Ok::<(), hefty_engine::Error>(())
/// ```
#[must_use]
pub struct Builder {
    modules: Modules,
    /// The modules of the library whose effects are done for real.
    granted: Vec<&'static str>,
    pub(crate) limits: Limits,
    interrupter: Interrupter,
}

impl Builder {
    pub(crate) fn new() -> Self {
        let modules = Modules(Box::new(|_| Err(io::ErrorKind::NotFound.into())));
        Self { modules, granted: Vec::new(), limits: Limits::default(), interrupter: Interrupter(Default::default()) }
    }

    /// Gives the source of each module that the script imports, by its name. Without a loader there is only the
    /// library. A module in a folder has a name such as `a::b`, and for `use c;` in that one the loader is asked for
    /// `a::c` and for `c`.
    ///
    /// It is also asked for the library's modules, since a script's own module may take the name of one. For a
    /// module that it does not have, it gives [`io::ErrorKind::NotFound`].
    pub fn loader(self, loader: impl Fn(&str) -> io::Result<String> + 'static) -> Self {
        Self { modules: Modules(Box::new(loader)), ..self }
    }

    /// Lets the script perform `IO` for real, on the standard streams, the files, the environment and the clock of
    /// the process. It gets no arguments, and `exit` ends only the run.
    ///
    /// Otherwise `IO` is an error at the top level, and in a function is an effect for the host to handle.
    pub fn allow_io(mut self) -> Self {
        self.granted.extend(["io", "time"]);
        self
    }

    /// Lets the script perform the effect `Files` of the module `file` for real, on every file that the process can
    /// reach. This is apart from [`allow_io`](Self::allow_io), whose `read_file` and `write_file` reach them too.
    ///
    /// What the script has written is flushed whenever control comes back to the host. Dropping the engine closes the
    /// files that are still open.
    pub fn allow_files(mut self) -> Self {
        self.granted.push("file");
        self
    }

    /// Limits the bytes that are alive in the heap, with all that the host holds. The default is 4 GiB.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.limits.heap_bytes = bytes;
        self
    }

    /// Limits the bytes of each call's stack, which is not the thread's. The default is 1 GiB.
    pub fn max_stack(mut self, bytes: usize) -> Self {
        self.limits.stack_bytes = bytes;
        self
    }

    /// Limits the steps of the top level, and those of each call or resume with all its slices of fuel. A step is a
    /// call or a turn of a loop. By default there is no limit.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.limits.steps = Some(steps);
        self
    }

    /// Leaves all code to the interpreter. The engine then starts no thread and maps no executable memory, and each
    /// slice of [fuel](Engine::set_fuel) is exact, so that a script pauses at the same places in every run.
    pub fn without_jit(mut self) -> Self {
        self.limits.compiling = Compiling::Never;
        self
    }

    /// The interrupter of the engine that is being built, which can also stop the script's top level.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    /// Compiles `source`, which diagnostics call `name`, and evaluates its top level. `main` is a name like any other.
    pub fn compile(self, name: &str, source: &str) -> Result<Engine, Error> {
        let console = if self.granted.contains(&"io") { process_console() } else { Console::detached() };
        let mut machine = loading::machine_with(self.limits, &[CALL_HOST], console);
        machine.interrupt_on(self.interrupter.0.clone());
        let program = Program::load(&mut machine, self.modules, name, source, &self.granted, self.limits)?;
        Ok(Engine::assemble(machine, program, self.interrupter))
    }
}

fn process_console() -> Console {
    // Standard input has a buffer of its own. A second one would take lines that the host or another engine wants.
    let input = Box::new(BufReader::with_capacity(1, io::stdin()));
    Console { input, output: Box::new(io::stdout()), errors: Box::new(io::stderr()), arguments: Vec::new() }
}

impl Debug for Builder {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.debug_struct("Builder").field("granted", &self.granted).finish_non_exhaustive()
    }
}
