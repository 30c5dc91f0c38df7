//! Patterns, and the binding of their variables.

use indexmap::IndexMap;

use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::{ConstructorId, Pattern, PatternKind, VariableId};
use crate::limits::deep;
use crate::source::Span;
use crate::syntax::{self, Name, Path};

/// Variables by their names.
type Variables<'a> = IndexMap<&'a str, VariableId>;

impl<'a> Resolver<'_, 'a> {
    /// Resolves patterns that stand side by side, and brings their variables into scope.
    pub(super) fn binders(&mut self, written: &'a [syntax::Pattern<'a>]) -> &'a [Pattern<'a>] {
        let patterns = self.each(written, |this, it| this.pattern(it, false));
        self.bind_variables(patterns);
        patterns
    }

    pub(super) fn bind_variables(&mut self, patterns: &[Pattern<'a>]) {
        let variables: Vec<_> =
            patterns.iter().flat_map(Pattern::variables).map(|id| (id, self.program[id].name)).collect();
        if variables.len() > 1 {
            self.require_distinct("variable", variables.iter().map(|variable| variable.1));
        }
        for (id, name) in variables {
            self.bind(Namespace::Value, name.text, Meaning::Variable(id));
        }
    }

    /// Where a pattern `may_fail`, a constructor's name without parentheses is surely a slip.
    pub(super) fn pattern(&mut self, written: &'a syntax::Pattern<'a>, may_fail: bool) -> Pattern<'a> {
        self.pattern_sharing(written, may_fail, &Variables::new())
    }

    /// Its variables are those of an earlier alternative, as far as they are among `shared`.
    fn pattern_sharing(
        &mut self,
        written: &'a syntax::Pattern<'a>,
        may_fail: bool,
        shared: &Variables<'a>,
    ) -> Pattern<'a> {
        let span = written.span;
        let part =
            |this: &mut Self, part: &'a syntax::Pattern<'a>| deep(|| this.pattern_sharing(part, may_fail, shared));
        let parts = |this: &mut Self, parts: &'a [syntax::Pattern<'a>]| this.each(parts, part);
        let kind = match written.kind {
            syntax::PatternKind::Any => PatternKind::Any,
            syntax::PatternKind::Name(text) => {
                let name = Name { text, span };
                self.refuse_bang(name);
                if may_fail {
                    self.offer_scope(name, Namespace::Constructor);
                }
                match self.find(Namespace::Constructor, text) {
                    Some(Meaning::Constructor(id)) if may_fail && !super::annotations::is_variable(text) => {
                        self.diagnostics
                            .push(errors::constructor_without_parentheses(name, self.program[id].fields.len()));
                        PatternKind::Error(&[])
                    }
                    _ => {
                        let id = shared.get(text).copied().unwrap_or_else(|| self.new_variable(name));
                        self.note_definition(name, Meaning::Variable(id));
                        PatternKind::Variable(id)
                    }
                }
            }
            syntax::PatternKind::Literal(literal) => PatternKind::Literal(literal),
            syntax::PatternKind::Tuple(fields) => PatternKind::Tuple(parts(self, fields)),
            syntax::PatternKind::Constructor(path, fields) => {
                match (self.constructor(*path, fields.len(), span), parts(self, fields)) {
                    (Some(id), fields) => PatternKind::Constructor(id, fields),
                    (None, fields) => PatternKind::Error(fields),
                }
            }
            syntax::PatternKind::List(items, rest) => {
                let (items, rest) = (parts(self, items), rest.map(|rest| part(self, rest)));
                return self.list_pattern(items, rest, span);
            }
            syntax::PatternKind::Annotated(inside, annotation) => {
                let inside = part(self, inside);
                PatternKind::Annotated(self.arena.alloc(inside), self.arena.alloc(self.annotation(annotation)))
            }
            syntax::PatternKind::Record(record) => {
                let given = self.each(record.fields, |this, (_, inside)| part(this, inside));
                self.record_pattern(record, given, span).unwrap_or(PatternKind::Error(given))
            }
            syntax::PatternKind::Alternatives(all) => deep(|| self.alternatives(all, shared)),
            syntax::PatternKind::As([inside, name]) => {
                PatternKind::As(self.arena.alloc([part(self, inside), part(self, name)]))
            }
        };
        Pattern { kind, span }
    }

    fn alternatives(&mut self, written: &'a [syntax::Pattern<'a>], shared: &Variables<'a>) -> PatternKind<'a> {
        let (mut all, mut bound, before) = (Vec::<Pattern>::new(), Variables::new(), self.diagnostics.len());
        for alternative in written {
            let pattern = self.pattern_sharing(alternative, true, if all.is_empty() { shared } else { &bound });
            let (mut own, mut names) = (Variables::new(), Vec::new());
            pattern.each_binder(&mut |id, span| {
                own.insert(self.program[id].name.text, id);
                names.push(Name { span, ..self.program[id].name });
            });
            self.require_distinct("variable", names.iter().copied());
            if let Some(first) = all.first().filter(|_| self.diagnostics.len() == before) {
                let extra = names.iter().find(|name| !bound.contains_key(name.text)).map(|name| (*name, first.span));
                let lost = bound.iter().find(|(name, _)| !own.contains_key(*name));
                let uneven = extra.or(lost.map(|(_, id)| (self.program[*id].name, pattern.span)));
                self.diagnostics.extend(uneven.map(|(name, other)| errors::uneven_alternatives(name, other)));
            }
            bound.extend(own);
            all.push(pattern);
        }
        if self.diagnostics.len() == before {
            return PatternKind::Alternatives(self.arena.alloc_slice_copy(&all));
        }
        let variable =
            |id: &VariableId| Pattern { kind: PatternKind::Variable(*id), span: self.program[*id].name.span };
        PatternKind::Error(self.arena.alloc_slice_fill_iter(bound.values().map(variable)))
    }

    fn constructor(&mut self, path: Path<'a>, fields: usize, span: Span) -> Option<ConstructorId> {
        let Meaning::Constructor(id) = self.look_up(Namespace::Constructor, path)? else { return None };
        let declared = self.program[id].fields.len();
        if declared != fields {
            self.diagnostics.push(errors::wrong_fields(path.last, declared, fields, span));
        }
        (declared == fields).then_some(id)
    }

    fn list_pattern(&mut self, items: &'a [Pattern<'a>], rest: Option<Pattern<'a>>, span: Span) -> Pattern<'a> {
        let mut part = |text: &'a str, fields: usize| {
            self.require_list_part(Namespace::Constructor, text, span)?;
            self.constructor(Path { modules: &[], last: Name { text, span } }, fields, span)
        };
        let last =
            rest.or_else(|| part("Nil", 0).map(|nil| Pattern { kind: PatternKind::Constructor(nil, &[]), span }));
        let cons = last.filter(|_| !items.is_empty()).and_then(|_| part("Cons", 2));
        let broken = Pattern { kind: PatternKind::Error(&[]), span };
        items.iter().rev().fold(last.unwrap_or(broken), |rest, item| {
            let fields = self.arena.alloc_slice_copy(&[*item, rest]);
            Pattern {
                kind: cons.map_or(PatternKind::Error(fields), |cons| PatternKind::Constructor(cons, fields)),
                span,
            }
        })
    }

    /// Reports if the `Cons` or `Nil` that brackets stand for is not in scope.
    pub(super) fn require_list_part(&mut self, namespace: Namespace, text: &'a str, span: Span) -> Option<()> {
        let found = self.find(namespace, text);
        if found.is_none() && !self.may_be_lost(text) {
            let diagnostic =
                errors::list_without_constructor(text, span, self.find(Namespace::Module, "list").is_some());
            self.diagnostics.push(diagnostic.remedy(self.import_from_library("list")));
        }
        found.map(|_| ())
    }
}
