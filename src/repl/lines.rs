//! Gathers lines until they make an input, in time that is linear in their length.
//!
//! Only the parser can tell whether an input is finished, and it starts from the beginning. So once an input
//! is long, it is asked only when the tokens leave that open, and whenever the length has doubled.

use hefty_engine::unstable::frontend::syntax::lex::{self, Token};

use super::commands;

/// Up to this many bytes the parser is always asked, so that an error ends the input at once.
const SHORT: usize = 1024;

/// What the tokens so far say about the end of an input.
#[derive(Default)]
struct Outline {
    /// The brackets that are open, each with whether an expression has to follow its partner.
    open: Vec<(Token, bool)>,
    /// Those that were opened, less those that were closed.
    braces: isize,
    is_mismatched: bool,
    /// How the string or the foreign comment begins that the last line ended in.
    unclosed: &'static str,
    needs_more: bool,
    /// Outside all brackets, a word was passed that a `{` or a `=` has to follow.
    is_in_head: bool,
    is_in_recursive_let: bool,
    takes_body: bool,
}

impl Outline {
    fn read(&mut self, line: &str) {
        let line = format!("{}{line}", std::mem::take(&mut self.unclosed));
        for (token, span) in lex::tokens(&line, 0) {
            let text = &line[span.start as usize..span.end as usize];
            match token {
                Token::Comment => {}
                Token::ForeignComment if text.starts_with("/*") && !text[2..].ends_with("*/") => self.unclosed = "/*",
                Token::ForeignComment => {}
                Token::UnclosedText => (self.unclosed, self.needs_more) = ("\"", true),
                _ => self.pass(token, text),
            }
        }
    }

    fn pass(&mut self, token: Token, text: &str) {
        use Token as T;
        if self.open.is_empty() {
            match token {
                T::If | T::Match | T::Fn | T::Handler | T::Elaboration | T::Type | T::Effect | T::Mod | T::Let => {
                    self.is_in_head = true;
                }
                T::Name if text == "and" && self.is_in_recursive_let && !self.needs_more => self.is_in_head = true,
                T::Rec => self.is_in_recursive_let = true,
                T::OpenBrace | T::Assign => self.is_in_head = false,
                T::Semicolon => (self.is_in_head, self.is_in_recursive_let) = (false, false),
                _ => {}
            }
        }
        self.braces += match token {
            T::OpenBrace => 1,
            T::CloseBrace => -1,
            _ => 0,
        };
        self.needs_more = match token {
            T::OpenParen | T::OpenBracket | T::OpenBrace => {
                self.open.push((token, self.takes_body && token == T::OpenBracket));
                true
            }
            T::CloseParen => self.close(T::OpenParen),
            T::CloseBracket => self.close(T::OpenBracket),
            T::CloseBrace => self.close(T::OpenBrace),
            T::Name | T::Int | T::Float | T::Text | T::True | T::False | T::Semicolon => false,
            T::Position | T::Stray | T::UnclosedHole => false,
            _ => true,
        };
        self.takes_body = matches!(token, T::Handle | T::Elab) || text == "mask";
    }

    /// Says whether an expression has to follow.
    fn close(&mut self, opener: Token) -> bool {
        let partner = self.open.pop().filter(|open| open.0 == opener);
        self.is_mismatched |= partner.is_none();
        partner.is_some_and(|open| open.1)
    }

    /// Whether no input without errors could end here.
    fn is_open(&self) -> bool {
        !self.is_mismatched && (self.needs_more || self.is_in_head || !self.open.is_empty())
    }
}

#[derive(Default)]
pub(super) struct Lines {
    text: String,
    outline: Outline,
    /// The length at which the parser was last asked.
    parsed: usize,
    /// The last that is no space.
    last_character: Option<char>,
    has_more_than_comments: bool,
}

impl Lines {
    pub fn push(&mut self, line: &str) {
        let command = line.trim_start().strip_prefix(':').filter(|_| self.is_blank());
        self.outline.read(command.map_or(line, |command| commands::split(command).1));
        self.last_character = line.trim_end().chars().next_back().or(self.last_character);
        self.has_more_than_comments |= !line.starts_with('#');
        self.text += line;
    }

    pub fn take(&mut self) -> String {
        std::mem::take(self).text
    }

    pub fn is_blank(&self) -> bool {
        self.last_character.is_none()
    }

    pub fn has_only_comments(&self) -> bool {
        !self.has_more_than_comments
    }

    /// Whether the next line could be more of it, even if it is finished.
    pub fn may_go_on(&self) -> bool {
        self.last_character.is_some_and(|last| last != ';') && !self.text.starts_with(':')
    }

    pub fn is_unfinished(&mut self) -> bool {
        let is_parsed_anyway = self.text.len() <= SHORT || self.text.len() >= 2 * self.parsed;
        // An open brace keeps an input going even past an error.
        if self.parsed > 0 && (self.outline.braces > 0 || !is_parsed_anyway && self.outline.is_open()) {
            return true;
        }
        self.parsed = self.text.len();
        commands::is_unfinished(&self.text)
    }
}
