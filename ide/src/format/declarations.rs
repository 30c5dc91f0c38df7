//! Declarations, and the `let` that is also a statement of a block.

use super::layout::Piece;
use super::lists::Style;
use super::printer::Printer;
use hefty_frontend::limits::deep;
use hefty_frontend::syntax::lex::Token;
use hefty_frontend::syntax::{Declaration, DeclarationKind, ExprKind, Imports, Let, Signature};

impl<'d> Printer<'d> {
    pub fn declaration(&mut self, it: &Declaration) -> Piece<'d> {
        let visibility = self.keyword(it.is_public);
        let declaration = match it.kind {
            DeclarationKind::Use(_, Imports::Whole | Imports::Renamed(_)) | DeclarationKind::Alias(..) => {
                self.through(it.span) + ";"
            }
            DeclarationKind::Use(_, Imports::Listed(imports)) => {
                let path = self.until(Token::OpenBrace);
                let names = self
                    .list(Style::LIST, imports, |this, import| this.through(import.alias.unwrap_or(import.name).span));
                path + names.group() + ";"
            }
            DeclarationKind::Module(_, inside) => {
                self.head() + deep(|| self.list(Style::LINES, inside, Self::declaration)).broken_if(true)
            }
            DeclarationKind::Let(it) => self.bindings(it) + ";",
            DeclarationKind::Type(_, constructors) => {
                self.head() + self.list(Style::CASES, constructors, |this, it| this.through(it.span)).group()
            }
            DeclarationKind::Effect(_, operations) => {
                self.head()
                    + self.list(Style::LINES, operations, Self::operation).broken_if(operations.len() > 1).group()
            }
            DeclarationKind::Native(signature) => self.keyword(true) + self.operation(signature) + ";",
            DeclarationKind::Test(_, body) => self.head() + self.body(body).broken_if(true),
            DeclarationKind::Law(law) => {
                let [left, right] = &law.sides;
                let head = match law.given {
                    [] => self.head(),
                    given => {
                        let name = self.keyword(true) + self.word() + self.signature(None);
                        name + (self.claim(given).indented() + self.line()).group()
                    }
                };
                head + (self.block(left) + self.space() + self.keyword(true) + self.block(right)).group()
            }
            DeclarationKind::Error { .. } => self.through(it.span),
            DeclarationKind::Theory(_, laws) => {
                self.head() + self.list(Style::CASES, laws, |this, law| this.through(law.span())).group()
            }
        };
        visibility + declaration
    }

    /// Lays out all that comes before the opening brace.
    fn head(&mut self) -> Piece<'d> {
        self.until(Token::OpenBrace) + self.space()
    }

    fn operation(&mut self, it: &Signature) -> Piece<'d> {
        self.word() + self.signature(Some(it.span))
    }

    /// A `let`, without its `;`.
    pub fn bindings(&mut self, it: Let) -> Piece<'d> {
        let mut bindings = self.keyword(true) + self.keyword(it.is_recursive);
        for (index, binding) in it.bindings.iter().enumerate() {
            if index > 0 {
                bindings += self.new_line() + self.keyword(true);
            }
            bindings += self.through(binding.pattern.span) + self.space() + self.word();
            bindings += self.attached(&binding.value, |this| match binding.value.kind {
                ExprKind::Function(function) => this.function(function, Self::body),
                _ => this.expression(&binding.value),
            });
        }
        bindings
    }
}
