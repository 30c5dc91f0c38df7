//! Times the benchmarks against their peers.

fn main() {}
