//! A session on a terminal: editing, history, completion and highlighting, through rustyline.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::ErrorKind;

use hefty_engine::unstable::frontend::syntax::lex::{self, KEYWORDS, Token};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::MemHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Editor};

use super::commands::{self, COMMANDS};
use super::history::{self, History};
use super::lines::Lines;
use super::{Repl, pipe, unreadable};
use crate::driver::Status;
use crate::terminal;

/// The editor draws all of its text again at each key. So that a paste takes linear time, an unfinished input
/// that is longer than this leaves the editor, and the rest of it is read line by line.
const LONGEST_EDITED: usize = 2048;

struct Helper<'r, 'a> {
    repl: &'r RefCell<Repl<'a>>,
    files: FilenameCompleter,
    /// A line that is finished is drawn once more, without its matched brackets.
    is_finished: std::cell::Cell<bool>,
    /// The text is only the next line of an input.
    is_line_by_line: bool,
}

impl Helper<'_, '_> {
    fn is_edited(&self, text: &str) -> bool {
        !self.is_line_by_line && text.len() <= LONGEST_EDITED
    }
}

impl rustyline::Helper for Helper<'_, '_> {}

impl rustyline::hint::Hinter for Helper<'_, '_> {
    type Hint = String;
}

impl Validator for Helper<'_, '_> {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if self.is_edited(context.input()) && commands::is_unfinished(context.input()) {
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
                let keywords = KEYWORDS.iter().map(|keyword| keyword.0).chain(["region"]);
                names.extend(keywords.filter(|_| path.is_empty()).map(str::to_owned));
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
                Token::Text | Token::UnclosedText | Token::UnclosedHole => "32",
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

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        self.is_finished.set(kind == CmdKind::ForcedRefresh);
        self.is_finished.get() || self.is_edited(line)
    }
}

pub(super) fn run(repl: &RefCell<Repl>) -> Status {
    let colour = if terminal::allows_colour() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config =
        Config::builder().completion_type(CompletionType::List).color_mode(colour).max_history_size(history::LENGTH);
    let editor =
        config.map(|it| it.build()).and_then(|it| Editor::with_history(it.clone(), MemHistory::with_config(&it)));
    let Ok(mut editor) = editor else {
        return pipe::run(&mut repl.borrow_mut());
    };
    let files = FilenameCompleter::new();
    editor.set_helper(Some(Helper { repl, files, is_finished: false.into(), is_line_by_line: false }));
    let ((mut history, entries), mut lines) = (History::load(), Lines::default());
    entries.into_iter().for_each(|entry| _ = editor.add_history_entry(entry));
    loop {
        editor.helper_mut().into_iter().for_each(|helper| helper.is_line_by_line = !lines.is_blank());
        match editor.readline(if lines.is_blank() { "hefty> " } else { "" }) {
            Ok(line) if lines.is_blank() && line.trim().is_empty() => continue,
            Ok(line) => lines.push(&(line + "\n")),
            Err(ReadlineError::Io(error)) if error.kind() != ErrorKind::InvalidData => return unreadable(&error),
            Err(ReadlineError::Interrupted | ReadlineError::Io(_)) => lines = Lines::default(),
            Err(_) => return Status::SUCCESS,
        }
        if lines.is_blank() || lines.is_unfinished() {
            continue;
        }
        let mut text = lines.take();
        text.pop();
        if editor.add_history_entry(&text).is_ok_and(|is_new| is_new) {
            history.add(&text);
        }
        let mut repl = repl.borrow_mut();
        repl.width = editor.dimensions().map_or(80, |(columns, _)| usize::from(columns).max(30) - 2);
        if let Some(status) = repl.input(&text) {
            return status;
        }
    }
}
