//! Which parameters of types, aliases and effects are rows. A conflict is left for the conversion of the
//! annotation to report, which can point at it.

use ena::unify::{EqUnifyValue, InPlaceUnificationTable, UnifyKey};
use rustc_hash::FxHashMap;

use super::definitions::Definitions;
use super::term::Kind;
use crate::hefty::{AliasUse, Annotation, AnnotationKind, Outcome, Program, Row};
use crate::limits::deep;
use crate::syntax::Name;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Unknown(u32);

impl UnifyKey for Unknown {
    type Value = Option<Kind>;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index)
    }

    fn tag() -> &'static str {
        "Unknown"
    }
}

impl EqUnifyValue for Kind {}

struct Inference<'i, 'a> {
    table: InPlaceUnificationTable<Unknown>,
    known: &'i Definitions<'a>,
    /// The parameters of the new types, aliases and effects.
    types: Vec<Vec<Unknown>>,
    aliases: Vec<Vec<Unknown>>,
    effects: Vec<Vec<Unknown>>,
    /// The type variables of the constructor or the operation that is being looked at.
    variables: FxHashMap<&'a str, Unknown>,
}

/// Extends the kinds in `definitions` to every type and effect of `program`.
pub(super) fn infer<'a>(program: &Program<'a>, definitions: &mut Definitions<'a>) {
    let (types, effects) =
        (&program.types[definitions.type_kinds.len()..], &program.effects[definitions.effect_kinds.len()..]);
    let mut table = InPlaceUnificationTable::new();
    let mut unknowns = |parameters: &[Name]| parameters.iter().map(|_| table.new_key(None)).collect::<Vec<_>>();
    let of_types: Vec<_> = types.iter().map(|it| unknowns(it.parameters)).collect();
    let of_effects: Vec<_> = effects.iter().map(|it| unknowns(it.parameters)).collect();
    let aliases = &program.aliases[definitions.alias_kinds.len()..];
    let of_aliases: Vec<_> = aliases.iter().map(|it| unknowns(it.parameters)).collect();
    let mut inference = Inference {
        table,
        known: definitions,
        types: of_types.clone(),
        aliases: of_aliases.clone(),
        effects: of_effects.clone(),
        variables: FxHashMap::default(),
    };
    for (definition, unknowns) in aliases.iter().zip(&of_aliases) {
        inference.start(definition.parameters, unknowns);
        match definition.body.kind {
            AnnotationKind::Row(row) => inference.row(row),
            _ => inference.values(&[definition.body]),
        }
    }
    for (definition, unknowns) in types.iter().zip(&of_types) {
        inference.start(definition.parameters, unknowns);
        definition.constructors.clone().for_each(|id| inference.values(program.constructors[id as usize].fields));
    }
    for (definition, unknowns) in effects.iter().zip(&of_effects) {
        for operation in definition.operations().map(|id| program[id]) {
            inference.start(definition.parameters, unknowns);
            inference.values(operation.parameters);
            inference.outcome(&operation.result);
        }
    }
    let mut table = inference.table;
    let mut solve =
        |unknowns: &Vec<Unknown>| unknowns.iter().map(|it| table.probe_value(*it).unwrap_or(Kind::Value)).collect();
    definitions.type_kinds.extend(of_types.iter().map(&mut solve));
    definitions.alias_kinds.extend(of_aliases.iter().map(&mut solve));
    definitions.effect_kinds.extend(of_effects.iter().map(&mut solve));
}

impl<'a> Inference<'_, 'a> {
    fn start(&mut self, parameters: &[Name<'a>], unknowns: &[Unknown]) {
        self.variables = parameters.iter().map(|name| name.text).zip(unknowns.iter().copied()).collect();
    }

    fn variable(&mut self, name: &'a str) -> Unknown {
        *self.variables.entry(name).or_insert_with(|| self.table.new_key(None))
    }

    fn values(&mut self, annotations: &[Annotation<'a>]) {
        for annotation in annotations {
            let kind = self.table.new_key(Some(Kind::Value));
            self.annotation(annotation, kind);
        }
    }

    fn outcome(&mut self, outcome: &Outcome<'a>) {
        outcome.row.iter().for_each(|row| self.row(row));
        self.values(&[outcome.value]);
    }

    fn alias(&mut self, mention: &AliasUse<'a>) {
        let (known, index) = (&self.known.alias_kinds, mention.alias.index());
        let kinds = known.get(index).ok_or_else(|| self.aliases[index - known.len()].clone());
        self.arguments(mention.arguments, kinds);
    }

    fn row(&mut self, row: &Row<'a>) {
        let firsts = row.labels.iter().filter_map(|label| label.alias).filter(|(_, position)| *position == 0);
        firsts.for_each(|(mention, _)| self.alias(mention));
        for label in row.labels.iter().filter(|label| label.alias.is_none()) {
            let (known, index) = (&self.known.effect_kinds, label.effect.index());
            let kinds = known.get(index).ok_or_else(|| self.effects[index - known.len()].clone());
            self.arguments(label.arguments, kinds);
        }
        for tail in row.tails {
            let tail = self.variable(tail.text);
            _ = self.table.unify_var_value(tail, Some(Kind::Row));
        }
    }

    fn arguments(&mut self, arguments: &[Annotation<'a>], kinds: Result<&Vec<Kind>, Vec<Unknown>>) {
        let kinds = kinds
            .map_or_else(|unknown| unknown, |known| known.iter().map(|kind| self.table.new_key(Some(*kind))).collect());
        arguments.iter().zip(kinds).for_each(|(argument, kind)| self.annotation(argument, kind));
    }

    fn annotation(&mut self, annotation: &Annotation<'a>, kind: Unknown) {
        let own = match annotation.kind {
            AnnotationKind::Error | AnnotationKind::Hole => return,
            AnnotationKind::Variable(name) => self.variable(name),
            AnnotationKind::Alias(_) => kind,
            AnnotationKind::Row(_) => self.table.new_key(Some(Kind::Row)),
            _ => self.table.new_key(Some(Kind::Value)),
        };
        _ = self.table.unify_var_var(own, kind);
        deep(|| match annotation.kind {
            AnnotationKind::Named(id, arguments) => {
                let known = &self.known.type_kinds;
                let kinds = known.get(id.index()).ok_or_else(|| self.types[id.index() - known.len()].clone());
                self.arguments(arguments, kinds);
            }
            AnnotationKind::Alias(mention) => self.alias(mention),
            AnnotationKind::Tuple(fields) => self.values(fields),
            AnnotationKind::Function(parameters, result) => {
                self.values(parameters);
                self.outcome(result);
            }
            AnnotationKind::Handler(sides) => sides.iter().for_each(|side| self.outcome(side)),
            AnnotationKind::Elaboration(rows) => rows.iter().for_each(|row| self.row(row)),
            AnnotationKind::Row(row) => self.row(row),
            AnnotationKind::Error | AnnotationKind::Hole | AnnotationKind::Variable(_) => {}
        });
    }
}
