//! The resolver's diagnostics about fields, aliases, opaque types, alternatives and pipelines.

use crate::hefty::{ConstructorDefinition, TypeDefinition};
use crate::limits::MAX_TYPE_SIZE;
use crate::source::{Diagnostic, Help, Span, listed};
use crate::syntax::{Binary, Name};

fn fields(names: &[&str]) -> String {
    format!("the field{} {}", if names.len() == 1 { "" } else { "s" }, listed(names, "and"))
}

pub fn names_in_call(callee: Name, first: Span) -> Diagnostic {
    Diagnostic::error(format!("`{}` is not a constructor, so its arguments have no names", callee.text))
        .at(first, "only a field is given by name or copied")
        .help("pass the arguments in their order, or compare with `==`")
}

pub fn no_named_fields(head: Name, given: Name, definition: &ConstructorDefinition) -> Diagnostic {
    Diagnostic::error(format!("`{}` has no named fields", head.text))
        .at(given.span, format!("so `{}` cannot be used here", given.text))
        .at(definition.name.span, "declared here")
        .help(format!("write its fields in their order, or name them there: `{}(name: Type)`", definition.name.text))
}

pub fn no_such_field(head: Name, name: Name, declared: &[Name]) -> Diagnostic {
    let names = || declared.iter().map(|it| it.text);
    Diagnostic::error(format!("`{}` has no field `{}`", head.text, name.text))
        .at(name.span, format!("it has {}", listed(names(), "and")))
        .maybe_help(Help::for_slip(name.text, name.span, names()))
}

pub fn missing_fields(head: Name, missing: &[&str], span: Span) -> Diagnostic {
    Diagnostic::error(format!("this `{}` lacks {}", head.text, fields(missing)))
        .at(span, "every field needs a value")
        .help(format!("add `{} = …`, or copy from another value with `..other`", missing[0]))
}

pub fn fields_not_matched(head: Name, missing: &[&str], span: Span) -> Diagnostic {
    Diagnostic::error(format!("this pattern for `{}` leaves out {}", head.text, fields(missing)))
        .at(span, "every field needs a pattern")
        .help("end it with `..` to pass over the others")
}

pub fn cannot_copy(field: &str, lacking: Name, base: Span) -> Diagnostic {
    Diagnostic::error(format!("the field `{field}` cannot be copied"))
        .at(base, format!("this could be a `{}`, which has no `{field}`", lacking.text))
        .help(format!("take it from a `match`, and give it as `{field} = …`"))
}

pub fn dot_after_module(module: Name, name: Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is a module, so it has no fields", module.text))
        .at(module.span.to(name.span), "a dot reads a field of a value")
        .help(format!("write `{}::{}`", module.text, name.text))
}

pub fn opaque_constructor(name: Name, owner: &TypeDefinition) -> Diagnostic {
    let module = owner.module.trim_end_matches("::");
    Diagnostic::error(format!("the type `{}` is opaque", owner.name.text))
        .at(name.span, format!("only the module `{module}` can use its constructors"))
        .help(format!("use the functions that `{module}` exports"))
}

pub fn uneven_alternatives(name: Name, other: Span) -> Diagnostic {
    Diagnostic::error(format!("`{}` is not bound by every alternative", name.text))
        .at(other, format!("this one has no `{}`", name.text))
        .at(name.span, "it is bound here")
        .help("bind the same names in each, with `_` for what is not needed, or give each its own arm")
}

pub fn operator_after_pipe(operator: Binary, stage: Span) -> Diagnostic {
    let operator = operator.spelling();
    Diagnostic::error(format!("a stage of a pipeline cannot be the result of `{operator}`"))
        .at(stage, "all of this would be the function, since `|>` binds most loosely")
        .help(format!("put the pipeline in parentheses: `(x |> f) {operator} …`"))
}

pub fn cyclic_alias(mention: Name, declared: Name) -> Diagnostic {
    Diagnostic::error(format!("the alias `{}` contains itself", declared.text))
        .at(mention.span, "written out, it would never end")
        .at(declared.span, "declared here")
        .help("only a type with constructors can be recursive: `type Name { … }`")
}

pub fn alias_after_module(mention: Name, declared: Name) -> Diagnostic {
    Diagnostic::error(format!("the alias `{}` is declared after this module", declared.text))
        .at(mention.span, "a module sees what is declared before it")
        .at(declared.span, "move this up")
}

pub fn lower_case_alias(name: Name) -> Diagnostic {
    Diagnostic::error("the name of an alias starts with a capital letter")
        .at(name.span, "in a type this would be a variable")
}

pub fn variable_in_row_alias(alias: Name, tail: Name) -> Diagnostic {
    Diagnostic::error("an alias of a row lists only effects")
        .at(tail.span, "it cannot end in a variable")
        .help(format!("add the variable where the alias is used: `<{}|{}>`", alias.text, tail.text))
}

pub fn row_for_effect(name: Name) -> Diagnostic {
    Diagnostic::error(format!("expected one effect, but `{}` is an alias of a row", name.text))
        .at(name.span, "name one of its effects here")
}

pub fn row_too_long(span: Span) -> Diagnostic {
    Diagnostic::error("this row is too long")
        .at(span, format!("written out, it would pass the limit of {MAX_TYPE_SIZE} parts"))
}
