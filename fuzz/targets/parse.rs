//! Decodes, lexes and parses any bytes, and renders the messages.

#![no_main]

use bumpalo::Bump;
use hefty_frontend::source::Sources;
use hefty_frontend::syntax;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (arena, mut sources, mut diagnostics) = (Bump::new(), Sources::default(), Vec::new());
    match sources.add_bytes(&arena, "input.hft", bytes) {
        Ok(file) => _ = syntax::parse(&arena, file, &mut diagnostics),
        Err(diagnostic) => diagnostics.push(diagnostic),
    }
    for diagnostic in &diagnostics {
        assert!(!sources.render(diagnostic, false).is_empty());
    }
});
