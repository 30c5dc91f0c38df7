//! What a name refers to: its sort, its definition, its signature and its comment.

use hefty_frontend::hefty::{Expr, ExprKind, Pattern, Statement, TypeId, VariableId};
use hefty_frontend::index::{Occurrence, Target, Typed};
use hefty_frontend::source::Span;
use hefty_frontend::syntax::{Declaration, DeclarationKind};
use rustc_hash::FxHashMap;

use super::{Analysis, Origin, Place, contains};
use crate::documentation::{comment_above, opening_comment};

/// What sort of thing a name or a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Function,
    Variable,
    Parameter,
    Constructor,
    Field,
    Operation,
    Type,
    TypeVariable,
    Effect,
    Module,
    Law,
    Test,
    Keyword,
    Number,
    Text,
    Comment,
}

/// How a variable is bound, if it is not by a pattern that takes a value apart.
#[derive(Clone, Copy)]
pub(super) enum Binder<'a> {
    Let(&'a Expr<'a>),
    Parameter,
}

pub(super) type Binders<'a> = FxHashMap<VariableId, Binder<'a>>;

impl<'a> Analysis<'a> {
    /// The name that the offset is in or just after. An import may refer to several things by one name.
    pub(super) fn occurrences_at(&self, offset: usize) -> &[Occurrence<'a>] {
        let here = self.span_at(offset);
        let before = &self.occurrences[..self.occurrences.partition_point(|it| it.span.start <= here.start)];
        let Some(last) = before.last().filter(|last| contains(last.span, here)) else { return &[] };
        &before[before.partition_point(|it| it.span.start < last.span.start)..]
    }

    pub(super) fn occurrence_at(&self, offset: usize) -> Option<Occurrence<'a>> {
        self.occurrences_at(offset).first().copied()
    }

    /// Where the name at `offset` is defined.
    pub fn definitions(&self, offset: usize) -> Vec<Place> {
        let spans = self.occurrences_at(offset).iter().filter_map(|it| self.definition(it.target));
        spans.map(|span| self.place(span)).collect()
    }

    /// The name in the definition of `target`, or the start of its file.
    pub(super) fn definition(&self, target: Target) -> Option<Span> {
        let program = &self.compiler.program;
        Some(match target {
            Target::Variable(id) => program[id].name.span,
            Target::Constructor(id) => program[id].name.span,
            Target::Operation(id) => program[id].name.span,
            Target::Type(id) if id.index() < TypeId::BUILT_IN.len() => return None,
            Target::Type(id) => program[id].name.span,
            Target::Alias(id) => program[id].name.span,
            Target::Field(id, position) => program[id].field_names[position].span,
            Target::Effect(id) => program[id].name.span,
            Target::Law(id) => program[id].name.span,
            Target::Theory(span) | Target::Module(span) => span,
            Target::Unloaded(_) | Target::TypeVariable | Target::Unknown(_) => return None,
        })
    }

    /// How the variables of the file, and those at the top level of every module, are bound.
    pub(super) fn binders(&self) -> Binders<'a> {
        let mut lets: Vec<_> = self.compiler.program.declarations.iter().map(|it| it.bindings).collect();
        let mut parameters: Vec<&Pattern> = Vec::new();
        for node in self.nodes() {
            match node.kind {
                ExprKind::Block(statements, _) => lets.extend(statements.iter().filter_map(|it| match it {
                    Statement::Let(bindings) => Some(*bindings),
                    Statement::Do(_) => None,
                })),
                ExprKind::Function(function) => parameters.extend(function.parameters),
                ExprKind::Handler(handler) => {
                    parameters.extend(handler.parameters.unwrap_or_default());
                    parameters.extend(handler.clauses.iter().flat_map(|clause| clause.parameters));
                    parameters.extend(handler.on_return.iter().map(|arm| &arm.pattern));
                }
                ExprKind::Elaboration(it) => parameters.extend(it.clauses.iter().flat_map(|it| it.parameters)),
                _ => {}
            }
        }
        let bindings = lets.into_iter().flat_map(|it| it.bindings());
        let values = bindings.filter_map(|it| Some((it.pattern.variable()?, Binder::Let(&it.value))));
        values.chain(parameters.into_iter().filter_map(|it| Some((it.variable()?, Binder::Parameter)))).collect()
    }

    pub(super) fn kind(&mut self, target: Target, binders: &Binders) -> Option<Kind> {
        Some(match target {
            Target::Variable(id) if matches!(binders.get(&id), Some(Binder::Parameter)) => Kind::Parameter,
            Target::Variable(id) if self.compiler.is_function(id) => Kind::Function,
            Target::Variable(_) => Kind::Variable,
            Target::Constructor(_) => Kind::Constructor,
            Target::Operation(_) => Kind::Operation,
            Target::Field(..) => Kind::Field,
            Target::Type(_) | Target::Alias(_) => Kind::Type,
            Target::TypeVariable => Kind::TypeVariable,
            Target::Effect(_) => Kind::Effect,
            Target::Module(_) | Target::Unloaded(_) => Kind::Module,
            Target::Law(_) | Target::Theory(_) => Kind::Law,
            Target::Unknown(_) => return None,
        })
    }

    /// The type of a value as one would write it, with `?` for what an error has hidden.
    pub(super) fn type_of(&mut self, target: Target) -> Option<String> {
        Some(self.compiler.describe(typed(target)?)?.text)
    }

    /// The comment on the lines above the definition. A constructor or an operation without one has that of
    /// its owner.
    pub(super) fn comment(&self, target: Target, binders: &Binders) -> String {
        let program = &self.compiler.program;
        let owner = match target {
            Target::Variable(id) if !matches!(binders.get(&id), Some(Binder::Let(_))) => return String::new(),
            Target::Unloaded(name) => {
                let source = self.modules.files.library().iter().find(|module| module.0 == name);
                return source.map(|module| opening_comment(module.1)).unwrap_or_default();
            }
            Target::Constructor(id) => Some(Target::Type(program[id].owner)),
            Target::Operation(id) => Some(Target::Effect(program[id].effect)),
            _ => None,
        };
        let own = self.definition(target).map(|span| match span.start == span.end {
            true => opening_comment(self.compiler.sources.file(span).text),
            false => comment_above(&self.compiler.sources, span),
        });
        own.filter(|it| !it.is_empty()).or_else(|| Some(self.comment(owner?, binders))).unwrap_or_default()
    }

    pub(super) fn is_from_library(&self, target: Target) -> bool {
        self.definition(target).is_none_or(|span| matches!(self.place(span).file.origin, Origin::Library(_)))
    }
}

pub(super) fn typed(target: Target) -> Option<Typed> {
    match target {
        Target::Variable(id) => Some(Typed::Variable(id)),
        Target::Constructor(id) => Some(Typed::Constructor(id)),
        Target::Field(id, position) => Some(Typed::Field(id, position)),
        Target::Operation(id) => Some(Typed::Operation(id)),
        _ => None,
    }
}

/// The lists of declarations around `span`, from the file's own to that of the innermost module.
pub(super) fn lists_around<'a>(file: &'a [Declaration<'a>], span: Span) -> impl Iterator<Item = &'a [Declaration<'a>]> {
    std::iter::successors(Some(file), move |list| match list.iter().find(|it| contains(it.span, span))?.kind {
        DeclarationKind::Module(_, inside) => Some(inside),
        _ => None,
    })
}
