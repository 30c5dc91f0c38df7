//! Tokens for text that is being typed, in which a string may lack its closing quote.

use super::lex::{self, Token};
use crate::limits::MAX_NESTED_HOLES;
use crate::source::Span;

/// Each string that is cut short may have been scanned to the end of the file.
const MOST_MENDED: usize = 100;

/// Like [`lex::tokens`], but a string that seems to have lost its closing quote ends with its line. Otherwise it would
/// end at the next one's opening quote, and all the rest would be read inside out.
pub(super) fn mended_tokens(text: &str, start: u32) -> Vec<(Token, Span)> {
    let (mut tokens, mut from) = (Vec::new(), 0);
    'rest: for round in 0.. {
        for (token, span) in lex::tokens(&text[from..], start + from as u32) {
            let (before, after) = text.split_at((span.end - start) as usize);
            let may_follow = |it: char| ",;)]{}+=!<>|#\n".contains(it);
            let is_suspect = match token {
                Token::Text => !after.trim_start_matches(' ').chars().next().is_none_or(may_follow),
                _ => token == Token::UnclosedText,
            };
            let own = &before[(span.start - start) as usize..];
            if let Some(length) = (is_suspect && round < MOST_MENDED).then(|| own.find('\n')).flatten() {
                tokens.push((Token::UnclosedText, Span { end: span.start + length as u32, ..span }));
                from = (span.start - start) as usize + length;
                continue 'rest;
            }
            tokens.push((token, span));
        }
        break;
    }
    tokens
}

/// The tokens of `text` as an editor needs them. A string comes in pieces, and between those are the tokens of each
/// hole, within braces.
pub fn tokens_within_holes(text: &str, start: u32) -> Vec<(Token, Span)> {
    let mut tokens = Vec::new();
    add_pieces(text, start, 0, &mut tokens);
    tokens
}

fn add_pieces(text: &str, start: u32, depth: usize, tokens: &mut Vec<(Token, Span)>) {
    for (token, span) in mended_tokens(text, start) {
        let own = &text[(span.start - start) as usize..(span.end - start) as usize];
        if !own.starts_with('"') || depth == MAX_NESTED_HOLES {
            tokens.push((token, span));
            continue;
        }
        let mut from = 0;
        let piece = |token, from: usize, to: usize| {
            (from < to).then_some((token, Span { start: span.start + from as u32, end: span.start + to as u32 }))
        };
        for hole in lex::holes(own) {
            tokens.extend(piece(Token::Text, from, hole.start - 2));
            tokens.extend(piece(Token::OpenBrace, hole.start - 2, hole.start));
            add_pieces(&own[hole.clone()], span.start + hole.start as u32, depth + 1, tokens);
            from = own.len().min(hole.end + 1);
            tokens.extend(piece(Token::CloseBrace, hole.end, from));
        }
        tokens.extend(piece(Token::Text, from, own.len()));
    }
}
