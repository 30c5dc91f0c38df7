//! Named fields: where they are declared, given, matched and read.

use super::{ParseResult, Parser, Token, errors};
use crate::source::Span;
use crate::syntax::{ExprKind, Name, Path, PatternKind, RecordPattern, Type};

impl<'a> Parser<'a> {
    /// The names and the types of a constructor's fields.
    pub(super) fn declared_fields(&mut self) -> ParseResult<(&'a [Name<'a>], &'a [Type<'a>])> {
        let (mut names, mut unnamed) = (Vec::new(), None);
        let types = self.list(Token::OpenParen, |parser| {
            if parser.peek_second() == Token::Colon {
                names.push(parser.name("a field's name")?);
                parser.advance();
                return parser.type_();
            }
            parser.type_().inspect(|it| _ = unnamed.get_or_insert(it.span))
        })?;
        if let (Some(unnamed), Some(named)) = (unnamed, names.first()) {
            return self.report(errors::partly_named(unnamed, named.span, "name: Type"));
        }
        Ok((self.arena.alloc_slice_copy(&names), types))
    }

    /// Whether `name =` or `..` is at `position`.
    fn is_by_name(&self, position: usize) -> bool {
        let tokens = [position, position + 1].map(|position| self.seen(position).token);
        matches!(tokens, [Token::Dots, _] | [Token::Name, Token::Assign])
    }

    /// Whether the parentheses that come next start with a field by its name.
    pub(super) fn has_named_fields(&self) -> bool {
        self.peek() == Token::OpenParen && self.is_by_name(self.position + 1)
    }

    /// Arguments or patterns in parentheses, none of which has a name.
    pub(super) fn by_position<T: Copy>(&mut self, item: fn(&mut Self) -> ParseResult<T>) -> ParseResult<&'a [T]> {
        let mut first: Option<Span> = None;
        self.list(Token::OpenParen, |parser| {
            let start = parser.span();
            if let Some(first) = first.filter(|_| parser.is_by_name(parser.position)) {
                return parser.report(errors::partly_named(first, start, "field = …"));
            }
            item(parser).inspect(|_| _ = first.get_or_insert(parser.since(start)))
        })
    }

    /// Takes `name =` or `..`, and gives the name. `first` is where the fields start.
    fn field_name(&mut self, first: Span) -> ParseResult<Option<Name<'a>>> {
        if [self.peek(), self.peek_second()] == [Token::Name, Token::Colon] {
            self.advance();
            return self.expected("`=`");
        } else if !self.is_by_name(self.position) {
            return self.report(errors::partly_named(self.span(), first, "field = …"));
        }
        let name = (self.peek() == Token::Name).then(|| self.name("a field's name")).transpose()?;
        self.advance();
        Ok(name)
    }

    pub(super) fn record(&mut self, constructor: &'a Path<'a>) -> ParseResult<ExprKind<'a>> {
        let first = self.seen(self.position + 1).span;
        let parts = self.list(Token::OpenParen, |parser| Ok((parser.field_name(first)?, parser.expression()?)))?;
        Ok(ExprKind::Record(constructor, parts))
    }

    pub(super) fn record_pattern(&mut self, constructor: Path<'a>) -> ParseResult<PatternKind<'a>> {
        let (first, mut fields, mut has_rest) = (self.seen(self.position + 1).span, Vec::new(), false);
        self.list(Token::OpenParen, |parser| {
            if has_rest {
                return parser.expected("`)` after the `..`");
            }
            match parser.field_name(first)? {
                Some(name) => fields.push((name, parser.annotated_pattern()?)),
                None => has_rest = true,
            }
            Ok(())
        })?;
        let fields = self.arena.alloc_slice_copy(&fields);
        Ok(PatternKind::Record(self.arena.alloc(RecordPattern { constructor, fields, has_rest })))
    }

    /// Takes `.name` or `.0`, and gives what follows the dot.
    pub(super) fn selector(&mut self) -> ParseResult<Name<'a>> {
        let seen = self.advance();
        match seen.token {
            Token::Position => {
                Ok(Name { text: &seen.text[1..], span: Span { start: seen.span.start + 1, ..seen.span } })
            }
            _ => self.name("a field's name"),
        }
    }
}
