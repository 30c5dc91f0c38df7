//! Chooses whether there is a JIT, and how one instruction hands over to the next. `src/interpreter/dispatch.rs`
//! describes the three ways.

use std::env;

/// A compiler flag with one of these in it can keep the optimiser from making tail calls.
const SUSPECT_FLAGS: [&str; 7] =
    ["opt-level", "incremental", "instrument", "profile-generate", "sanitizer", "passes", "llvm-args"];

fn main() {
    println!("cargo::rustc-check-cfg=cfg(tail_calls, trusts_tail_calls, jit)");
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CARGO_INCREMENTAL");
    let setting = |name: &str| env::var(name).unwrap_or_default();
    if !matches!(&*setting("CARGO_CFG_TARGET_ARCH"), "x86_64" | "aarch64") {
        return;
    }
    if env::var_os("CARGO_FEATURE_JIT").is_some() && env::var_os("CARGO_CFG_UNIX").is_some() {
        println!("cargo::rustc-cfg=jit");
    }
    if !matches!(&*setting("OPT_LEVEL"), "2" | "3") {
        return;
    }
    println!("cargo::rustc-cfg=tail_calls");

    let flags = setting("CARGO_ENCODED_RUSTFLAGS");
    let is_plain_release = setting("PROFILE") == "release"
        && setting("OPT_LEVEL") == "3"
        && setting("CARGO_INCREMENTAL") != "1"
        && !SUSPECT_FLAGS.iter().any(|flag| flags.contains(flag));
    if is_plain_release && env::var_os("CARGO_FEATURE_TRUST_TAIL_CALLS").is_some() {
        println!("cargo::rustc-cfg=trusts_tail_calls");
    }
}
