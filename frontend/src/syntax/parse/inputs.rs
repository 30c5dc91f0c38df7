//! The inputs of a session, in which expressions stand among the declarations.

use super::{ParseResult, Parser, Token};
use crate::syntax::{Declaration, DeclarationKind, Expr, ExprKind};

#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// Declarations that are resolved together. A `let` that has to run comes last.
    Declarations(&'a [Declaration<'a>]),
    Expression(&'a Expr<'a>),
}

fn defined<'a>(declaration: &Declaration<'a>) -> Option<(bool, &'a str)> {
    match declaration.kind {
        DeclarationKind::Type(header, _) | DeclarationKind::Alias(header, _) => Some((true, header.name.text)),
        DeclarationKind::Effect(header, _) => Some((false, header.name.text)),
        _ => None,
    }
}

fn may_run(declaration: &Declaration) -> bool {
    let is_plain = |value: &Expr| {
        matches!(
            value.kind,
            ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_) | ExprKind::Literal(_)
        )
    };
    matches!(declaration.kind, DeclarationKind::Let(it) if !it.is_recursive && !is_plain(&it.bindings[0].value))
}

impl<'a> Parser<'a> {
    /// With `splits`, a group of declarations ends after each that may have to run.
    pub(super) fn items(&mut self, splits: bool) -> ParseResult<Vec<Item<'a>>> {
        let (mut items, mut group, mut names) = (Vec::new(), Vec::new(), rustc_hash::FxHashSet::default());
        let arena = self.arena;
        let close = |group: &mut Vec<Declaration<'a>>, items: &mut Vec<Item<'a>>| {
            items.extend(
                (!group.is_empty()).then(|| Item::Declarations(arena.alloc_slice_copy(&std::mem::take(group)))),
            );
        };
        while self.peek() != Token::End {
            if self.peek() == Token::Semicolon {
                // A line that starts with `;;` ends a group, as the end of an input does.
                if self.text[..(self.advance().span.end - self.start) as usize].ends_with("\n;;") {
                    close(&mut group, &mut items);
                    names.clear();
                }
                continue;
            }
            if !self.at_declaration() {
                close(&mut group, &mut items);
                items.push(Item::Expression(arena.alloc(self.expression()?)));
                if self.peek() != Token::End && !self.is_first_on_its_line() {
                    self.expect_semicolon()?;
                }
                continue;
            }
            let declaration = self.declaration()?;
            // A session may define a type again, which one module may not.
            if defined(&declaration).is_some_and(|name| !names.insert(name)) {
                close(&mut group, &mut items);
                names = defined(&declaration).into_iter().collect();
            }
            group.push(declaration);
            if splits && may_run(&declaration) {
                close(&mut group, &mut items);
            }
        }
        close(&mut group, &mut items);
        Ok(items)
    }
}
