//! Decodes, lexes and parses any bytes, and renders the messages.

#![no_main]

use bumpalo::Bump;
use hefty_frontend::source::Sources;
use hefty_frontend::syntax;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (arena, mut sources, mut messages) = (Bump::new(), Sources::default(), Vec::new());
    match sources.add_bytes(&arena, "input.hft", bytes) {
        Ok(file) => _ = syntax::parse(&arena, file, &mut messages),
        Err(message) => messages.push(message),
    }
    for message in &messages {
        assert!(!sources.render(message, false).is_empty());
    }
});
