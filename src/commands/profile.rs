//! `hefty profile`

use std::fs::OpenOptions;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Args;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::profile::Report;

use super::run::Program;
use crate::driver::{self, Status, reason};
use crate::{interrupt, profile_formats, terminal};

/// Run a program, and tell where its time and memory went
#[derive(Args)]
pub struct Profile {
    /// Write an interactive flame graph, as SVG
    #[arg(long, value_name = "FILE")]
    flame: Option<PathBuf>,
    /// Write folded stacks, in microseconds
    #[arg(long, value_name = "FILE")]
    folded: Option<PathBuf>,
    /// Write the samples for speedscope
    #[arg(long, value_name = "FILE")]
    speedscope: Option<PathBuf>,
    /// Write the whole profile as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    #[command(flatten)]
    program: Program,
}

/// Gives a report as the text of one format, under a title.
type Format = fn(&Report, &str) -> io::Result<String>;

fn unwritable(path: &Path, why: &str) -> Status {
    terminal::fail(Diagnostic::error(format!("cannot write `{}`: {why}", path.display())), Status::USAGE)
}

impl Profile {
    pub fn execute(mut self) -> Result<(), Status> {
        let file = self.program.locate()?;
        let wanted: [(&Option<PathBuf>, Format); 4] = [
            (&self.flame, profile_formats::flame),
            (&self.folded, |report, _| Ok(profile_formats::folded(report))),
            (&self.speedscope, |report, title| Ok(profile_formats::speedscope(report, title))),
            (&self.json, |report, title| Ok(profile_formats::json(report, title))),
        ];
        let outputs: Vec<(&Path, Format)> =
            wanted.into_iter().filter_map(|(path, format)| Some((path.as_deref()?, format))).collect();
        outputs.iter().try_for_each(|(path, _)| try_writing(path, &file))?;

        driver::with_file(&file, |compiler, parsed| {
            compiler.instruments.marks = true;
            let mut loaded = self.program.load(compiler, parsed)?;
            loaded.machine.start_profile();
            // What the program prints would be drawn over.
            let outcome = with_progress(!compiler.program.has_io() || !io::stdout().is_terminal(), || loaded.run());
            interrupt::hold();
            let report = Report::new(compiler, &loaded.machine.finish_profile());
            let outcome = outcome.map_err(|failure| self.program.explain(compiler, &failure));
            _ = io::stderr().write_all(report.table().as_bytes());
            let title = hefty_engine::unstable::frontend::source::printable(&file.display().to_string());
            let written = outputs.iter().map(|(path, format)| {
                format(&report, &title)
                    .and_then(|text| hefty_engine::unstable::stdlib::replace_file(path, text.as_bytes()))
                    .map_err(|error| unwritable(path, &reason(&error)))
            });
            written.collect::<Vec<_>>().into_iter().chain([outcome]).collect()
        })
    }
}

/// Finds out before the run, and leaves the file as it was.
fn try_writing(path: &Path, program: &Path) -> Result<(), Status> {
    let (existed, program) = (path.symlink_metadata().is_ok(), program.canonicalize().ok());
    if existed
        && (path.canonicalize().ok() == program && program.is_some()
            || path.extension().is_some_and(|ending| ending == "hft"))
    {
        return Err(unwritable(path, "it is a program"));
    }
    OpenOptions::new().create(true).append(true).open(path).map_err(|error| unwritable(path, &reason(&error)))?;
    if !existed {
        _ = std::fs::remove_file(path);
    }
    Ok(())
}

/// Shows on a terminal how long `work` has taken, once that is more than a second.
fn with_progress<T>(is_wanted: bool, work: impl FnOnce() -> T) -> T {
    if !is_wanted || !io::stderr().is_terminal() {
        return work();
    }
    let ((running, ended), started) = (mpsc::channel::<()>(), Instant::now());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut width = 0;
            while ended.recv_timeout(Duration::from_secs(1)) == Err(mpsc::RecvTimeoutError::Timeout) {
                let line =
                    format!("profiling: {} s, Ctrl-C ends it and keeps the profile", started.elapsed().as_secs());
                width = line.len();
                // The line is blanked by whatever is written next, since the cursor is back at its start.
                _ = write!(io::stderr(), "{line}\r");
            }
            _ = write!(io::stderr(), "{}{}", " ".repeat(width), if width > 0 { "\r" } else { "" });
        });
        let result = work();
        drop(running);
        result
    })
}
