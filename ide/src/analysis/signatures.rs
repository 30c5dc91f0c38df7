//! The signature of the call that is being typed.
//!
//! The call is found among the tokens, since it is most often still without its `)`.

use std::ops::Range;

use hefty_frontend::hefty::ExprKind;
use hefty_frontend::index::{Target, Typed};
use hefty_frontend::source::Span;
use hefty_frontend::syntax::lex::Token;

use super::Analysis;
use super::names::{Binder, Binders, typed};

pub struct Signature {
    pub label: String,
    /// Where each parameter is in `label`.
    pub parameters: Vec<Range<usize>>,
    /// The index of the argument at the offset, which may be one too many.
    pub active: usize,
    pub comment: String,
}

/// A call whose parentheses are open at some offset.
pub(super) struct OpenCall {
    /// The last token of the callee.
    pub callee: Span,
    /// For each argument up to the offset, its name if it is a field that is given by name.
    pub arguments: Vec<Option<Span>>,
}

impl<'a> Analysis<'a> {
    pub(super) fn open_call(&self, offset: usize) -> Option<OpenCall> {
        let (tokens, mut closed, mut arguments) = (self.tokens_before(self.span_at(offset).start), 0, Vec::new());
        for (index, (token, _)) in tokens.iter().enumerate().rev() {
            let name =
                if let [(Token::Name, name), (Token::Assign, _), ..] = tokens[index + 1..] { Some(name) } else { None };
            match token {
                Token::CloseParen | Token::CloseBracket | Token::CloseBrace => closed += 1,
                Token::OpenParen | Token::OpenBracket | Token::OpenBrace if closed > 0 => closed -= 1,
                _ if closed > 0 => {}
                Token::Comma => arguments.push(name),
                // Within the body of an argument the outer call is no longer what one is typing.
                Token::OpenBrace | Token::Semicolon => return None,
                Token::OpenParen if let Some(&(Token::Name | Token::CloseParen, callee)) = tokens[..index].last() => {
                    return Some(OpenCall { callee, arguments: arguments.into_iter().chain([name]).rev().collect() });
                }
                Token::OpenParen | Token::OpenBracket => arguments.clear(),
                _ => {}
            }
        }
        None
    }

    pub fn signature(&mut self, offset: usize) -> Option<Signature> {
        let OpenCall { callee: last, arguments } = self.open_call(offset)?;
        let binders = self.binders();
        let (mut label, typed, names, comment) =
            match self.occurrence_at(self.range(last).start).filter(|it| it.span == last) {
                Some(name) if name.is_definition => return None,
                Some(name) => (
                    self.compiler.sources.text(last).to_owned(),
                    typed(name.target)?,
                    self.parameter_names(name.target, &binders),
                    self.comment(name.target, &binders),
                ),
                None => {
                    let callee = self.nodes_around(last).into_iter().find(|node| node.span.end == last.end)?;
                    ("fn".to_owned(), Typed::Expression(callee.span), Vec::new(), String::new())
                }
            };
        let function = self.compiler.describe(typed)?.function?;
        let mut parameters = Vec::new();
        label.push('(');
        for (index, type_) in function.parameters.iter().enumerate() {
            label += if index == 0 { "" } else { ", " };
            let start = label.len();
            label.extend(names.get(index).copied().flatten().into_iter().flat_map(|name| [name, ": "]));
            label += type_;
            parameters.push(start..label.len());
        }
        label += ") ";
        label.extend([&*function.row, " "].into_iter().filter(|_| function.row != "<>"));
        label += &function.result;
        let field = arguments.last().copied().flatten().map(|name| self.compiler.sources.text(name));
        let active = names.iter().position(|name| name.is_some() && *name == field).unwrap_or(arguments.len() - 1);
        Some(Signature { label, parameters, active, comment })
    }

    /// The name of each parameter of `target`, as far as its definition tells.
    pub(super) fn parameter_names(&self, target: Target, binders: &Binders) -> Vec<Option<&'a str>> {
        let program = &self.compiler.program;
        let patterns = match target {
            Target::Constructor(id) => return program[id].field_names.iter().map(|name| Some(name.text)).collect(),
            Target::Variable(id) if let Some(Binder::Let(value)) = binders.get(&id) => match value.kind {
                ExprKind::Function(function) => function.parameters,
                ExprKind::Handler(handler) => handler.parameters.unwrap_or_default(),
                _ => &[],
            },
            _ => &[],
        };
        patterns.iter().map(|pattern| pattern.variable().map(|id| program[id].name.text)).collect()
    }
}
