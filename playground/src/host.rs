//! The functions that the module imports from `page/worker.ts`, and those that it exports.
//!
//! To name a function for the linker counts as unsafe. No code here is: the worker reads and writes the memory itself.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::time::Duration;

use hefty_engine::unstable::vm;

// SAFETY: the worker defines these with these types, and `receive` only reads the bytes.
#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn receive(channel: u32, bytes: *const u8, length: usize);
    /// The milliseconds since 1970, by a clock that never turns back.
    pub safe fn now() -> f64;
    pub safe fn sleep(milliseconds: f64);
}

#[derive(Clone, Copy)]
pub enum Channel {
    Answer,
    Output,
    Errors,
    Panic,
}

pub fn send(channel: Channel, bytes: &[u8]) {
    receive(channel as u32, bytes.as_ptr(), bytes.len());
}

thread_local! {
    static REQUEST: RefCell<Vec<u8>> = RefCell::default();
}

/// Gives the place at which the worker is to write a request of so many bytes.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    REQUEST.with_borrow_mut(|request| {
        request.resize(length, 0);
        request.as_mut_ptr()
    })
}

/// Answers that request.
#[unsafe(no_mangle)]
pub extern "C" fn serve() {
    std::panic::set_hook(Box::new(|panic| send(Channel::Panic, panic.to_string().as_bytes())));
    vm::lend_clock(|| Duration::from_secs_f64(now() / 1000.0));
    let request = serde_json::from_slice(&REQUEST.take()).unwrap_or_default();
    send(Channel::Answer, crate::answer(&request).to_string().as_bytes());
}
