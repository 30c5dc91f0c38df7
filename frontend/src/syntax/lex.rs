//! Text to tokens. Nothing fails here: what is not Hefty becomes a token that the parser refuses.

use logos::{Lexer, Logos};

use crate::source::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
pub enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*'*", take_bang)]
    Name,
    #[regex(r"[0-9]+")]
    Int,
    #[regex(r"[0-9]+(\.[0-9]+([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")]
    Float,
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

/// Whether the string is closed. One that is not takes the rest of the text.
fn take_text(lexer: &mut Lexer<Token>) -> bool {
    let mut bytes = lexer.remainder().bytes().enumerate();
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => {
                lexer.bump(index + 1);
                return true;
            }
            _ => {}
        }
    }
    lexer.bump(lexer.remainder().len());
    false
}

/// Every token of `text`, comments included, whose first byte has the offset `start`.
pub fn tokens(text: &str, start: u32) -> impl Iterator<Item = (Token, Span)> {
    Token::lexer(text).spanned().map(move |(token, range)| {
        let slice = &text[range.start..text.ceil_char_boundary(range.end)];
        let token = match token {
            Ok(Token::Name) => keyword(slice).unwrap_or(Token::Name),
            Ok(token) => token,
            Err(()) if slice.starts_with('"') => Token::UnclosedText,
            Err(()) => Token::Stray,
        };
        (token, Span { start: start + range.start as u32, end: start + (range.start + slice.len()) as u32 })
    })
}
