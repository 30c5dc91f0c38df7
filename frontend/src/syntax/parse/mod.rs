//! A parser by recursive descent. A declaration with an error gets a second try, in [`recovery`].

mod blocks;
mod declarations;
mod expressions;
mod extent;
mod inputs;
mod laws;
mod lists;
mod literals;
mod patterns;
mod records;
mod recovery;
mod types;

use bumpalo::Bump;

use self::extent::Braces;
pub use self::inputs::Item;
use self::recovery::Recovery;
use super::errors::{self, Seen};
use super::lex::{self, Token};
use super::{Damage, Declaration, Name, Path};
use crate::limits::{MAX_CHAIN, MAX_NESTING, deep};
use crate::source::{Diagnostic, File, Sources, Span};

/// The declarations of `file`. They are whole only if no error was added to `diagnostics`.
pub fn parse<'a>(arena: &'a Bump, file: &File<'a>, diagnostics: &mut Vec<Diagnostic>) -> &'a [Declaration<'a>] {
    parse_noting(arena, file, diagnostics, &mut Damage::default())
}

/// The same, and adds what the errors leave in doubt to `damage`.
pub fn parse_noting<'a>(
    arena: &'a Bump,
    file: &File<'a>,
    diagnostics: &mut Vec<Diagnostic>,
    damage: &mut Damage<'a>,
) -> &'a [Declaration<'a>] {
    let mut parser = Parser::new(arena, file);
    let mut declarations = parser.file();
    let is_long_string = |(token, span): &(Token, Span)| {
        matches!(token, Token::Text | Token::UnclosedText) && parser.slice(*span).contains('\n')
    };
    if !parser.diagnostics.is_empty() && parser.tokens.iter().any(is_long_string) {
        parser = Parser::on(arena, file, super::strings::mended_tokens(file.text, file.start));
        declarations = parser.file();
    }
    damage.add(parser.doubts, parser.skipped);
    parser.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.is_syntactic = true);
    parser.diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.0.start));
    diagnostics.append(&mut parser.diagnostics);
    declarations
}

/// Parses an input of a session. With `splits`, each `let` that has to run ends a group.
pub fn parse_input<'a>(
    arena: &'a Bump,
    file: &File<'a>,
    splits: bool,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Item<'a>> {
    let mut parser = Parser { is_input: true, ..Parser::new(arena, file) };
    let items = parser.items(splits).unwrap_or_default();
    diagnostics.append(&mut parser.diagnostics);
    items
}

/// Whether all that is wrong with an input is that it ends too soon.
pub fn is_unfinished(text: &str) -> bool {
    let (arena, mut sources) = (Bump::new(), Sources::default());
    let Some(file) = sources.add("", text, false) else { return false };
    let mut parser = Parser { is_input: true, ..Parser::new(&arena, file) };
    // Brackets that are still open keep an input going even past an error, so that the rest of a
    // broken definition is not taken for new inputs.
    let open = parser.tokens.iter().map(|(token, _)| match token {
        Token::OpenBrace => 1,
        Token::CloseBrace => -1,
        _ => 0,
    });
    let is_open = open.sum::<i64>() > 0;
    (parser.items(false).is_err() || !parser.diagnostics.is_empty()) && (is_open || parser.ran_out)
}

/// The error is already among the messages.
struct Reported;

type ParseResult<T> = Result<T, Reported>;

/// What one level of nesting costs, where a link of a chain costs one.
const LEVEL: usize = MAX_CHAIN / MAX_NESTING;

struct Parser<'a> {
    arena: &'a Bump,
    text: &'a str,
    start: u32,
    is_library: bool,
    /// In a session the end of a line ends a declaration too.
    is_input: bool,
    /// The last error was at the end of the text.
    ran_out: bool,
    /// The tokens, which leave out comments and end in `End`.
    tokens: Vec<(Token, Span)>,
    position: usize,
    depth: usize,
    /// How many conditions of an `if` and values of a `match` are open, within the innermost brackets.
    heads: usize,
    /// How many holes of strings are open.
    holes: usize,
    diagnostics: Vec<Diagnostic>,
    /// How many more braces the file opens than it closes.
    unclosed_braces: usize,
    /// This is worked out for the first declaration that is broken.
    braces: Option<Braces>,
    /// This is there during the second try at a declaration.
    recovery: Option<Recovery>,
    /// The stretches of text that may have been misread, and the names in what was skipped.
    doubts: Vec<Span>,
    skipped: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    fn new(arena: &'a Bump, file: &File<'a>) -> Self {
        Self::on(arena, file, lex::tokens(file.text, file.start))
    }

    fn on(arena: &'a Bump, file: &File<'a>, tokens: impl IntoIterator<Item = (Token, Span)>) -> Self {
        let (text, start, is_library) = (file.text, file.start, file.is_library);
        let mut parser = Self {
            arena,
            text,
            start,
            is_library,
            is_input: false,
            ran_out: false,
            tokens: Vec::new(),
            position: 0,
            depth: 0,
            heads: 0,
            holes: 0,
            diagnostics: Vec::new(),
            unclosed_braces: 0,
            braces: None,
            recovery: None,
            doubts: Vec::new(),
            skipped: Vec::new(),
        };
        for (token, span) in tokens {
            match token {
                Token::Comment => {}
                Token::ForeignComment => parser.diagnostics.push(errors::foreign_comment(span, parser.slice(span))),
                _ => parser.tokens.push((token, span)),
            }
        }
        let end = start + text.len() as u32;
        parser.tokens.push((Token::End, Span { start: end, end }));
        parser
    }

    fn slice(&self, span: Span) -> &'a str {
        &self.text[(span.start - self.start) as usize..(span.end - self.start) as usize]
    }

    fn seen(&self, position: usize) -> Seen<'a> {
        let (token, span) = self.tokens[position.min(self.tokens.len() - 1)];
        Seen { token, span, text: self.slice(span) }
    }

    fn current(&self) -> Seen<'a> {
        self.seen(self.position)
    }

    fn previous(&self) -> Seen<'a> {
        self.seen(self.position.saturating_sub(1))
    }

    fn peek(&self) -> Token {
        self.tokens[self.position].0
    }

    fn peek_second(&self) -> Token {
        self.seen(self.position + 1).token
    }

    fn span(&self) -> Span {
        self.tokens[self.position].1
    }

    /// The span from `start` to the end of the last token taken. It is empty, and at that end, for what is missing.
    fn since(&self, start: Span) -> Span {
        let end = self.tokens[self.position.saturating_sub(1)].1.end;
        Span { start: start.start.min(end), end }
    }

    fn advance(&mut self) -> Seen<'a> {
        let seen = self.current();
        self.position += usize::from(seen.token != Token::End);
        seen
    }

    fn eat(&mut self, token: Token) -> bool {
        // Not `position += usize::from(is_there)`: rustc 1.95 drops a comparison that is both cast and
        // branched on, when it optimises.
        if self.peek() != token {
            return false;
        }
        self.position += 1;
        true
    }

    /// Whether a word that is a keyword only in some places comes next.
    fn at_word(&self, word: &str) -> bool {
        self.peek() == Token::Name && self.current().text == word
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.eat(Token::Name)
    }

    fn report<T>(&mut self, diagnostic: Diagnostic) -> ParseResult<T> {
        self.ran_out = self.holes == 0 && matches!(self.peek(), Token::End | Token::UnclosedText);
        self.complain(diagnostic);
        Err(Reported)
    }

    fn expected<T>(&mut self, what: &str) -> ParseResult<T> {
        if self.peek() == Token::Assign && self.seen(self.position.saturating_sub(2)).token == Token::Dot {
            return self.report(errors::assigned_field(self.previous(), self.span()));
        }
        self.report(errors::expected(what, self.current(), self.previous()))
    }

    fn expect(&mut self, token: Token, what: &str) -> ParseResult<Seen<'a>> {
        if self.peek() == token { Ok(self.advance()) } else { self.expected(what) }
    }

    fn expect_closer(&mut self, closer: Token, what: &str, opener: Seen) -> ParseResult<()> {
        if self.eat(closer) {
            return Ok(());
        }
        self.unclosed(what, opener).or_else(|Reported| self.note_damage())
    }

    fn unclosed(&mut self, what: &str, opener: Seen) -> ParseResult<()> {
        self.report(errors::unclosed(errors::expected(what, self.current(), self.previous()), opener))
    }

    fn is_first_on_its_line(&self) -> bool {
        let gap = Span { start: self.previous().span.end.min(self.span().start), end: self.span().start };
        self.position == 0 || self.slice(gap).contains('\n')
    }

    /// A `;` that is missing at the end of a line is reported, and then taken as read.
    fn expect_semicolon(&mut self) -> ParseResult<()> {
        if self.eat(Token::Semicolon) {
            return Ok(());
        }
        let starts_something = self.at_expression() || self.at_declaration();
        if !(self.is_first_on_its_line() && starts_something || self.peek() == Token::Let) {
            return self.expected("`;`");
        }
        // With a brace missing, the step may be whole, and its block over.
        if self.recovery.as_ref().is_none_or(|recovery| recovery.has_sound_braces) {
            self.complain(errors::missing_semicolon(self.previous().span, self.current()));
        } else {
            self.doubts.push(self.previous().span.to(self.span()));
        }
        Ok(())
    }

    /// Goes `cost` deeper, until the enclosing `nested` ends.
    fn descend(&mut self, cost: usize) -> ParseResult<()> {
        self.depth += cost;
        if self.depth > MAX_CHAIN { self.report(errors::too_deep(self.span())) } else { Ok(()) }
    }

    fn nested_by<T>(&mut self, cost: usize, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        let depth = self.depth;
        let parsed = self.descend(cost).and_then(|()| deep(|| parse(self)));
        self.depth = depth;
        parsed
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        self.nested_by(LEVEL, parse)
    }

    fn with_heads<T>(&mut self, heads: usize, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        let outer = std::mem::replace(&mut self.heads, heads);
        let parsed = parse(self);
        self.heads = outer;
        parsed
    }

    fn name(&mut self, what: &str) -> ParseResult<Name<'a>> {
        self.expect(Token::Name, what).map(|seen| Name { text: seen.text, span: seen.span })
    }

    fn path(&mut self, what: &str) -> ParseResult<Path<'a>> {
        let (mut modules, mut last) = (Vec::new(), self.name(what)?);
        while self.peek() == Token::Colons && self.peek_second() != Token::OpenBrace {
            self.advance();
            modules.push(std::mem::replace(&mut last, self.name("a name")?));
        }
        Ok(Path { modules: self.arena.alloc_slice_copy(&modules), last })
    }
}
