//! Decides what each benchmark is compared with, and runs it.

use std::path::PathBuf;
use std::process::Command;

use crate::Result;
use crate::measure::{Cost, Trial, in_turn};
use crate::peers::Peers;
use crate::programs::{self, Program, Size};

/// The folders of `benches/` that hold programs.
const FOLDERS: [&str; 3] = ["programs", "everyday", "larger"];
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
    pub bytecode: Option<Cost>,
    pub native: Option<Cost>,
}

/// Programs that are compared with OCaml, and judged together.
#[derive(Default)]
pub struct Group {
    pub rows: Vec<Compared>,
    /// Whether every program of the group was chosen.
    pub is_whole: bool,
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
    pub handlers: Group,
    pub everyday: Group,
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
        let [programs, everyday, larger] = FOLDERS.map(programs::read_all);
        let (programs, everyday, larger) = (programs?, everyday?, larger?);
        let all = programs.iter().chain(&everyday).chain(&larger);
        let known: Vec<&str> = all.map(|program| &*program.name).chain(FOLDERS).chain([STARTUP]).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(format!("no benchmark is called `{name}`; there are {}", known.join(", ")));
        }
        let is_named = |name: &str| names.is_empty() || names.iter().any(|chosen| chosen == name);
        let is_chosen = |program: &&Program| is_named(&program.name) || is_named(program.folder);

        let (ported, unported): (Vec<_>, Vec<_>) = programs.iter().partition(|program| program.port.is_some());
        let group = |members: Vec<&Program>, with_bytecode: bool| -> Result<Group> {
            let chosen = members.iter().copied().filter(is_chosen);
            let rows = chosen.map(|program| self.compared(program, with_bytecode)).collect::<Result<Vec<_>>>()?;
            Ok(Group { is_whole: rows.len() == members.len(), rows })
        };
        let (handlers, everyday) = (group(ported, true)?, group(everyday.iter().collect(), false)?);
        let mut results = Results { handlers, everyday, ..Results::default() };
        for program in unported.into_iter().filter(is_chosen) {
            results.alone.extend(self.alone(program)?);
        }
        for program in larger.iter().filter(is_chosen) {
            results.larger.push(self.larger(program)?);
        }
        if is_named(STARTUP) {
            eprintln!("timing {STARTUP}");
            let program = programs.iter().find(|program| program.name == STARTUP_PROGRAM);
            results.startup = program.map(|program| self.startup(program)).transpose()?;
        }
        Ok(results)
    }

    fn compared(&self, program: &Program, with_bytecode: bool) -> Result<Compared> {
        eprintln!("timing {}", program.name);
        let mut hefty = self.optimised(program, &program.timed);
        let mut bytecode = if with_bytecode { self.peers.bytecode(program)? } else { None };
        let mut native = self.peers.native(program)?;
        in_turn(self.runs, [&mut hefty].into_iter().chain(&mut bytecode).chain(&mut native))?;
        Ok(Compared {
            name: program.name.clone(),
            hefty: hefty.cost(),
            bytecode: bytecode.map(|trial| trial.cost()),
            native: native.map(|trial| trial.cost()),
        })
    }

    fn alone(&self, program: &Program) -> Result<Vec<Alone>> {
        eprintln!("timing {}", program.name);
        let sizes: Vec<Size> = [program.timed.clone()].into_iter().chain(other_sizes(&program.name)).collect();
        let mut trials: Vec<Trial> = sizes.iter().map(|size| self.optimised(program, size)).collect();
        in_turn(self.runs, &mut trials)?;
        let measured = sizes.into_iter().zip(trials);
        Ok(measured.map(|(size, trial)| Alone { name: program.name.clone(), size, hefty: trial.cost() }).collect())
    }

    fn larger(&self, program: &Program) -> Result<Larger> {
        eprintln!("timing {}", program.name);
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
