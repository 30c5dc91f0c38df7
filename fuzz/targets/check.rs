//! Checks any bytes. What is accepted must compile to bytecode that the verifier accepts too.

#![no_main]

use std::io;
use std::path::Path;

use bumpalo::Bump;
use hefty_frontend::{Compiler, Loader};
use hefty_vm::{Console, Limits, Machine};

struct LibraryOnly;

impl Loader for LibraryOnly {
    fn library(&self) -> &[(&'static str, &'static str)] {
        hefty_stdlib::MODULES
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let arena = Bump::new();
    let mut compiler = Compiler::new(&arena, &LibraryOnly);
    compiler.keep_index(None);
    let parsed = compiler.parse_leniently("input.hft", "input", bytes);
    let checked = compiler.check(parsed);
    for diagnostic in &compiler.diagnostics {
        assert!(!compiler.sources.render(diagnostic, false).is_empty());
    }
    if let Ok(checked) = checked {
        assert!(compiler.signatures().iter().all(|(_, type_)| !type_.is_empty()));
        let core = compiler.core(&checked);
        let mut machine = Machine::new(Limits::default(), hefty_stdlib::NATIVES, Console::detached());
        if let Err(invalid) = machine.load(&compiler.emit(core)) {
            panic!("{invalid}");
        }
    }
});
