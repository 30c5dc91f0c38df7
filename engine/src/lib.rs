//! Embeds Hefty in a Rust program.

pub mod unstable;
