//! The command line.

mod algebras;
mod check;
mod commute;
mod doc;
mod dump;
mod fmt;
mod laws;
mod options;
mod run;
mod test;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::driver::Status;
use crate::{interrupt, terminal};

/// A typed language and a bytecode VM for higher-order effects
#[derive(Parser)]
#[command(name = "hefty", version, arg_required_else_help = true, after_help = AFTER_HELP)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "`hefty FILE ARG...` is short for `hefty run FILE ARG...`. A FILE of `-` is standard input.

Exit status: 0 success, 1 the program is rejected, 2 wrong usage or an unreadable file,
3 a run-time error, 130 interrupted.";

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Check(check::Check),
    Test(test::Test),
    Laws(laws::Laws),
    Commute(commute::Commute),
    Algebras(algebras::Algebras),
    Doc(doc::Doc),
    Fmt(fmt::Fmt),
    Dump(dump::Dump),
}

/// Puts `run` before a first word that is a file and no subcommand. A slip in a subcommand's name
/// is left for the parser to suggest the right one.
fn with_subcommand(mut words: Vec<OsString>, command: &clap::Command) -> Vec<OsString> {
    let Some(first) = words.get(1) else { return words };
    let text = first.to_string_lossy();
    let is_known =
        command.find_subcommand(first).is_some() || matches!(&*text, "help" | "-h" | "--help" | "-V" | "--version");
    if !is_known && (text.starts_with('-') || text.contains(['.', '/']) || Path::new(first).exists()) {
        words.insert(1, "run".into());
    }
    words
}

pub fn main() -> ExitCode {
    interrupt::install();
    let command = CommandLine::command();
    let has_colour = terminal::allows_colour() && std::io::IsTerminal::is_terminal(&std::io::stderr());
    let command = command.color(if has_colour { ColorChoice::Auto } else { ColorChoice::Never });
    let words = with_subcommand(std::env::args_os().collect(), &command);
    let line = CommandLine::from_arg_matches(&command.get_matches_from(words)).unwrap_or_else(|error| error.exit());
    let outcome = match line.command {
        Command::Run(run) => run.execute(),
        Command::Check(check) => check.execute(),
        Command::Test(test) => test.execute(),
        Command::Laws(laws) => laws.execute(),
        Command::Commute(commute) => commute.execute(),
        Command::Algebras(algebras) => algebras.execute(),
        Command::Doc(doc) => doc.execute(),
        Command::Fmt(fmt) => fmt.execute(),
        Command::Dump(dump) => dump.execute(),
    };
    ExitCode::from(outcome.err().unwrap_or(Status::SUCCESS).0)
}
