//! Decides what each benchmark is compared with, and runs it.

use std::path::PathBuf;
use std::process::Command;

use crate::Result;
use crate::measure::{Cost, Trial, in_turn};
use crate::peers::{Peers, REFERENCES, Reference};
use crate::programs::{self, Program, Size};

/// The name that selects the measurement of start-up.
const STARTUP: &str = "startup";
/// Start-up is this program at its small size. It uses `std`, `list` and `maybe`.
const STARTUP_PROGRAM: &str = "nqueens";
/// Start-up is so short that it needs more runs for a steady median, and can afford them.
const STARTUP_RUNS: usize = 41;

/// A program that is compared with OCaml.
pub struct Compared {
    pub name: String,
    pub hefty: Cost,
    pub bytecode: Option<Rival>,
    pub native: Option<Rival>,
    pub guile: Option<Cost>,
}

#[derive(Clone, Copy)]
pub enum Rival {
    Measured(Cost),
    /// Seconds, from Guile's and the reference ratio between the two.
    Estimated(f64),
}

impl Rival {
    pub fn seconds(self) -> f64 {
        match self {
            Self::Measured(cost) => cost.seconds,
            Self::Estimated(seconds) => seconds,
        }
    }
}

/// A program without a port, at one size.
pub struct Alone {
    pub name: String,
    pub size: Size,
    pub hefty: Cost,
}

pub struct Larger {
    pub name: String,
    pub optimised: Cost,
    pub unoptimised: Cost,
}

pub struct Startup {
    pub hefty: Cost,
    pub python: Option<Cost>,
}

#[derive(Default)]
pub struct Results {
    pub compared: Vec<Compared>,
    /// The timed size of each program comes first, and then its `other_sizes`.
    pub alone: Vec<Alone>,
    pub larger: Vec<Larger>,
    pub startup: Option<Startup>,
}

pub struct Suite {
    pub hefty: PathBuf,
    pub disable: Option<String>,
    pub runs: usize,
    pub peers: Peers,
}

impl Suite {
    /// Runs the benchmarks with these names, or all of them if there are none.
    pub fn run(&self, names: &[String]) -> Result<Results> {
        let (programs, larger) = (programs::read_all("programs")?, programs::read_all("larger")?);
        let known: Vec<&str> = programs.iter().chain(&larger).map(|program| &*program.name).chain([STARTUP]).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(format!("no benchmark is called `{name}`; there are {}", known.join(", ")));
        }
        let is_chosen = |name: &str| names.is_empty() || names.iter().any(|chosen| chosen == name);

        let mut results = Results::default();
        for program in programs.iter().filter(|program| is_chosen(&program.name)) {
            eprintln!("timing {}", program.name);
            match REFERENCES.iter().find(|reference| reference.name == program.name) {
                Some(reference) => results.compared.push(self.compared(program, reference)?),
                None => results.alone.extend(self.alone(program)?),
            }
        }
        for program in larger.iter().filter(|program| is_chosen(&program.name)) {
            eprintln!("timing {}", program.name);
            results.larger.push(self.larger(program)?);
        }
        if is_chosen(STARTUP) {
            eprintln!("timing {STARTUP}");
            let program = programs.iter().find(|program| program.name == STARTUP_PROGRAM);
            results.startup = program.map(|program| self.startup(program)).transpose()?;
        }
        Ok(results)
    }

    fn compared(&self, program: &Program, reference: &Reference) -> Result<Compared> {
        let mut hefty = self.optimised(program, &program.timed);
        let (mut bytecode, mut native) = (self.peers.bytecode(program)?, self.peers.native(program)?);
        // Guile is slow, so it runs only where it has to stand in for OCaml.
        let mut guile = if bytecode.is_none() && reference.guile.is_some() { self.peers.guile(program)? } else { None };
        in_turn(self.runs, [&mut hefty].into_iter().chain(&mut bytecode).chain(&mut native).chain(&mut guile))?;

        let guile = guile.map(|trial| trial.cost());
        let rival = |trial: Option<Trial>, reference_seconds: f64| match trial {
            Some(trial) => Some(Rival::Measured(trial.cost())),
            None => Some(Rival::Estimated(guile?.seconds * reference_seconds / reference.guile?)),
        };
        Ok(Compared {
            name: program.name.clone(),
            hefty: hefty.cost(),
            bytecode: rival(bytecode, reference.bytecode),
            native: rival(native, reference.native),
            guile,
        })
    }

    fn alone(&self, program: &Program) -> Result<Vec<Alone>> {
        let sizes: Vec<Size> = [program.timed.clone()].into_iter().chain(other_sizes(&program.name)).collect();
        let mut trials: Vec<Trial> = sizes.iter().map(|size| self.optimised(program, size)).collect();
        in_turn(self.runs, &mut trials)?;
        let measured = sizes.into_iter().zip(trials);
        Ok(measured.map(|(size, trial)| Alone { name: program.name.clone(), size, hefty: trial.cost() }).collect())
    }

    fn larger(&self, program: &Program) -> Result<Larger> {
        let mut optimised = self.optimised(program, &program.timed);
        let mut unoptimised = self.trial(program, &program.timed, &["--no-optimise"]);
        in_turn(self.runs, [&mut optimised, &mut unoptimised])?;
        Ok(Larger { name: program.name.clone(), optimised: optimised.cost(), unoptimised: unoptimised.cost() })
    }

    fn startup(&self, program: &Program) -> Result<Startup> {
        let (mut hefty, mut python) = (self.optimised(program, &program.small), self.peers.python());
        in_turn(self.runs.max(STARTUP_RUNS), [&mut hefty].into_iter().chain(&mut python))?;
        Ok(Startup { hefty: hefty.cost(), python: python.map(|trial| trial.cost()) })
    }

    fn optimised(&self, program: &Program, size: &Size) -> Trial {
        match &self.disable {
            Some(names) => self.trial(program, size, &["--disable", names]),
            None => self.trial(program, size, &[]),
        }
    }

    fn trial(&self, program: &Program, size: &Size, flags: &[&str]) -> Trial {
        let mut command = Command::new(&self.hefty);
        command.arg("run").args(flags).arg(&program.path);
        Trial::new(command, size)
    }
}

/// The sizes that a target sets against the timed one.
fn other_sizes(name: &str) -> Vec<Size> {
    match name {
        "distant_handler" => vec![Size::new("20000000 0", "20000000")],
        "local_deep" => vec![Size::new("300", "45150000"), Size::new("30000", "450015000000")],
        _ => Vec::new(),
    }
}
