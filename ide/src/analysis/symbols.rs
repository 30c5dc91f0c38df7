//! The outline of a file. It needs only the syntax, so a whole project can be searched quickly.

use std::ops::Range;

use bumpalo::Bump;
use hefty_frontend::source::{Sources, Span, printable};
use hefty_frontend::syntax::{self, Binding, Declaration, DeclarationKind, ExprKind, Name, PatternKind};

use super::{File, Kind, Origin};

/// Modules that are nested more deeply have no children, so that nothing needs a deep recursion to use the outline.
const DEEPEST: usize = 32;

pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub is_public: bool,
    /// The whole declaration, and its name.
    pub range: Range<usize>,
    pub name_range: Range<usize>,
    pub children: Vec<Symbol>,
}

pub fn symbols(file: &File) -> Vec<Symbol> {
    let (arena, mut sources) = (Bump::new(), Sources::default());
    let file = sources.add("", &file.text, matches!(file.origin, Origin::Library(_)));
    file.map_or_else(Vec::new, |file| outline(syntax::parse(&arena, file, &mut Vec::new()), 0))
}

fn symbol(name: Name, kind: Kind, whole: Span, children: Vec<Symbol>) -> Symbol {
    let [range, name_range] = [whole, name.span].map(|span| span.start as usize..span.end as usize);
    // An editor refuses a blank name, which a test may have.
    let name = if name.text.trim().is_empty() { "\"\"".to_owned() } else { printable(name.text) };
    Symbol { name, kind, is_public: false, range, name_range, children }
}

fn outline(declarations: &[Declaration], depth: usize) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for declaration in declarations.iter().filter(|_| depth <= DEEPEST) {
        let (whole, first) = (declaration.span, symbols.len());
        let mut add = |name, kind, children| symbols.push(symbol(name, kind, whole, children));
        match declaration.kind {
            DeclarationKind::Module(name, inside) => add(name, Kind::Module, outline(inside, depth + 1)),
            DeclarationKind::Type(header, all) => {
                let field = |name: &Name| symbol(*name, Kind::Field, name.span, Vec::new());
                let constructors = all
                    .iter()
                    .map(|it| symbol(it.name, Kind::Constructor, it.span, it.field_names.iter().map(field).collect()));
                add(header.name, Kind::Type, constructors.collect());
            }
            DeclarationKind::Alias(header, _) => add(header.name, Kind::Type, Vec::new()),
            DeclarationKind::Effect(header, all) => {
                let operations = all.iter().map(|it| symbol(it.name, Kind::Operation, it.span, Vec::new()));
                add(header.name, Kind::Effect, operations.collect());
            }
            DeclarationKind::Native(signature) => add(signature.name, Kind::Function, Vec::new()),
            DeclarationKind::Test(name, _) => add(name, Kind::Test, Vec::new()),
            DeclarationKind::Law(law) => add(law.name, Kind::Law, Vec::new()),
            DeclarationKind::Theory(name, _) => add(name, Kind::Law, Vec::new()),
            DeclarationKind::Let(it) => {
                for binding in it.bindings {
                    let whole =
                        if it.bindings.len() == 1 { whole } else { binding.pattern.span.to(binding.value.span) };
                    symbols.extend(variables(binding, whole));
                }
            }
            DeclarationKind::Use(..) | DeclarationKind::Error { .. } => {}
        }
        symbols[first..].iter_mut().for_each(|symbol| symbol.is_public = declaration.is_public);
    }
    symbols
}

fn variables(binding: &Binding, whole: Span) -> Vec<Symbol> {
    let (kind, clauses) = match binding.value.kind {
        ExprKind::Function(_) => (Kind::Function, &[][..]),
        ExprKind::Handler(handler) => (Kind::Variable, handler.clauses),
        ExprKind::Elaboration(elaboration) => (Kind::Variable, elaboration.clauses),
        _ => (Kind::Variable, &[][..]),
    };
    let (mut waiting, mut symbols) = (vec![&binding.pattern], Vec::new());
    while let Some(pattern) = waiting.pop() {
        match pattern.kind {
            PatternKind::Name(text) => {
                let clauses = clauses
                    .iter()
                    .map(|it| symbol(it.operation.last, Kind::Operation, it.head.to(it.body.span), Vec::new()));
                symbols.push(symbol(Name { text, span: pattern.span }, kind, whole, clauses.collect()));
            }
            PatternKind::Tuple(parts) | PatternKind::Constructor(_, parts) => waiting.extend(parts.iter().rev()),
            PatternKind::Record(record) => waiting.extend(record.fields.iter().rev().map(|field| &field.1)),
            PatternKind::As(both) => waiting.extend(both.iter().rev()),
            PatternKind::Annotated(inside, _) => waiting.push(inside),
            _ => {}
        }
    }
    symbols
}
