//! What could stand at an offset.
//!
//! The program is checked again with a made-up name there, and the resolver notes where it looked for that. So the
//! candidates follow the language's own rules of scope, and need no guess at what the text around them means.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use hefty_frontend::hefty::{Expr, ExprKind, OperationId};
use hefty_frontend::index::{Candidates, Namespace, Target};
use hefty_frontend::source::Span;
use hefty_frontend::syntax::lex::{KEYWORDS, Token};

use super::names::{Binders, lists_around};
use super::routes::clauses;
use super::signatures::OpenCall;
use super::{Analysed, Analysis, Kind, Origin, Overlay, Project};

const PROBE: &str = "probe_'";

const IN_EXPRESSIONS: &[&str] = &[
    "elab",
    "elaboration",
    "else",
    "false",
    "fn",
    "handle",
    "handler",
    "if",
    "let",
    "mask",
    "match",
    "region",
    "shallow",
    "true",
];
const IN_TYPES: &[&str] = &["elaboration", "fn", "handler"];
const IN_MODULES: &[&str] = &["effect", "law", "let", "mod", "opaque", "pub", "test", "theory", "type", "use"];

pub struct Completion {
    pub label: String,
    pub kind: Kind,
    /// Its type, if it has one.
    pub detail: Option<String>,
    pub comment: String,
    /// What is inserted before the cursor, and after it.
    pub text: [String; 2],
    /// What is more likely to be wanted has a lower rank.
    pub rank: u8,
}

impl Completion {
    fn word(label: &str, kind: Kind, rank: u8) -> Self {
        let text = [label.to_owned(), String::new()];
        Self { label: label.to_owned(), kind, detail: None, comment: String::new(), text, rank }
    }

    fn keywords(words: &[&str]) -> impl Iterator<Item = Self> {
        words.iter().map(|word| Self::word(word, Kind::Keyword, 4))
    }

    fn clause(head: String) -> Self {
        Self { text: [format!("{head} {{ "), " }".into()], ..Self::word(&head, Kind::Operation, 0) }
    }
}

impl Project<'_> {
    /// What could stand at `offset`, and the part of a word before it that each would replace.
    pub fn completions(&self, analysis: &Analysis, offset: usize) -> (Range<usize>, Vec<Completion>) {
        let (here, file) = (analysis.span_at(offset), &analysis.file);
        let offset = analysis.range(here).start;
        let is_word = |token| token == Token::Name || KEYWORDS.iter().any(|keyword| keyword.1 == token);
        let word = match analysis.tokens().take_while(|(_, span)| span.start < here.start).last() {
            Some((_, span)) if span.end < here.start => offset..offset,
            Some((token, span)) if is_word(token) => analysis.range(span),
            Some((Token::Comment | Token::Text | Token::UnclosedText | Token::Int | Token::Float, _)) => {
                return (offset..offset, Vec::new());
            }
            _ => offset..offset,
        };
        let Origin::Path(path) = &file.origin else { return (offset..offset, Vec::new()) };
        let text = [&file.text[..word.start], PROBE, " ", &file.text[word.end..]].concat();
        let files = Overlay { beneath: Arc::clone(&self.files), texts: HashMap::from([(path.clone(), text.into())]) };
        let probed = Analysed::probing(Arc::new(files), &file.origin, Some(word.start));
        let mut found = probed.map(|mut it| it.query(|it| it.at_probe(word.start))).unwrap_or_default();
        // A clause that has its parameters, or a field that has its `=`, needs only its name.
        if file.text[word.end..].trim_start_matches(' ').starts_with(['(', '=']) {
            for completion in &mut found {
                completion.text = [completion.label.split('(').next().unwrap_or_default().to_owned(), String::new()];
            }
        }
        (word.start..offset, found)
    }
}

impl<'a> Analysis<'a> {
    fn at_probe(&mut self, offset: usize) -> Vec<Completion> {
        let before = self.tokens_before(self.span_at(offset).start);
        let mut path = Vec::new();
        for pair in before.rchunks_exact(2).take_while(|pair| pair[0].0 == Token::Name && pair[1].0 == Token::Colons) {
            path.insert(0, self.compiler.sources.text(pair[0].1).to_owned());
        }
        let (previous, binders) = (before.last().map(|it| it.0), self.binders());
        let mut found = match previous {
            Some(Token::Dot) => return self.fields_to_read(offset, &binders),
            Some(Token::OpenParen | Token::Comma) => self.fields_to_give(offset, &binders),
            _ => Vec::new(),
        };
        let Some(Candidates { namespace, mut names, is_qualified }) = self.compiler.take_candidates() else {
            found.extend(Completion::keywords(self.keywords_after(offset, before.last().copied())));
            return if path.is_empty() { found } else { self.with_files(&path, found) };
        };
        if namespace == Namespace::Operation && !is_qualified {
            return self.at_clause(offset, names);
        }
        // In a pattern the probe is a variable, whose type may tell which constructors fit.
        let matched = match self.occurrence_at(offset).map(|it| it.target) {
            Some(Target::Variable(id)) if namespace == Namespace::Constructor => self.compiler.named_type(id),
            _ => None,
        };
        names.retain(|(name, target)| match *target {
            Target::Constructor(id) => matched.is_none_or(|owner| owner == self.compiler.program[id].owner),
            _ => *name != PROBE,
        });
        found.extend(names.into_iter().filter_map(|(name, target)| self.completion(name, target, &binders)));
        match namespace {
            _ if !path.is_empty() => return self.with_files(&path, found),
            _ if is_qualified => {}
            Namespace::Module => return self.with_files(&path, found),
            Namespace::Value => found.extend(Completion::keywords(IN_EXPRESSIONS)),
            Namespace::Type => found.extend(Completion::keywords(IN_TYPES)),
            _ => {}
        }
        found
    }

    /// The keywords for a place where no name is looked up.
    fn keywords_after(&self, offset: usize, previous: Option<(Token, Span)>) -> &'static [&'static str] {
        let here = self.span_at(offset);
        let start = previous.filter(|it| it.0 == Token::Pub).map_or(here, |it| it.1).start;
        if lists_around(self.declarations, here).flatten().any(|it| it.span.start == start) {
            IN_MODULES
        } else if previous.is_some_and(|it| it.0 == Token::CloseBrace) {
            &["else"]
        } else {
            &[]
        }
    }

    /// `found`, and the files and folders within the folder that `path` stands for.
    fn with_files(&self, path: &[String], mut found: Vec<Completion>) -> Vec<Completion> {
        for (names, _) in self.modules.importable() {
            let next = names.strip_prefix(path).and_then(<[String]>::first);
            let next = next.filter(|next| found.iter().all(|it| it.label != **next));
            found.extend(next.map(|next| Completion::word(next, Kind::Module, 1)));
        }
        found
    }

    /// What may follow a dot. If the type before it is not known, that is any field of a type in scope.
    fn fields_to_read(&mut self, offset: usize, binders: &Binders) -> Vec<Completion> {
        let here = self.span_at(offset);
        let field = self.nodes().find_map(|node| match node.kind {
            ExprKind::Field(field) if field.name.span.start == here.start => Some(field),
            _ => None,
        });
        let Some(field) = field else { return Vec::new() };
        let Some(fields) = self.compiler.fields_of(field) else {
            let names = self.compiler.take_candidates().map(|it| it.names).unwrap_or_default();
            return names.into_iter().filter_map(|(name, target)| self.completion(name, target, binders)).collect();
        };
        let completion = |(name, detail): (String, String)| Completion {
            detail: Some(detail),
            ..Completion::word(&name, Kind::Field, 0)
        };
        fields.into_iter().map(completion).collect()
    }

    /// The fields that the constructor whose parentheses are open has not been given, unless one is given by position.
    fn fields_to_give(&mut self, offset: usize, binders: &Binders) -> Vec<Completion> {
        let Some(OpenCall { callee, arguments }) = self.open_call(offset) else { return Vec::new() };
        let name = self.occurrence_at(self.range(callee).start).filter(|it| it.span == callee && !it.is_definition);
        let Some(Target::Constructor(id)) = name.map(|it| it.target) else { return Vec::new() };
        let is_copy = self.file.text[self.range(callee).end..offset].contains("..");
        let given: Vec<&str> = arguments.iter().flatten().map(|name| self.compiler.sources.text(*name)).collect();
        let is_by_name = is_copy || given.len() + 1 == arguments.len();
        let fields = self.compiler.program[id].field_names.iter().enumerate();
        let completions =
            fields.filter(|(_, name)| is_by_name && !given.contains(&name.text)).filter_map(|(position, name)| {
                let completion = self.completion(name.text, Target::Field(id, position), binders)?;
                Some(Completion { text: [format!("{} = ", name.text), String::new()], rank: 0, ..completion })
            });
        completions.collect()
    }

    fn completion(&mut self, name: &str, target: Target, binders: &Binders) -> Option<Completion> {
        let kind = self.kind(target, binders)?;
        let rank = match kind {
            Kind::Module => 3,
            _ if self.is_local(target) => 0,
            _ => 1 + u8::from(self.is_from_library(target)),
        };
        let (detail, comment) = (self.type_of(target), self.comment(target, binders));
        Some(Completion { detail, comment, ..Completion::word(name, kind, rank) })
    }

    /// A handler is offered the clauses that it lacks. One that lacks none may take on any effect in scope.
    fn at_clause(&mut self, offset: usize, in_scope: Vec<(&str, Target)>) -> Vec<Completion> {
        let around = self.nodes_around(self.span_at(offset));
        let owner = around.into_iter().find(|it| matches!(it.kind, ExprKind::Handler(_) | ExprKind::Elaboration(_)));
        let (mut heads, mut found) = (owner.map(|it| self.missing_clauses(it)).unwrap_or_default(), Vec::new());
        if let Some(ExprKind::Handler(handler)) = owner.map(|owner| owner.kind) {
            for (name, target) in if heads.is_empty() { in_scope } else { Vec::new() } {
                match target {
                    Target::Operation(id)
                        if name.ends_with('!') || handler.clauses.iter().any(|it| it.operation == id) => {}
                    Target::Operation(id) => heads.push((id, self.clause_head(name, id))),
                    _ => found.extend(self.completion(name, target, &Binders::default())),
                }
            }
            found.extend(handler.on_return.is_none().then(|| Completion::clause("return(x)".into())));
        }
        for (id, head) in heads {
            let target = Target::Operation(id);
            let (detail, comment) = (self.type_of(target), self.comment(target, &Binders::default()));
            found.push(Completion { detail, comment, ..Completion::clause(head) });
        }
        found
    }

    /// Each operation that the handler or the elaboration `node` has no clause for, with a head for one.
    pub(super) fn missing_clauses(&self, node: &Expr) -> Vec<(OperationId, String)> {
        let effects = match node.kind {
            ExprKind::Handler(it) => it.effects.to_vec(),
            ExprKind::Elaboration(it) => it.effect_ids().collect(),
            _ => Vec::new(),
        };
        let (program, present) = (&self.compiler.program, clauses(node));
        let missing =
            effects.iter().flat_map(|id| program[*id].operations()).filter(|id| present.iter().all(|it| it.0 != *id));
        let with_head = |id: OperationId| {
            let sibling = present.iter().find(|it| program[it.0].effect == program[id].effect);
            let modules = sibling.map_or("", |it| qualifier(self.compiler.sources.text(it.1)));
            (id, self.clause_head(&format!("{modules}{}", program[id].name.text), id))
        };
        missing.map(with_head).collect()
    }

    fn clause_head(&self, path: &str, id: OperationId) -> String {
        let operation = self.compiler.program[id];
        let name =
            |index: usize| ["x", "y", "z"].get(index).map_or_else(|| format!("x{}", index + 1), |it| it.to_string());
        format!("{path}({})", (0..operation.parameters.len()).map(name).collect::<Vec<_>>().join(", "))
    }
}

/// The modules with which the path at the start of `text` is written, such as `a::b::`.
pub(super) fn qualifier(text: &str) -> &str {
    let path = text.split(|it: char| !it.is_ascii_alphanumeric() && !"_':".contains(it)).next().unwrap_or_default();
    &path[..path.rfind("::").map_or(0, |last| last + 2)]
}
