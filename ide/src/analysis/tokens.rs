//! The sort of each token, for colouring.

use std::ops::Range;

use hefty_frontend::index::Target;
use hefty_frontend::source::Span;
use hefty_frontend::syntax::lex::{KEYWORDS, Token};

use super::{Analysis, Kind};

/// These are keywords wherever they refer to nothing.
const CONTEXTUAL: [&str; 13] = [
    "and", "as", "given", "import", "law", "mask", "native", "opaque", "region", "respects", "shallow", "test",
    "theory",
];

pub struct Highlight {
    pub range: Range<usize>,
    pub kind: Kind,
    pub is_definition: bool,
    pub is_from_library: bool,
}

impl Analysis<'_> {
    /// The names, keywords, literals and comments of the file, in order.
    pub fn colours(&mut self) -> Vec<Highlight> {
        let (binders, tokens) = (self.binders(), self.tokens());
        let highlight = |(token, span): (Token, Span)| {
            let range = self.range(span);
            let name = self.occurrence_at(range.start).filter(|it| it.span == span);
            let kind = match (name, token) {
                (Some(name), _) => self.kind(name.target, &binders)?,
                (_, Token::Name) if CONTEXTUAL.contains(&self.compiler.sources.text(span)) => Kind::Keyword,
                (_, Token::Int | Token::Float) => Kind::Number,
                (_, Token::Text) => Kind::Text,
                (_, Token::Comment) => Kind::Comment,
                _ => KEYWORDS.iter().any(|keyword| keyword.1 == token).then_some(Kind::Keyword)?,
            };
            let is_from_library =
                name.is_some_and(|it| it.target != Target::TypeVariable && self.is_from_library(it.target));
            Some(Highlight { range, kind, is_definition: name.is_some_and(|it| it.is_definition), is_from_library })
        };
        tokens.filter_map(highlight).collect()
    }
}
