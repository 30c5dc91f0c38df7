//! The command line.

mod algebras;
mod check;
mod commute;
mod doc;
mod dump;
mod fmt;
mod laws;
mod lsp;
mod new;
mod options;
mod profile;
mod repl;
mod run;
mod test;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser, Subcommand};

pub use self::dump::Stage;
pub use self::options::EffectFlags;
use crate::driver::Status;
use crate::{interrupt, memory, output, terminal};

/// A typed language and a bytecode VM for higher-order effects
#[derive(Parser)]
#[command(name = "hefty", version, after_help = AFTER_HELP)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "`hefty` alone starts a session, and `hefty FILE ARG...` is short for `hefty run FILE ARG...`.
A FILE of `-` is standard input. Within a project, `run`, `test`, `check` and `fmt` need no FILE.

Exit status: 0 success, 1 the program is rejected or a test or a claim fails, 2 wrong usage or an
unreadable file, 3 a run-time error, 130 interrupted.";

#[derive(Subcommand)]
enum Command {
    New(new::New),
    Run(run::Run),
    Check(check::Check),
    Repl(repl::Repl),
    Test(test::Test),
    Profile(profile::Profile),
    Laws(laws::Laws),
    Commute(commute::Commute),
    Algebras(algebras::Algebras),
    Doc(doc::Doc),
    Fmt(fmt::Fmt),
    Lsp(lsp::Lsp),
    Dump(dump::Dump),
}

/// Supplies `run` or `repl` where it was left out. A slip in a subcommand's name is left for the parser
/// to suggest the right one.
fn with_subcommand(mut words: Vec<OsString>, command: &clap::Command) -> Vec<OsString> {
    let is_file =
        |word: &OsString| word == "-" || word.to_string_lossy().contains(['.', '/']) || Path::new(word).is_file();
    let implied = match words.get(1).map(|first| (first, first.to_string_lossy())) {
        None => "repl",
        Some((first, text))
            if command.find_subcommand(first).is_some()
                || matches!(&*text, "help" | "-h" | "--help" | "-V" | "--version") =>
        {
            return words;
        }
        Some((_, text)) if text.starts_with("--") && !words[1..].iter().any(is_file) => "repl",
        Some((first, text)) if text.starts_with('-') || is_file(first) => "run",
        Some(_) => return words,
    };
    words.insert(1.min(words.len()), implied.into());
    words
}

pub fn main() -> ExitCode {
    memory::guarded(execute)
}

fn execute() -> ExitCode {
    interrupt::install();
    let command = CommandLine::command();
    let has_colour = terminal::allows_colour() && std::io::IsTerminal::is_terminal(&std::io::stderr());
    let command = command.color(if has_colour { ColorChoice::Auto } else { ColorChoice::Never });
    let words = with_subcommand(std::env::args_os().collect(), &command);
    let line = CommandLine::from_arg_matches(&command.get_matches_from(words)).unwrap_or_else(|error| error.exit());
    if !matches!(line.command, Command::Run(_) | Command::Profile(_) | Command::Repl(_)) {
        output::finish_even_if_unread();
    }
    let outcome = match line.command {
        Command::New(new) => new.execute(),
        Command::Run(run) => run.execute(),
        Command::Check(check) => check.execute(),
        Command::Repl(repl) => repl.execute(),
        Command::Profile(profile) => profile.execute(),
        Command::Test(test) => test.execute(),
        Command::Laws(laws) => laws.execute(),
        Command::Commute(commute) => commute.execute(),
        Command::Algebras(algebras) => algebras.execute(),
        Command::Doc(doc) => doc.execute(),
        Command::Fmt(fmt) => fmt.execute(),
        Command::Lsp(lsp) => lsp.execute(),
        Command::Dump(dump) => dump.execute(),
    };
    ExitCode::from(outcome.err().unwrap_or(Status::SUCCESS).0)
}
