//! Text to tokens. Nothing fails here: what is not Hefty becomes a token that the parser refuses.

use std::ops::Range;

use logos::{Lexer, Logos};

use crate::source::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
pub enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*'*", take_bang)]
    Name,
    #[regex(r"[0-9]+(_[0-9]+)*|0x[0-9A-Fa-f]+(_[0-9A-Fa-f]+)*|0b[01]+(_[01]+)*")]
    Int,
    #[regex(r"[0-9]+(_[0-9]+)*(\.[0-9]+(_[0-9]+)*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")]
    Float,
    /// The position of a field of a tuple, with its dot, so that `pair.0.1` holds no `Float`.
    #[regex(r"\.[0-9]+")]
    Position,
    /// A whole string, with the expressions in its [`holes`].
    #[token("\"", take_text)]
    Text,
    #[token("#", take_line)]
    Comment,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("::")]
    Colons,
    #[token(".")]
    Dot,
    #[token("..")]
    Dots,
    #[token("=")]
    Assign,
    #[token("=>")]
    FatArrow,
    #[token("->")]
    Arrow,
    #[token("|")]
    Bar,
    #[token("|>")]
    Pipe,
    #[token("~")]
    Tilde,
    #[token("||")]
    Or,
    #[token("&&")]
    And,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterOrEqual,
    #[token("++")]
    Pluses,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("!")]
    Bang,

    Pub,
    Use,
    Mod,
    Let,
    Rec,
    Type,
    Effect,
    Fn,
    If,
    Else,
    Match,
    Handler,
    Handle,
    Elaboration,
    Elab,
    Return,
    True,
    False,

    #[token("//", take_line)]
    #[token("/*", take_block_comment)]
    ForeignComment,
    UnclosedText,
    /// A string up to the end of a line, on which one of its holes is still open.
    UnclosedHole,
    Stray,
    End,
}

pub const KEYWORDS: [(&str, Token); 18] = [
    ("pub", Token::Pub),
    ("use", Token::Use),
    ("mod", Token::Mod),
    ("let", Token::Let),
    ("rec", Token::Rec),
    ("type", Token::Type),
    ("effect", Token::Effect),
    ("fn", Token::Fn),
    ("if", Token::If),
    ("else", Token::Else),
    ("match", Token::Match),
    ("handler", Token::Handler),
    ("handle", Token::Handle),
    ("elaboration", Token::Elaboration),
    ("elab", Token::Elab),
    ("return", Token::Return),
    ("true", Token::True),
    ("false", Token::False),
];

fn keyword(word: &str) -> Option<Token> {
    KEYWORDS.iter().find(|keyword| keyword.0 == word).map(|keyword| keyword.1)
}

/// `x!=y` is a comparison, and `if!x` a negation.
fn take_bang(lexer: &mut Lexer<Token>) {
    if lexer.remainder().starts_with('!') && !lexer.remainder().starts_with("!=") && keyword(lexer.slice()).is_none() {
        lexer.bump(1);
    }
}

fn take_line(lexer: &mut Lexer<Token>) {
    lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len()));
}

fn take_block_comment(lexer: &mut Lexer<Token>) {
    lexer.bump(lexer.remainder().find("*/").map_or(lexer.remainder().len(), |end| end + 2));
}

/// Whether the string is closed.
fn take_text(lexer: &mut Lexer<Token>) -> bool {
    let (token, length) = scan_text(&lexer.source()[lexer.span().start..], |_| {});
    lexer.bump(length - 1);
    token == Token::Text
}

/// The token and the length of the string that `text` starts with. One that is not closed takes the rest of the text.
fn scan_text(text: &str, mut on_hole: impl FnMut(Range<usize>)) -> (Token, usize) {
    let (bytes, mut index) = (text.as_bytes(), 1);
    while index < bytes.len() {
        index = match bytes[index..] {
            [b'"', ..] => return (Token::Text, index + 1),
            [b'\\', b'{', ..] => {
                let (start, (length, is_closed)) = (index + 2, scan_hole(&bytes[index + 2..]));
                on_hole(start..start + length);
                if !is_closed {
                    return (Token::UnclosedHole, start + length);
                }
                start + length + 1
            }
            [b'\\', ..] => index + 2,
            _ => index + 1,
        };
    }
    (Token::UnclosedText, bytes.len())
}

/// The length of the expression after a `\{`, and whether a `}` ends it before its line ends.
fn scan_hole(bytes: &[u8]) -> (usize, bool) {
    let (mut open, mut is_escaped) = (vec![b'{'], false);
    for (index, &byte) in bytes.iter().enumerate() {
        match (open.last(), byte, std::mem::take(&mut is_escaped)) {
            (_, b'\n', _) => return (index, false),
            (_, b'{', true) | (Some(b'{'), b'{' | b'"', _) => open.push(byte),
            (Some(b'"'), b'\\', false) => is_escaped = true,
            (Some(b'"'), b'"', false) | (Some(b'{'), b'}', _) => _ = open.pop(),
            _ => {}
        }
        if open.is_empty() {
            return (index, true);
        }
    }
    (bytes.len(), false)
}

/// Where in the token `string` each interpolated expression is, without its `\{` and `}`.
pub fn holes(string: &str) -> Vec<Range<usize>> {
    let mut holes = Vec::new();
    scan_text(string, |hole| holes.push(hole));
    holes
}

/// Every token of `text`, comments included, whose first byte has the offset `start`.
pub fn tokens(text: &str, start: u32) -> impl Iterator<Item = (Token, Span)> {
    Token::lexer(text).spanned().map(move |(token, range)| {
        let slice = &text[range.start..text.ceil_char_boundary(range.end)];
        let token = match token {
            Ok(Token::Name) => keyword(slice).unwrap_or(Token::Name),
            Ok(token) => token,
            Err(()) if slice.starts_with('"') => scan_text(slice, |_| {}).0,
            Err(()) => Token::Stray,
        };
        (token, Span { start: start + range.start as u32, end: start + (range.start + slice.len()) as u32 })
    })
}
