//! The flags that several subcommands share.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use hefty_engine::unstable::frontend::source::{Diagnostic, Severity, Sources};
use hefty_engine::unstable::frontend::{Algebra, Compiler, Hazard, Optimisation, Optimisations};
use hefty_engine::unstable::vm::{Compiling, Limits, Machine};

use crate::driver::{Size, Status};
use crate::terminal;

#[derive(Args)]
pub struct LimitFlags {
    /// The most that the stack may hold, such as 512M or 2G
    #[arg(long, value_name = "SIZE", default_value_t = Size(Limits::default().stack_bytes))]
    max_stack: Size,
    /// The most that may be alive in the heap, a deep stack included
    #[arg(long, value_name = "SIZE", default_value_t = Size(Limits::default().heap_bytes))]
    max_memory: Size,
    /// The most calls and turns of loops that the program may make
    #[arg(long, value_name = "COUNT")]
    max_steps: Option<u64>,
    /// Collect at every step, with the smallest segments, to test the machine itself
    #[arg(long, hide = true)]
    stress_heap: bool,
    /// Compile to native code at once for 0, and otherwise at moments that this seed picks, to test the machine itself
    #[arg(long, hide = true, value_name = "SEED")]
    stress_jit: Option<u64>,
}

impl LimitFlags {
    pub fn limits(&self) -> Limits {
        Limits {
            stack_bytes: self.max_stack.0,
            heap_bytes: self.max_memory.0,
            steps: self.max_steps,
            stress: self.stress_heap,
            compiling: match self.stress_jit {
                None => Compiling::WhenHot,
                Some(0) => Compiling::AtOnce,
                Some(seed) => Compiling::AtRandom(seed),
            },
        }
    }
}

#[derive(Args)]
pub struct OptimisationFlags {
    /// Switch every optimisation off
    #[arg(long, alias = "no-optimize")]
    no_optimise: bool,
    /// Switch these optimisations off
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = names(), hide_short_help = true)]
    disable: Vec<String>,
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(
        Optimisation::ALL.iter().map(|&(_, name, meaning)| PossibleValue::new(name).help(meaning)),
    )
}

impl OptimisationFlags {
    pub fn enabled(&self) -> Optimisations {
        let disabled = Optimisation::ALL
            .iter()
            .filter(|entry| self.no_optimise || self.disable.iter().any(|name| name == entry.1));
        disabled.fold(Optimisations::ALL, |enabled, entry| enabled.without(entry.0))
    }
}

#[derive(Args, Clone, Copy)]
pub struct ErasureFlag {
    /// Give each operation to the nearest handler of its effect at its types, so that no algebra needs condition (4)
    #[arg(long)]
    no_erase: bool,
}

#[derive(Args, Clone, Copy)]
pub struct AlgebraFlags {
    /// The effect algebra to check under; `hefty algebras` compares them
    #[arg(long, value_name = "NAME", default_value_t)]
    pub effects: Algebra,
    #[command(flatten)]
    pub erasure: ErasureFlag,
}

impl AlgebraFlags {
    /// To be called before anything is checked.
    pub fn configure(self, compiler: &mut Compiler) {
        compiler.set_algebra(self.effects);
        compiler.erases_types = !self.erasure.no_erase;
    }
}

#[derive(Args, Clone, Copy)]
pub struct EffectFlags {
    #[command(flatten)]
    pub algebra: AlgebraFlags,
    /// Run what the algebra accepts unsafely, and stop with an error if it gets stuck
    #[arg(long)]
    allow_unsafe: bool,
}

impl EffectFlags {
    /// Reports `hazards`, as errors unless they are allowed.
    pub fn admit(self, sources: &Sources, hazards: &[Hazard]) -> Result<(), Status> {
        let refused = |diagnostic: Diagnostic| {
            Diagnostic { severity: Severity::Error, ..diagnostic }.help("`--allow-unsafe` runs it all the same")
        };
        let diagnostics = hazards.iter().map(|hazard| {
            if self.allow_unsafe { hazard.diagnostic.clone() } else { refused(hazard.diagnostic.clone()) }
        });
        terminal::report(sources, &diagnostics.collect::<Vec<_>>());
        if self.allow_unsafe || hazards.is_empty() { Ok(()) } else { Err(Status::REJECTED) }
    }

    pub fn prepare(self, machine: &mut Machine) {
        if self.allow_unsafe {
            machine.enable_type_checks();
        }
    }
}
