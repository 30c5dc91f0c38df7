//! A session that is read from a pipe or a file: no banner, no prompt and no colour.

use std::io::BufRead;

use hefty_frontend::syntax::lex::{self, Token};

use super::{Repl, commands};
use crate::driver::Status;
use crate::{input, interrupt};

/// Whether a line that starts so can only be more of the input before it.
fn continues(line: &str) -> bool {
    let mut tokens = lex::tokens(line, 0).map(|(token, span)| (token, &line[span.start as usize..span.end as usize]));
    match tokens.next() {
        Some((Token::Name, "and")) => tokens.next().is_some_and(|(token, _)| token == Token::Name),
        Some((
            Token::Else
            | Token::Or
            | Token::And
            | Token::Plus
            | Token::Pluses
            | Token::Star
            | Token::Slash
            | Token::Percent,
            _,
        )) => true,
        Some((
            Token::Equal
            | Token::NotEqual
            | Token::Less
            | Token::LessOrEqual
            | Token::Greater
            | Token::GreaterOrEqual
            | Token::Semicolon,
            _,
        )) => true,
        _ => false,
    }
}

/// It looks only at what has already arrived, so that a program can talk to the session line by line.
fn is_continued(input: &mut dyn BufRead) -> bool {
    input::without_waiting(|| {
        input.fill_buf().is_ok_and(|next| continues(&String::from_utf8_lossy(&next[..next.len().min(200)])))
    })
}

pub(super) fn run(repl: &mut Repl) -> Status {
    let mut text = String::new();
    loop {
        let (input, mut line) = (&mut repl.machine.console().input, Vec::new());
        let has_ended = !matches!(input.read_until(b'\n', &mut line), Ok(1..));
        if interrupt::is_pending() {
            return Status::INTERRUPTED;
        }
        let line = String::from_utf8_lossy(&line);
        // A command is never part of a program, so it ends one that was left unfinished.
        let is_command = line.starts_with(':') && !line.starts_with("::");
        if let Some(status) = (is_command && !text.is_empty()).then(|| repl.input(&std::mem::take(&mut text))).flatten()
        {
            return status;
        }
        text += line.trim_start_matches('\u{feff}');
        let may_go_on = !text.trim_end().ends_with(';') && !text.starts_with(':') && !text.trim().is_empty();
        if !has_ended
            && (commands::is_unfinished(&text) || may_go_on && is_continued(&mut repl.machine.console().input))
        {
            continue;
        }
        // A comment belongs to the declaration after it, for `:doc`.
        if !has_ended && line.starts_with('#') && text.lines().all(|line| line.starts_with('#')) {
            continue;
        }
        let status = (!text.trim().is_empty()).then(|| repl.input(&text)).flatten();
        if let Some(status) = status.or(has_ended.then_some(Status::SUCCESS)) {
            return status;
        }
        text.clear();
    }
}
