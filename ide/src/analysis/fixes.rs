//! Edits that mend an error, from the remedies that the compiler put on its message.

use std::ops::Range;
use std::sync::Arc;

use hefty_frontend::hefty::ExprKind;
use hefty_frontend::index::{Namespace, Target};
use hefty_frontend::source::{Remedy, Span, listed};
use hefty_frontend::syntax::lex::Token;
use hefty_frontend::syntax::{Declaration, DeclarationKind};

use super::completion::qualifier;
use super::names::lists_around;
use super::{Analysis, Edit, File, Kind, Place, Problem, Symbol, symbols};

const INDENT: &str = "    ";
/// A selection may hold thousands of errors, and no menu so many entries.
const MOST_FIXES: usize = 100;

pub struct QuickFix {
    pub title: String,
    pub problem: Problem,
    pub edits: Vec<Edit>,
}

fn exports(symbol: &Symbol, namespace: Namespace, name: &str) -> bool {
    let is_it = |symbol: &Symbol| {
        symbol.name == name
            && match symbol.kind {
                Kind::Type => namespace == Namespace::Type,
                Kind::Effect => namespace == Namespace::Effect,
                Kind::Law => namespace == Namespace::Law,
                Kind::Module => namespace == Namespace::Module,
                _ => matches!(namespace, Namespace::Value | Namespace::Constructor | Namespace::Operation),
            }
    };
    let has_members = matches!(symbol.kind, Kind::Type | Kind::Effect);
    symbol.is_public && (is_it(symbol) || has_members && symbol.children.iter().any(is_it))
}

impl Analysis<'_> {
    /// The fixes for the errors that touch `range`. One that adds arms or clauses is offered among those too.
    pub fn fixes(&self, range: Range<usize>) -> Vec<QuickFix> {
        let wanted = self.span_at(range.start).to(self.span_at(range.end));
        let around: Vec<u32> = self.nodes_around(wanted).iter().map(|node| node.span.start).collect();
        let mut fixes = Vec::new();
        for diagnostic in &self.compiler.diagnostics {
            let Some(&(span, _)) = diagnostic.labels.first() else { continue };
            let adds = diagnostic.remedies.iter().any(|it| matches!(it, Remedy::AddArms(_) | Remedy::AddClauses));
            if span.start <= wanted.end && wanted.start <= span.end || adds && around.contains(&span.start) {
                let remedies = self.imports_from_project(span).into_iter().chain(diagnostic.remedies.iter().cloned());
                let found = remedies.filter_map(|remedy| self.edits(remedy, span));
                fixes.extend(found.map(|(title, edits)| QuickFix { title, problem: self.problem(diagnostic), edits }));
            }
            if fixes.len() >= MOST_FIXES {
                break;
            }
        }
        fixes
    }

    /// The compiler reads no file that nothing imports, so it cannot know which of those has an unknown name.
    fn imports_from_project(&self, span: Span) -> Vec<Remedy> {
        let unknown = self.occurrence_at(self.range(span).start).filter(|it| it.span == span);
        let Some(Target::Unknown(namespace)) = unknown.map(|it| it.target) else { return Vec::new() };
        let name = self.compiler.sources.text(span);
        let has_it =
            |file: File| file.text.contains(name) && symbols(&file).iter().any(|it| exports(it, namespace, name));
        let owners = self.modules.importable().into_iter();
        let owners = owners.filter(|(_, path)| File::read(&*self.modules.files, path).is_some_and(has_it));
        owners.map(|(names, _)| Remedy::Import(vec![names.join("::")])).collect()
    }

    fn edits(&self, remedy: Remedy, span: Span) -> Option<(String, Vec<Edit>)> {
        let owner = |is_it: fn(ExprKind) -> bool| {
            self.nodes_around(span).into_iter().find(|node| node.span.start == span.start && is_it(node.kind))
        };
        let has_panic = self.compiler.names().variable("panic").is_some();
        let todo = format!("{}panic(\"todo\")", if has_panic { "" } else { "std::" });
        Some(match remedy {
            Remedy::Replace(span, text) => {
                let title =
                    if span.start == span.end { format!("Add `{text}`") } else { format!("Change to `{text}`") };
                (title, vec![Edit { place: self.place(span), text }])
            }
            Remedy::Import(modules) => {
                let lines: Vec<String> = modules.iter().map(|module| format!("use {module};")).collect();
                (format!("Add `{}`", lines.join(" ")), vec![self.import(&modules, &lines, span)?])
            }
            Remedy::AddArms(patterns) => {
                let node = owner(|kind| matches!(kind, ExprKind::Match(..)))?;
                let ExprKind::Match(_, arms) = node.kind else { return None };
                let modules = arms.first().map_or("", |arm| qualifier(self.compiler.sources.text(arm.pattern.span)));
                let arms = patterns.iter().map(|it| format!("{}{it} => {todo}", if it == "_" { "" } else { modules }));
                let noun = if patterns.len() == 1 { "an arm" } else { "arms" };
                (format!("Add {noun} for {}", listed(&patterns, "and")), self.append(node.span, arms.collect(), ",")?)
            }
            Remedy::AddClauses => {
                let node = owner(|kind| matches!(kind, ExprKind::Handler(_) | ExprKind::Elaboration(_)))?;
                let clauses = self.missing_clauses(node).into_iter().map(|(_, head)| format!("{head} {{ {todo} }}"));
                ("Add the missing clauses".into(), self.append(node.span, clauses.collect(), "")?)
            }
        })
    }

    fn insertion(&self, offset: usize, text: String) -> Edit {
        Edit { place: Place { file: Arc::clone(&self.file), range: offset..offset }, text }
    }

    /// The start of the line of `offset`, and its indentation.
    fn line(&self, offset: usize) -> (usize, &str) {
        let start = self.file.text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        let line = &self.file.text[start..offset];
        (start, &line[..line.len() - line.trim_start().len()])
    }

    /// Puts `lines` after the last import before `user`, and after the `mod` that they import if there is one.
    fn import(&self, modules: &[String], lines: &[String], user: Span) -> Option<Edit> {
        let earlier = |it: &&Declaration| it.span.end <= user.start;
        let is_owner = |it: &Declaration| matches!(it.kind, DeclarationKind::Module(name, _) if modules.iter().any(|it| it == name.text));
        let list =
            lists_around(self.declarations, user).filter(|list| list.iter().filter(earlier).any(is_owner)).last();
        let list = list.unwrap_or(self.declarations);
        if let Some(last) =
            list.iter().filter(earlier).rfind(|it| is_owner(it) || matches!(it.kind, DeclarationKind::Use(..)))
        {
            let Range { start, end } = self.range(last.span);
            let rest = self.file.text[end..].split('\n').next().unwrap_or_default();
            // A comment stays on the line that it is about.
            let end = if rest.trim_start().starts_with('#') { end + rest.len() } else { end };
            return Some(
                self.insertion(end, lines.iter().map(|line| format!("\n{}{line}", self.line(start).1)).collect()),
            );
        }
        // The comment right above the first declaration belongs to that, and one further up to the file.
        let above = &self.file.text[..self.line(self.range(list.first()?.span).start).0];
        let comment =
            above.split_inclusive('\n').rev().take_while(|line| line.starts_with('#') && !line.starts_with("#!"));
        Some(self.insertion(above.len() - comment.map(str::len).sum::<usize>(), lines.join("\n") + "\n\n"))
    }

    /// Adds `items` to the braces that `owner` ends in, laid out as those already there are.
    fn append(&self, owner: Span, items: Vec<String>, separator: &str) -> Option<Vec<Edit>> {
        let tokens = self.tokens_before(owner.end);
        let &[.., (last, last_span), (Token::CloseBrace, closer)] = &tokens[..] else { return None };
        let (end, closer) = (self.range(last_span).end, self.range(closer).start);
        let comma = if matches!(last, Token::Comma | Token::OpenBrace) { "" } else { separator };
        let lines =
            |margin: &str| items.iter().map(|item| format!("{margin}{INDENT}{item}{separator}\n")).collect::<String>();
        let (line, margin) = self.line(closer);
        Some(if line > end {
            let comma = (!comma.is_empty()).then(|| self.insertion(end, comma.into()));
            comma.into_iter().chain([self.insertion(line, lines(margin))]).collect()
        } else if last == Token::OpenBrace {
            let place = Place { file: Arc::clone(&self.file), range: end..closer };
            vec![Edit { place, text: format!("\n{}{margin}", lines(margin)) }]
        } else {
            vec![self.insertion(end, format!("{comma} {}", items.join(&format!("{separator} "))))]
        })
    }
}
