//! Declarations.

use super::{ParseResult, Parser, Reported, Token, errors};
use crate::syntax::{
    Binding, Constructor, Declaration, DeclarationKind, Header, Import, Imports, Let, Literal, Name, Signature,
};

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self) -> &'a [Declaration<'a>] {
        self.unclosed_braces = self.excess_of_braces();
        self.declarations(Token::End)
    }

    fn declarations(&mut self, closer: Token) -> &'a [Declaration<'a>] {
        let mut declarations: Vec<Declaration> = Vec::new();
        while self.peek() != closer && self.peek() != Token::End {
            if !self.eat(Token::Semicolon) {
                declarations.push(self.declaration_or_remains(closer, declarations.last().map(|it| it.span)));
            }
        }
        self.arena.alloc_slice_copy(&declarations)
    }

    pub(super) fn at_declaration(&self) -> bool {
        matches!(self.peek(), Token::Pub | Token::Use | Token::Mod | Token::Let | Token::Type | Token::Effect)
            || ["import", "law", "theory"].iter().any(|word| self.at_word(word)) && self.peek_second() == Token::Name
            || self.at_word("test") && self.peek_second() == Token::Text
    }

    pub(super) fn declaration(&mut self) -> ParseResult<Declaration<'a>> {
        let start = self.span();
        let is_public = self.eat(Token::Pub);
        let is_opaque = is_public && self.peek_second() == Token::Type && self.eat_word("opaque");
        let kind = if self.eat(Token::Use) || self.eat_word("import") {
            self.import()?
        } else if self.peek() == Token::Let {
            DeclarationKind::Let(self.bindings()?)
        } else if self.eat(Token::Mod) {
            let name = self.name("the module's name")?;
            let opener = self.expect(Token::OpenBrace, "`{`")?;
            let reported = self.diagnostics.len();
            let declarations = self.nested(|parser| Ok(parser.declarations(Token::CloseBrace)))?;
            // An error within may be what took the brace.
            if !self.eat(Token::CloseBrace) && self.diagnostics.len() == reported {
                _ = self.unclosed("`}`", opener);
            }
            DeclarationKind::Module(name, declarations)
        } else if self.eat(Token::Type) {
            self.type_declaration(is_opaque)?
        } else if self.eat(Token::Effect) {
            DeclarationKind::Effect(self.header("the effect's name")?, self.list(Token::OpenBrace, Self::signature)?)
        } else if self.eat_word("law") {
            DeclarationKind::Law(self.arena.alloc(self.law()?))
        } else if self.eat_word("theory") {
            DeclarationKind::Theory(self.name("the theory's name")?, self.laws()?)
        } else if !is_public && self.eat_word("test") {
            let span = self.span();
            let Some(Literal::Text(text)) = (self.peek() == Token::Text).then(|| self.literal()) else {
                return self.expected("the test's name, as a string");
            };
            DeclarationKind::Test(Name { text, span }, self.arena.alloc(self.block()?))
        } else if self.is_library && self.eat_word("native") {
            DeclarationKind::Native(self.arena.alloc(self.signature()?))
        } else {
            return self.expected("a declaration");
        };
        use DeclarationKind as K;
        let needs_semicolon = matches!(kind, K::Use(..) | K::Let(_) | K::Native(_) | K::Alias(..));
        if needs_semicolon
            && !(self.is_input && self.is_first_on_its_line())
            && !matches!(self.peek(), Token::End | Token::CloseBrace)
        {
            self.expect_semicolon().or_else(|Reported| self.note_damage())?;
        }
        Ok(Declaration { is_public, is_opaque, kind, span: self.since(start) })
    }

    fn import(&mut self) -> ParseResult<DeclarationKind<'a>> {
        let path = self.path("a module's name")?;
        let imports =
            if self.eat(Token::Colons) {
                Imports::Listed(self.list(Token::OpenBrace, |parser| {
                    Ok(Import { name: parser.name("a name")?, alias: parser.alias()? })
                })?)
            } else {
                self.alias()?.map_or(Imports::Whole, Imports::Renamed)
            };
        Ok(DeclarationKind::Use(path, imports))
    }

    fn alias(&mut self) -> ParseResult<Option<Name<'a>>> {
        self.eat_word("as").then(|| self.name("a new name")).transpose()
    }

    /// A `let`, without its `;`.
    pub(super) fn bindings(&mut self) -> ParseResult<Let<'a>> {
        let start = self.advance().span;
        let is_recursive = self.eat(Token::Rec);
        let mut bindings = Vec::new();
        while bindings.is_empty() || is_recursive && self.eat_word("and") {
            let pattern = self.annotated_pattern()?;
            let value = self.expect(Token::Assign, "`=`").and_then(|_| self.expression());
            bindings.push(Binding { pattern, value: self.or_assume(value, Self::missing)? });
        }
        Ok(Let { is_recursive, bindings: self.arena.alloc_slice_copy(&bindings), span: self.since(start) })
    }

    fn type_declaration(&mut self, is_opaque: bool) -> ParseResult<DeclarationKind<'a>> {
        let header = self.header("the type's name")?;
        if !self.eat(Token::Assign) {
            return Ok(DeclarationKind::Type(header, self.list(Token::OpenBrace, Self::constructor)?));
        }
        let body = self.arena.alloc(self.type_or_row()?);
        if matches!(self.peek(), Token::Bar | Token::OpenParen) && !self.is_first_on_its_line() {
            return self.report(errors::constructors_in_alias(self.span()));
        }
        self.diagnostics.extend(is_opaque.then(|| errors::opaque_alias(header.name.span)));
        Ok(DeclarationKind::Alias(header, body))
    }

    fn header(&mut self, what: &str) -> ParseResult<Header<'a>> {
        let name = self.name(what)?;
        let has_parameters = self.peek() == Token::OpenBracket;
        let parameters =
            if has_parameters { self.list(Token::OpenBracket, |it| it.name("a parameter's name"))? } else { &[] };
        Ok(Header { name, parameters })
    }

    fn name_before_parentheses(&mut self, what: &str, noun: &str) -> ParseResult<Name<'a>> {
        let name = self.name(what)?;
        if matches!(self.peek(), Token::Comma | Token::CloseBrace | Token::Name) {
            return self.report(errors::missing_parentheses(self.previous(), noun));
        }
        Ok(name)
    }

    fn constructor(&mut self) -> ParseResult<Constructor<'a>> {
        let name = self.name_before_parentheses("a constructor's name", "constructor")?;
        let (field_names, fields) = self.declared_fields()?;
        Ok(Constructor { name, fields, field_names, span: self.since(name.span) })
    }

    fn signature(&mut self) -> ParseResult<Signature<'a>> {
        let name = self.name_before_parentheses("an operation's name", "operation")?;
        let parameters = self.list(Token::OpenParen, Self::type_)?;
        Ok(Signature { name, parameters, result: self.outcome()?, span: self.since(name.span) })
    }
}
