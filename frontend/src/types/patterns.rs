//! Patterns: their types, and whether they cover a value.

use super::annotations::NewVariables;
use super::errors::Because;
use super::exhaustive::{self, Case, Coverage};
use super::term::{Head, Kind, Type};
use super::{Checker, Expected, errors};
use crate::hefty::{Literal, Pattern, PatternKind};
use crate::limits::deep;
use crate::source::Span;

pub(super) fn literal_type<'a>(literal: Literal) -> Type<'a> {
    match literal {
        Literal::Unit => Type::UNIT,
        Literal::Bool(_) => Type::BOOL,
        Literal::Int(_) => Type::INT,
        Literal::Float(_) => Type::FLOAT,
        Literal::Text(_) => Type::STRING,
    }
}

impl<'a> Checker<'_, 'a> {
    /// Gives its variables their types, and says whether it fits `matched`.
    pub(super) fn pattern(&mut self, pattern: &Pattern<'a>, matched: Type<'a>, new: NewVariables) -> bool {
        let (own, parts, fields): (Type, &[Pattern], &[Type]) = match pattern.kind {
            PatternKind::Any => return true,
            PatternKind::Variable(id) if self.is_rebinding => {
                let (type_, because) =
                    (self.schemes[id.index()].body, Because::Alternative(self.program[id].name.span));
                return self.expect(matched, Expected { type_, because }, pattern.span);
            }
            PatternKind::Variable(id) => {
                self.schemes[id.index()] = matched.into();
                return true;
            }
            PatternKind::Field(..) | PatternKind::As(_) | PatternKind::Alternatives(_) => {
                let (outer, mut fits) = (self.is_rebinding, true);
                for part in pattern.parts() {
                    fits &= deep(|| self.pattern(part, matched, new));
                    self.is_rebinding |= matches!(pattern.kind, PatternKind::Alternatives(_));
                }
                self.is_rebinding = outer;
                return fits;
            }
            PatternKind::Error(parts) => (Type::Error, parts, &[]),
            PatternKind::Literal(literal) => (literal_type(literal), &[], &[]),
            PatternKind::Tuple(parts) => {
                let fields = self.store.several(parts.len());
                (Type::Node(Head::Tuple, fields), parts, fields)
            }
            PatternKind::Constructor(id, parts) => {
                match self.instantiate(self.definitions.constructors[id.index()], pattern.span).function() {
                    Some(constructor) => (constructor.result, parts, constructor.parameters),
                    None => (Type::Error, parts, &[]),
                }
            }
            PatternKind::Annotated(inside, annotation) => {
                let written = self.written(annotation, Kind::Value, new);
                (written, std::slice::from_ref(inside), self.store.arena.alloc_slice_copy(&[written]))
            }
        };
        let mut fits = self.expect(own, Expected { type_: matched, because: Because::Pattern }, pattern.span)
            && !matches!(own, Type::Error);
        for (index, part) in parts.iter().enumerate() {
            fits &= deep(|| self.pattern(part, fields.get(index).copied().unwrap_or(Type::Error), new));
        }
        fits && !matches!(self.store.resolve(matched), Type::Error)
    }

    /// Checks patterns that must not fail, such as parameters, against `types`.
    pub(super) fn binders(&mut self, patterns: &[Pattern<'a>], types: &[Type<'a>], new: NewVariables) {
        for (index, pattern) in patterns.iter().enumerate() {
            let fits = self.pattern(pattern, types.get(index).copied().unwrap_or(Type::Error), new);
            if fits && !matches!(pattern.bare().kind, PatternKind::Any | PatternKind::Variable(_)) {
                self.require_cover(&[Case { pattern, is_guarded: false }], pattern.span, true);
            }
        }
    }

    pub(super) fn require_cover(&mut self, cases: &[Case<'_, 'a>], span: Span, is_binder: bool) {
        match exhaustive::coverage(self.program, cases) {
            None => self.diagnostics.push(errors::match_too_complex(span)),
            Some(Coverage { missing: Some(case), .. }) => {
                let mut diagnostic = errors::missing_case(&case, span, is_binder);
                if cases.iter().any(|it| it.is_guarded) {
                    diagnostic.notes.insert(0, "an arm with a guard covers nothing, since the guard may fail".into());
                }
                diagnostic
                    .remedies
                    .extend((!is_binder).then(|| exhaustive::arms_to_add(self.program, None, cases, &case)));
                self.diagnostics.push(diagnostic);
            }
            Some(Coverage { unreachable, .. }) => {
                self.diagnostics.extend(unreachable.iter().map(|arm| errors::unreachable_arm(cases[*arm].pattern.span)))
            }
        }
    }

    /// Notes which variables of `patterns` are elaborations, for a bare `elab` to pick from.
    pub(super) fn note_elaborations(&mut self, patterns: &[Pattern<'a>]) {
        for id in patterns.iter().flat_map(Pattern::variables) {
            for label in self.store.elaborated(self.schemes[id.index()].body).unwrap_or_default().0 {
                self.elaborations.entry(label.effect).or_default().push(id);
            }
        }
    }
}
