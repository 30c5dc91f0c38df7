//! Source in; a loaded program, and what a host needs to know of it, out.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::rc::Rc;

use bumpalo::Bump;
use hefty_bytecode::{GlobalId, OperationId};
use hefty_frontend::source::{self, printable};
use hefty_frontend::{Compiler, Loader, Script};
use hefty_vm::{Entry, Failure, Limits, Machine, Root};

use crate::types::{Schema, Scheme};
use crate::unstable::{backtrace, loading};
use crate::{Diagnostic, Error, ErrorKind, idle};

type ReadModule = dyn Fn(&str) -> io::Result<String>;

/// The host's loader.
pub(crate) struct Modules(pub Box<ReadModule>);

impl Loader for Modules {
    fn library(&self) -> &[(&'static str, &'static str)] {
        hefty_stdlib::MODULES
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        let names = file.with_extension("");
        self.0(&Vec::from_iter(names.iter().map(|name| name.to_string_lossy())).join("::")).map(String::into_bytes)
    }
}

self_cell::self_cell! {
    /// A compiler with what it borrows. It is kept because a backtrace needs its sources and sites.
    struct OwnedCompiler {
        owner: (Bump, Modules),
        #[not_covariant]
        dependent: Compiler,
    }
}

pub(crate) struct Program {
    compiler: OwnedCompiler,
    pub warnings: Vec<Diagnostic>,
    pub schema: Rc<Schema>,
    /// Each top-level value, with its type unless that is too large.
    pub exports: HashMap<String, (GlobalId, Option<Scheme>)>,
    /// By its number of parameters, the function that calls another under the host's handler.
    pub callers: HashMap<usize, Root>,
    /// For each operation that can reach the host, the global that says whether a closure handles it.
    pub flags: HashMap<OperationId, GlobalId>,
    /// Running it gives the machine a chance to collect.
    pub idle: Entry,
}

impl Program {
    /// Compiles a script into `machine`, and runs its top level.
    pub fn load(
        machine: &mut Machine,
        modules: Modules,
        name: &str,
        source: &str,
        granted: &[&str],
        limits: Limits,
    ) -> Result<Self, Error> {
        let mut compiler = OwnedCompiler::new((Bump::new(), modules), |(arena, modules)| Compiler::new(arena, modules));
        let (warnings, schema, exports, host, [entry, idle]) = compiler.with_dependent_mut(|_, compiler| {
            let module = name.strip_suffix(".hft").unwrap_or_default();
            let script = compiler.parse(name, module, source.as_bytes()).and_then(|it| compiler.script(it, granted));
            let diagnostics = std::mem::take(&mut compiler.diagnostics);
            let diagnostics = diagnostics.into_iter().map(|it| Diagnostic::new(it, &compiler.sources)).collect();
            let Ok(Script { unit, exports, signatures, host }) = script else { return Err(rejected(diagnostics)) };
            let schema = Schema::new(compiler, &signatures, limits.heap_bytes);
            let exports = exports.into_iter().map(|(name, id, global)| {
                (name.to_owned(), (global, signatures.variables.get(&id).map(Scheme::of_top_level)))
            });
            let entries = loading::load_core(compiler, unit, machine)
                .and_then(|entry| Ok([entry, machine.load(&idle::unit()).map_err(loading::refused)?]))
                .map_err(|diagnostic| rejected(vec![Diagnostic::new(diagnostic, &compiler.sources)]))?;
            Ok((diagnostics, Rc::new(schema), exports.collect(), host, entries))
        })?;
        let flags = host.operations.into_iter().collect();
        let mut program = Self { compiler, warnings, schema, exports, callers: HashMap::new(), flags, idle };
        program.flags.values().for_each(|flag| machine.set_flag(*flag, false));
        machine.run(entry, |_| Ok(Vec::new()), |_, _| Ok(())).map_err(|failure| program.explain(failure, None))?;
        for (count, global) in host.callers {
            program.callers.insert(count, machine.with_global(global, |context, caller| context.root(caller)));
        }
        Ok(program)
    }

    /// The error for a run that has failed. `cause` is there if a closure of the host made it fail.
    #[cold]
    pub fn explain(&self, failure: Failure, cause: Option<Error>) -> Error {
        let diagnostic = self
            .compiler
            .with_dependent(|_, compiler| Diagnostic::new(backtrace::explain(compiler, &failure), &compiler.sources));
        cause.unwrap_or_else(|| Error::from_fault(failure.fault)).with_diagnostics(vec![diagnostic])
    }

    /// The error for a name that is not among the exports.
    pub fn no_such_value(&self, name: &str) -> Error {
        let closest = source::closest(name, self.exports.keys().map(String::as_str));
        let hint = closest.map(|closest| format!("; did you mean `{closest}`?")).unwrap_or_default();
        Error::new(ErrorKind::Name, format!("the script defines no value `{}`{hint}", printable(name)))
    }
}

fn rejected(diagnostics: Vec<Diagnostic>) -> Error {
    Error::new(ErrorKind::Compile, "the script was rejected").with_diagnostics(diagnostics)
}
