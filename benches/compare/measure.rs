//! Runs commands, checks what they print, and measures their time and memory.

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Instant;

use crate::Result;
use crate::programs::Size;

/// Seconds after which a command is not run again. Some unoptimised programs take that long in one run.
const ENOUGH: f64 = 15.0;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// The peak of resident memory.
    pub mebibytes: f64,
}

/// A command, and the costs of its runs so far.
pub struct Trial {
    command: Command,
    expected: String,
    costs: Vec<Cost>,
}

impl Trial {
    pub fn new(mut command: Command, size: &Size) -> Self {
        command.args(&size.arguments).stdin(Stdio::null()).stdout(Stdio::piped());
        Self { command, expected: size.output.clone(), costs: Vec::new() }
    }

    /// Runs the command once. Its standard error is ours, so a failure explains itself.
    pub fn run(&mut self) -> Result<()> {
        let (status, output, cost) =
            execute(&mut self.command).map_err(|error| format!("cannot run {:?}: {error}", self.command))?;
        if !status.success() {
            return Err(format!("{:?} ended with {status}", self.command));
        }
        if output.trim_end() != self.expected {
            return Err(format!("{:?} printed `{}`, not `{}`", self.command, output.trim_end(), self.expected));
        }
        self.costs.push(cost);
        Ok(())
    }

    /// The median time and the highest peak of the runs, of which there has to be one.
    pub fn cost(&self) -> Cost {
        let mut times: Vec<f64> = self.costs.iter().map(|cost| cost.seconds).collect();
        times.sort_by(f64::total_cmp);
        Cost {
            seconds: times[(times.len() - 1) / 2].midpoint(times[times.len() / 2]),
            mebibytes: self.costs.iter().map(|cost| cost.mebibytes).fold(0.0, f64::max),
        }
    }
}

/// Runs each trial up to `runs` times. They take turns, so that a change in the machine's load meets them all.
pub fn in_turn<'a>(runs: usize, trials: impl IntoIterator<Item = &'a mut Trial>) -> Result<()> {
    let mut trials: Vec<_> = trials.into_iter().collect();
    for _ in 0..runs {
        trials.retain(|trial| trial.costs.iter().map(|cost| cost.seconds).sum::<f64>() < ENOUGH);
        trials.iter_mut().try_for_each(|trial| trial.run())?;
    }
    Ok(())
}

fn execute(command: &mut Command) -> io::Result<(ExitStatus, String, Cost)> {
    let start = Instant::now();
    let mut child = command.spawn()?;
    let mut output = Vec::new();
    child.stdout.take().expect("the output of a trial is piped").read_to_end(&mut output)?;
    let (status, mebibytes) = wait_with_peak(child)?;
    let cost = Cost { seconds: start.elapsed().as_secs_f64(), mebibytes };
    Ok((status, String::from_utf8_lossy(&output).into_owned(), cost))
}

#[allow(unsafe_code, reason = "the standard library does not tell a child's peak memory")]
fn wait_with_peak(child: Child) -> io::Result<(ExitStatus, f64)> {
    const UNITS_IN_A_MEBIBYTE: f64 = if cfg!(target_os = "macos") { 1024.0 * 1024.0 } else { 1024.0 };
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which zero is a value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals, and nothing else waits for a child that we own.
    if unsafe { libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as f64 / UNITS_IN_A_MEBIBYTE))
}
