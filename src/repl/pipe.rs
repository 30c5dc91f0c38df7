//! A session that is read from a pipe or a file: no banner, no prompt and no colour.

use std::io::{self, BufRead, Cursor, Read};

use hefty_engine::unstable::frontend::syntax::lex::{self, Token};

use super::lines::Lines;
use super::{Repl, groups, unreadable};
use crate::driver::Status;
use crate::{input, interrupt};

/// Whether a line that starts so can only be more of the input before it.
fn continues(line: &str) -> bool {
    match lex::tokens(line, 0).next() {
        Some((Token::Name, _)) => groups::addition(line).is_some(),
        Some((
            Token::Else
            | Token::Pipe
            | Token::Dot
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

/// How many bytes of spaces may come before a line that continues an input.
const LOOKAHEAD: usize = 200;

/// Holds the whole of the next line that is not blank, as far as that has arrived. A plain buffer could end
/// just before the word that says whether the line continues an input.
struct WholeLines {
    inner: Box<dyn BufRead>,
    buffer: Cursor<Vec<u8>>,
}

impl BufRead for WholeLines {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.buffer.fill_buf()?.is_empty() {
            let mut bytes = Vec::new();
            // It waits only for the first byte. An error after that comes again at the next read.
            if !self.inner.fill_buf()?.is_empty() {
                input::without_waiting(|| {
                    while matches!(self.inner.read_until(b'\n', &mut bytes), Ok(1..))
                        && bytes.len() < LOOKAHEAD
                        && bytes.trim_ascii().is_empty()
                    {}
                });
            }
            self.buffer = Cursor::new(bytes);
        }
        self.buffer.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.buffer.consume(amount);
    }
}

impl Read for WholeLines {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.buffer.read(out)
    }
}

/// It looks only at what has already arrived, so that a program can talk to the session line by line.
fn is_continued(input: &mut dyn BufRead) -> bool {
    input::without_waiting(|| input.fill_buf().is_ok_and(|next| continues(&String::from_utf8_lossy(next))))
}

pub(super) fn run(repl: &mut Repl) -> Status {
    let input = &mut repl.machine.console().input;
    *input = Box::new(WholeLines { inner: std::mem::replace(input, Box::new(io::empty())), buffer: Cursor::default() });
    let mut lines = Lines::default();
    loop {
        let mut line = Vec::new();
        let has_ended = match repl.machine.console().input.read_until(b'\n', &mut line) {
            _ if interrupt::is_pending() => return Status::INTERRUPTED,
            Ok(length) => length == 0,
            Err(error) => return unreadable(&error),
        };
        let line = String::from_utf8_lossy(&line);
        // A command is never part of a program, so it ends one that was left unfinished.
        if let Some(status) =
            (line.starts_with(':') && !line.starts_with("::")).then(|| finish(repl, &mut lines)).flatten()
        {
            return status;
        }
        lines.push(line.trim_start_matches('\u{feff}'));
        // A comment belongs to the declaration after it, for `:doc`.
        let goes_on = !has_ended
            && (lines.has_only_comments()
                || lines.may_go_on() && is_continued(&mut repl.machine.console().input)
                || lines.is_unfinished());
        if !goes_on && let Some(status) = finish(repl, &mut lines).or(has_ended.then_some(Status::SUCCESS)) {
            return status;
        }
    }
}

/// Gives the status if the session ends with this input.
fn finish(repl: &mut Repl, lines: &mut Lines) -> Option<Status> {
    let (is_blank, text) = (lines.is_blank(), lines.take());
    if is_blank { None } else { repl.input(&text) }
}
