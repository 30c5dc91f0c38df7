//! What to show for the name or the expression under the pointer.

use std::ops::Range;

use hefty_frontend::hefty::ExprKind;
use hefty_frontend::index::{Occurrence, Target, Typed};
use hefty_frontend::source::{Span, clipped};
use hefty_frontend::syntax::{self, lex::Token};

use super::names::{Binders, lists_around};
use super::{Analysis, contains};
use crate::documentation::as_written;

const LONGEST_CODE: usize = 4_000;

pub struct Hover {
    pub range: Range<usize>,
    /// A signature or a type, in Hefty.
    pub code: String,
    /// Paragraphs of plain text, in which code stands between backticks.
    pub paragraphs: Vec<String>,
}

impl<'a> Analysis<'a> {
    pub fn hover(&mut self, offset: usize) -> Option<Hover> {
        let here = self.span_at(offset);
        let token = self.tokens().find(|(_, span)| span.end > here.start).filter(|it| it.1.start <= here.start);
        let mut hover = match (self.occurrence_at(offset), token) {
            (Some(occurrence), _) => self.hover_on_name(occurrence)?,
            (None, Some((token, span))) if token != Token::Comment => self.hover_on_expression(span)?,
            _ => return None,
        };
        hover.code = clipped(&hover.code, LONGEST_CODE);
        hover.paragraphs.retain(|paragraph| !paragraph.is_empty());
        Some(hover)
    }

    fn hover_on_name(&mut self, Occurrence { span, target, .. }: Occurrence<'a>) -> Option<Hover> {
        let (name, binders) = (self.compiler.sources.text(span), self.binders());
        let mut paragraphs = Vec::new();
        let code = match (self.type_of(target), target) {
            (Some(general), _) => {
                paragraphs.extend(self.instance(span, target, &general).map(|it| format!("Here it is `{it}`.")));
                format!("{} : {general}", self.head(name, target, &binders))
            }
            (_, Target::Module(_) | Target::Unloaded(_)) => format!("mod {name}"),
            (_, Target::Unknown(_) | Target::TypeVariable) => return None,
            _ => self.declaration_text(target).unwrap_or_else(|| format!("type {name}")),
        };
        if let Target::Operation(id) = target {
            let program = &self.compiler.program;
            let route = self.route(span, id, &binders).map(|clause| {
                let place = self.compiler.sources.locate(clause);
                let file = place.file.rsplit(['/', '\\']).next().filter(|_| !self.is_in_file(clause));
                format!(
                    " This one goes to the clause on line {}{}.",
                    place.line,
                    file.map_or(String::new(), |it| format!(" of `{it}`"))
                )
            });
            let effect = program[program[id].effect].name.text;
            paragraphs.push(format!("An operation of `{effect}`.{}", route.unwrap_or_default()));
        }
        if let Target::Field(id, _) = target {
            let program = &self.compiler.program;
            paragraphs.push(format!("A field of `{}`.", program[program[id].owner].name.text));
        }
        paragraphs.push(self.comment(target, &binders));
        Some(Hover { range: self.range(span), code, paragraphs })
    }

    /// The name, with the names of its parameters if it has them, since its comment refers to those.
    fn head(&self, name: &str, target: Target, binders: &Binders) -> String {
        let names = self.parameter_names(target, binders);
        match names.iter().all(Option::is_none) {
            true => name.to_owned(),
            false => format!("{name}({})", names.iter().map(|it| it.unwrap_or("_")).collect::<Vec<_>>().join(", ")),
        }
    }

    /// The type at which a polymorphic name is used at `span`, if that says more than its own.
    fn instance(&mut self, span: Span, target: Target, general: &str) -> Option<String> {
        let is_path =
            |kind: &ExprKind| matches!(kind, ExprKind::Variable(_) | ExprKind::Constructor(_) | ExprKind::Operation(_));
        let node = self.nodes_around(span).into_iter().find(|it| is_path(&it.kind) && it.span.end == span.end)?;
        self.compiler.type_of_use(super::names::typed(target)?, node.span).filter(|it| it != general)
    }

    fn declaration_text(&self, target: Target) -> Option<String> {
        let span = self.definition(target)?;
        let (arena, file) = (bumpalo::Bump::new(), self.compiler.sources.file(span));
        let list = lists_around(syntax::parse(&arena, file, &mut Vec::new()), span).last()?;
        Some(as_written(&self.compiler.sources, list.iter().find(|it| contains(it.span, span))?))
    }

    /// A keyword, an operator, a bracket or a literal stands for the innermost expression that it is part of.
    fn hover_on_expression(&mut self, token: Span) -> Option<Hover> {
        let span = self.nodes_around(token).first()?.span;
        let code = self.compiler.describe(Typed::Expression(span)).filter(|it| it.text != "?")?.text;
        let paragraphs = self.compiler.row_of_call(span).map(|row| format!("This call performs `{row}`."));
        Some(Hover { range: self.range(span), code, paragraphs: paragraphs.into_iter().collect() })
    }
}
