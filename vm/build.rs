//! Chooses how one instruction hands over to the next.
//!
//! Stable Rust does not promise tail calls, but an optimised build for these targets makes them.
//! Any other build returns to a loop after each instruction.

use std::env;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(tail_calls)");
    println!("cargo::rerun-if-changed=build.rs");
    let setting = |name: &str| env::var(name).unwrap_or_default();
    let optimised = matches!(&*setting("OPT_LEVEL"), "2" | "3");
    if optimised && matches!(&*setting("CARGO_CFG_TARGET_ARCH"), "x86_64" | "aarch64") {
        println!("cargo::rustc-cfg=tail_calls");
    }
}
