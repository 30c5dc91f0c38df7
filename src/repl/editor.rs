//! A session on a terminal: editing, history, completion and highlighting, through rustyline.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::PathBuf;

use hefty_frontend::syntax::lex::{self, KEYWORDS, Token};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Editor};

use super::commands::{self, COMMANDS};
use super::{Repl, pipe};
use crate::driver::Status;
use crate::terminal;

const HISTORY_LENGTH: usize = 10_000;

struct Helper<'r, 'a> {
    repl: &'r RefCell<Repl<'a>>,
    files: FilenameCompleter,
    /// A line that is finished is drawn once more, without its matched brackets.
    is_finished: std::cell::Cell<bool>,
}

impl rustyline::Helper for Helper<'_, '_> {}

impl rustyline::hint::Hinter for Helper<'_, '_> {
    type Hint = String;
}

impl Validator for Helper<'_, '_> {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if commands::is_unfinished(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Completer for Helper<'_, '_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        let word = &before
            [before.trim_end_matches(|it: char| it.is_ascii_alphanumeric() || matches!(it, '_' | '\'' | ':')).len()..];
        let command = before.strip_prefix(':').map(commands::split);
        let (prefix, mut names): (&str, Vec<String>) = match command {
            Some(_) if word == before => (&word[1..], COMMANDS.iter().map(|command| command.0.to_owned()).collect()),
            Some((Ok("load" | "save"), _)) => return self.files.complete(line, cursor, context),
            Some((Ok("dump"), argument)) if argument == word => {
                (word, ["syntax", "types", "hefty", "core", "bytecode"].map(String::from).into())
            }
            _ => {
                let (repl, mut path) = (self.repl.borrow(), word.split("::").collect::<Vec<_>>());
                let prefix = path.pop().unwrap_or("");
                let mut names = repl.session.compiler.names().completions(&path, repl.files);
                names.extend(KEYWORDS.iter().filter(|_| path.is_empty()).map(|keyword| keyword.0.to_owned()));
                // After `use`, a module's name is whole as it is.
                if before[..before.len() - word.len()].trim_end().ends_with("use")
                    || matches!(command, Some((Ok("browse"), _)))
                {
                    names = names.iter().filter_map(|name| name.strip_suffix("::").map(str::to_owned)).collect();
                }
                (prefix, names)
            }
        };
        names.retain(|name| name.starts_with(prefix));
        names.sort_unstable();
        names.dedup();
        Ok((
            cursor - prefix.len(),
            names.into_iter().map(|name| Pair { display: name.clone(), replacement: name }).collect(),
        ))
    }
}

/// The starts of the bracket at or just before `cursor`, and of its partner.
fn matched(tokens: &[(Token, usize)], cursor: usize) -> Option<[usize; 2]> {
    let (mut open, mut found) = (Vec::new(), None);
    for &(token, start) in tokens {
        match token {
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => open.push(start),
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => {
                let pair = open.pop().map(|opener| [opener, start]);
                found = pair
                    .filter(|pair| pair.contains(&cursor) || found.is_none() && pair.iter().any(|at| at + 1 == cursor))
                    .or(found);
            }
            _ => {}
        }
    }
    found
}

impl Highlighter for Helper<'_, '_> {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        let tokens: Vec<_> = lex::tokens(line, 0).collect();
        let starts: Vec<_> = tokens.iter().map(|(token, span)| (*token, span.start as usize)).collect();
        let pair = matched(&starts, cursor).filter(|_| !self.is_finished.get());
        let (mut painted, mut done) = (String::new(), 0);
        for (token, span) in tokens {
            let range = span.start as usize..span.end as usize;
            let colour = match token {
                _ if pair.is_some_and(|pair| pair.contains(&range.start)) => "1;4",
                _ if line.starts_with(':') && range.start < 2 => "1",
                Token::Int | Token::Float | Token::True | Token::False => "33",
                Token::Text | Token::UnclosedText => "32",
                Token::Comment => "2",
                Token::Name if line[range.clone()].ends_with('!') => "36",
                _ if KEYWORDS.iter().any(|keyword| keyword.1 == token) => "35",
                _ => continue,
            };
            painted += &format!("{}\x1b[{colour}m{}\x1b[0m", &line[done..range.start], &line[range.clone()]);
            done = range.end;
        }
        Cow::Owned(painted + &line[done..])
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_finished.set(kind == CmdKind::ForcedRefresh);
        true
    }
}

/// Gives nothing if there is nowhere to keep it. The file exists from here on, so that sessions that
/// start together all append to it.
fn history_file() -> Option<PathBuf> {
    let given = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let directory = given.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("hefty");
    std::fs::create_dir_all(&directory).ok()?;
    let path = directory.join("history");
    std::fs::OpenOptions::new().create(true).append(true).open(&path).ok().map(|_| path)
}

pub(super) fn run(repl: &RefCell<Repl>) -> Status {
    let colour = if terminal::allows_colour() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config =
        Config::builder().completion_type(CompletionType::List).color_mode(colour).max_history_size(HISTORY_LENGTH);
    let Ok(mut editor) = config.and_then(|config| Editor::<Helper, FileHistory>::with_config(config.build())) else {
        return pipe::run(&mut repl.borrow_mut());
    };
    editor.set_helper(Some(Helper { repl, files: FilenameCompleter::new(), is_finished: false.into() }));
    let history = history_file();
    history.iter().for_each(|path| _ = editor.load_history(path));
    loop {
        let text = match editor.readline("hefty> ") {
            Ok(text) if !text.trim().is_empty() => text,
            Ok(_) | Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => continue,
            Err(_) => return Status::SUCCESS,
        };
        _ = editor.add_history_entry(&text);
        history.iter().for_each(|path| _ = editor.append_history(path));
        let mut repl = repl.borrow_mut();
        repl.width = editor.dimensions().map_or(80, |(columns, _)| usize::from(columns).max(30) - 2);
        if let Some(status) = repl.input(&text) {
            return status;
        }
    }
}
