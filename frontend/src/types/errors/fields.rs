//! Messages about a field that cannot be read.

use crate::hefty::{ConstructorId, ExprKind, Field, Program, TypeDefinition, TypeId};
use crate::source::{Diagnostic, Help, Span, listed, plural};
use crate::types::Checker;
use crate::types::term::{Head, Type};

/// The names of the fields of a type, without repeats.
fn field_names<'a>(program: &Program<'a>, of: &TypeDefinition) -> indexmap::IndexSet<&'a str> {
    of.constructors().flat_map(|id| program[id].field_names).map(|name| name.text).collect()
}

/// The type as an annotation would have it.
fn written(definition: &TypeDefinition) -> String {
    let holes = vec!["_"; definition.parameters.len()].join(", ");
    format!("{}{}", definition.name.text, if holes.is_empty() { holes } else { format!("[{holes}]") })
}

impl<'a> Checker<'_, 'a> {
    /// What an annotation of the subject of `field` would start with.
    fn subject_name(&self, field: &Field) -> &'a str {
        if let ExprKind::Variable(id) = field.subject.kind { self.program[id].name.text } else { "value" }
    }

    fn call_for(&self, field: &Field) -> Option<String> {
        let (name, subject) = (field.name.text, self.subject_name(field));
        field.is_also_a_value.then(|| format!("a function is called as `{name}({subject})` or `{subject} |> {name}`"))
    }

    pub(in crate::types) fn report_no_field(&mut self, field: &Field, subject: Type<'a>) {
        let (name, shown) = (field.name, self.printer(&[subject]).show(subject));
        let missing = Diagnostic::error(format!("`{shown}` has no field `{}`", name.text));
        let diagnostic = match subject {
            Type::Node(Head::Tuple, parts @ [_, ..]) => missing
                .at(name.span, format!("it is a tuple, whose fields are `0` to `{}`", parts.len() - 1))
                .maybe_help(self.call_for(field)),
            Type::Node(Head::Named(id), _) if !self.program[id].constructors.is_empty() => {
                self.no_field_in(id, field, missing)
            }
            _ if subject.function().is_some() => {
                missing.at(name.span, "a function has no fields").help("call it, and read the field of its result")
            }
            _ => missing.at(name.span, "it has no fields at all").maybe_help(self.call_for(field)),
        };
        self.diagnostics.push(diagnostic);
    }

    fn no_field_in(&self, id: TypeId, field: &Field, missing: Diagnostic) -> Diagnostic {
        let (program, name) = (self.program, field.name);
        let (definition, names) = (&program[id], field_names(program, &program[id]));
        if !definition.is_open_at(name.span) {
            let (module, word) =
                (definition.module.trim_end_matches("::"), if definition.is_public { "opaque" } else { "private" });
            return Diagnostic::error(format!("the type `{}` is {word}", definition.name.text))
                .at(name.span, format!("only the module `{module}` can read its fields"))
                .help(self.call_for(field).unwrap_or(format!("use the functions that `{module}` exports")));
        }
        if let Some(lacking) = program.lacking(id, name.text).filter(|_| names.contains(name.text)) {
            return Diagnostic::error(format!("not every `{}` has the field `{}`", definition.name.text, name.text))
                .at(name.span, format!("this could be read from a `{}`", program[lacking].name.text))
                .at(program[lacking].name.span, format!("it has no `{}`", name.text))
                .help("tell the constructors apart with `match`");
        }
        let similar = Help::for_slip(name.text, name.span, names.iter().copied());
        match similar.or_else(|| self.call_for(field).map(Help::from)) {
            help if !names.is_empty() => {
                missing.at(name.span, format!("it has {}", listed(&names, "and"))).maybe_help(help)
            }
            help => missing
                .at(name.span, "its fields have no names")
                .help(help.unwrap_or("take it apart with a pattern".into())),
        }
    }

    pub(in crate::types) fn report_field_of_two_types(
        &mut self,
        name: &str,
        both: [(ConstructorId, Type<'a>); 2],
        span: Span,
    ) {
        let mut printer = self.printer(&both.map(|it| it.1));
        let shown = both.map(|(id, type_)| (id, printer.show(type_)));
        let diagnostic = Diagnostic::error(format!("the field `{name}` has more than one type"))
            .at(span, "its type here would depend on the constructor");
        let diagnostic = shown.into_iter().fold(diagnostic, |diagnostic, (id, type_)| {
            diagnostic.at(self.program[id].name.span, format!("here it is `{type_}`"))
        });
        self.diagnostics.push(diagnostic.help("tell the constructors apart with `match`"));
    }

    pub(in crate::types) fn report_unknown_subject(&mut self, field: &Field) {
        // The subject may be unknown just because of another error.
        let (program, name) = (self.program, field.name);
        if program.declarations[self.declaration]
            .bindings
            .bindings()
            .iter()
            .any(|it| self.has_error_within(it.value.span))
        {
            return;
        }
        let annotate =
            |type_: &str| format!("write its type where it is bound: `{}: {type_}`", self.subject_name(field));
        let open = || program.types.iter().filter(|it| it.is_open_at(name.span));
        let diagnostic = match (field.position(), &self.candidates(field)[..]) {
            (Some(position), _) => Diagnostic::error("the size of this tuple is not known")
                .at(
                    field.subject.span,
                    format!("it could have {} or more", plural(position.saturating_add(1), "field")),
                )
                .help(annotate(&format!("({})", vec!["_"; position.clamp(1, 20) + 1].join(", ")))),
            (None, []) => {
                let elsewhere = open().rfind(|it| field_names(program, it).contains(name.text)).map(|it| {
                    let path = format!("{}{}", it.module, written(it));
                    format!("`{path}` has it: import that, or {}", annotate(&path))
                });
                let similar = || Help::for_slip(name.text, name.span, open().flat_map(|it| field_names(program, it)));
                let help = elsewhere.map(Help::from).or_else(similar);
                Diagnostic::error(format!("no type in scope has a field `{}`", name.text))
                    .at(name.span, "unknown field")
                    .maybe_help(help.or_else(|| self.call_for(field).map(Help::from)))
            }
            (None, candidates) => {
                let names = listed(candidates.iter().map(|id| program[*id].name.text), "and");
                Diagnostic::error(format!("more than one type has a field `{}`: {names}", name.text))
                    .at(field.subject.span, "nothing tells which of them this is")
                    .help(annotate(&written(&program[candidates[0]])))
            }
        };
        self.diagnostics.push(diagnostic);
    }
}
