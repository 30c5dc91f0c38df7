//! The resolver's diagnostics.

mod data;

pub(super) use self::data::*;
use super::scope::Namespace;
use crate::hefty::OperationDefinition;
use crate::limits::MAX_IMPORT_DEPTH;
use crate::source::{Diagnostic, Help, Remedy, Span, listed, plural};
use crate::syntax::{Clause, Name};

/// Writes `count` underscores as a list of parameters, such as `(_, _)`.
fn blanks(count: usize) -> String {
    format!("({})", vec!["_"; count].join(", "))
}

pub(super) fn unknown(namespace: Namespace, name: Name) -> Diagnostic {
    Diagnostic::error(format!("unknown {} `{}`", namespace.noun(), name.text)).at(name.span, "not in scope here")
}

/// Advice for a name that another language has.
pub(super) fn respelling(namespace: Namespace, name: &str) -> Option<String> {
    let advice = match (namespace, name) {
        (Namespace::Value, "True" | "False") => return Some(format!("write `{}`", name.to_lowercase())),
        (Namespace::Value, "_") => "`_` is a pattern that binds nothing, so it has no value",
        (Namespace::Value | Namespace::Constructor, "Some" | "None" | "null" | "nil") => {
            "a value that may be absent is `Just(x)` or `Nothing()`, of the module `maybe`"
        }
        (Namespace::Type, "Option") => "a value that may be absent is a `Maybe[a]`, of the module `maybe`",
        (Namespace::Type, "Unit" | "Void") => "write `()`",
        (Namespace::Type, "Integer" | "I32" | "I64") => "write `Int`",
        (Namespace::Type, "Boolean") => "write `Bool`",
        (Namespace::Type, "Str" | "Char" | "Text") => "write `String`",
        (Namespace::Type, _) if name.len() == 1 => {
            return Some(format!("a type variable is in lower case: `{}`", name.to_lowercase()));
        }
        (Namespace::Effect, _) if name.len() <= 2 && super::annotations::is_variable(name) => {
            return Some(format!("a row variable comes after a bar: `<|{name}>`"));
        }
        _ => return None,
    };
    Some(advice.into())
}

pub(super) fn unknown_module(name: Name, files: &[std::path::PathBuf]) -> Diagnostic {
    let files = listed(files.iter().map(|file| file.display().to_string()), "or");
    Diagnostic::error(format!("unknown module `{}`", name.text))
        .at(name.span, format!("not in scope, and there is no file {files}"))
}

pub(super) fn unreadable_module(name: Name, file: &str, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{file}`: {error}")).at(name.span, "imported here")
}

pub(super) fn import_cycle(name: Name, cycle: &[&str], is_in_library: bool) -> Diagnostic {
    let shown =
        if cycle.len() > 8 { [&cycle[..4], &["…"], &cycle[cycle.len() - 3..]].concat() } else { cycle.to_vec() };
    let help = match is_in_library {
        true => "for the library's module of this name, put `use std;` first",
        false => "move what they share into a module of its own",
    };
    Diagnostic::error(format!("the module `{}` imports itself, in a cycle", name.text))
        .at(name.span, "it is still being loaded here")
        .note(format!("the cycle is {} → {}", shown.join(" → "), name.text))
        .help(help)
}

pub(super) fn imports_too_deep(name: Name) -> Diagnostic {
    Diagnostic::error("too many files import one another in a chain")
        .at(name.span, format!("the limit of {MAX_IMPORT_DEPTH} is reached here"))
}

pub(super) fn private(name: Name, module: Name, declared: Option<Span>) -> Diagnostic {
    let diagnostic = Diagnostic::error(format!("`{}` is private to the module `{}`", name.text, module.text))
        .at(name.span, "not exported");
    match declared {
        Some(declared) => diagnostic.at(declared, "declared here").help("put `pub` before its declaration"),
        None => diagnostic,
    }
}

pub(super) fn not_exported<'e>(
    namespace: Namespace,
    name: Name,
    module: Name,
    exports: impl Iterator<Item = &'e str>,
) -> Diagnostic {
    Diagnostic::error(format!("the module `{}` has no {} `{}`", module.text, namespace.noun(), name.text))
        .at(name.span, "not among its exports")
        .maybe_help(Help::for_slip(name.text, name.span, exports))
}

pub(super) fn no_such_constructor(owner: Name, name: Name) -> Diagnostic {
    Diagnostic::error(format!("the type `{}` has no constructor `{}`", owner.text, name.text))
        .at(name.span, "not among its constructors")
}

pub(super) fn duplicate(noun: &str, name: Name, first: Span) -> Diagnostic {
    Diagnostic::error(format!("the {noun} `{}` is here twice", name.text))
        .at(name.span, "the second one")
        .at(first, "the first one")
}

pub(super) fn upper_case_parameter(name: Name) -> Diagnostic {
    Diagnostic::error("a type parameter starts with a lower-case letter")
        .at(name.span, "in a type this would name another type")
        .help(format!("write `{}`", name.text.to_lowercase()))
}

pub(super) fn misplaced_bang(name: Name) -> Diagnostic {
    Diagnostic::error("only a higher-order effect and its operations end in `!`")
        .at(name.span, "this is neither")
        .help(format!("call it `{}`", name.text.trim_end_matches('!')))
}

pub(super) fn plain_operation_in_higher_order_effect(operation: Name, effect: Name) -> Diagnostic {
    Diagnostic::warning(format!(
        "`{}` is a plain operation, so the higher-order effect `{}` does not declare it",
        operation.text, effect.text
    ))
    .at(operation.span, "this line does nothing")
    .help(format!("remove it, or call it `{}!`", operation.text))
}

pub(super) fn higher_order_operation_in_plain_effect(operation: Name, effect: Name) -> Diagnostic {
    Diagnostic::error(format!("the higher-order operation `{}` is in a plain effect", operation.text))
        .at(operation.span, "an elaboration gives this its meaning")
        .at(effect.span, "but a handler gives this one")
        .help(format!("call the effect `{}!`, or move the operation to an effect of its own", effect.text))
}

pub(super) fn higher_order_operation_as_value(name: Name, arity: usize) -> Diagnostic {
    let parameters: Vec<String> = (1..=arity.min(8)).map(|index| format!("f{index}")).collect();
    let calls: Vec<String> = parameters.iter().map(|parameter| format!("{parameter}()")).collect();
    Diagnostic::error(format!("the higher-order operation `{}` is not a value", name.text))
        .at(name.span, "it can only be called, since its arguments are not evaluated")
        .help(format!(
            "wrap it in a function: `fn({}) {{ {}({}) }}`",
            parameters.join(", "),
            name.text,
            calls.join(", ")
        ))
}

pub(super) fn wrong_type_arguments(name: Name, parameters: &[Name], given: usize, span: Span) -> Diagnostic {
    let names: Vec<&str> = parameters.iter().map(|parameter| parameter.text).take(8).collect();
    let form = if names.is_empty() { name.text.to_owned() } else { format!("{}[{}]", name.text, names.join(", ")) };
    Diagnostic::error(format!(
        "`{}` takes {}, but has {given} here",
        name.text,
        plural(parameters.len(), "type argument")
    ))
    .at(span, format!("its form is `{form}`"))
}

pub(super) fn wrong_fields(name: Name, declared: usize, given: usize, span: Span) -> Diagnostic {
    Diagnostic::error(format!("`{}` has {}, but this pattern has {given}", name.text, plural(declared, "field")))
        .at(span, format!("its form is `{}{}`", name.text, blanks(declared.min(20))))
}

pub(super) fn constructor_without_parentheses(name: Name, fields: usize) -> Diagnostic {
    Diagnostic::error(format!("the constructor `{}` needs its parentheses", name.text))
        .at(name.span, "without them this is a new variable, which matches anything")
        .help(format!("write `{}{}`", name.text, blanks(fields.min(20))))
        .remedy(Remedy::Replace(name.span.after(), blanks(fields)))
}

pub(super) fn list_without_constructor(part: &str, span: Span, has_std: bool) -> Diagnostic {
    Diagnostic::error(format!("a list in brackets needs `{part}`, which is not in scope"))
        .at(span, "this is built from `Cons` and `Nil`")
        .help(format!("the library's `list` has them: add `{}use list;`", if has_std { "" } else { "use std; " }))
}

pub(super) fn recursive_pattern(span: Span) -> Diagnostic {
    Diagnostic::error("`let rec` binds names, not patterns")
        .at(span, "expected a name")
        .help("bind several with `let rec f = … and g = …;`")
}

pub(super) fn operation_of_other_effect(name: Name, owner: Name, wanted: &[&str]) -> Diagnostic {
    Diagnostic::error(format!("`{}` is not an operation of {}", name.text, listed(wanted, "or")))
        .at(name.span, format!("it belongs to `{}`", owner.text))
}

pub(super) fn wrong_clause_parameters(clause: &Clause, arity: usize, declared: Span) -> Diagnostic {
    let (name, given) = (clause.operation.last.text, clause.parameters.len());
    let continuation =
        (given == arity + 1).then_some("the continuation is no parameter: every clause calls it `resume`");
    Diagnostic::error(format!(
        "`{name}` takes {}, but its clause has {}",
        plural(arity, "argument"),
        plural(given, "parameter")
    ))
    .at(clause.head, format!("expected `{name}{}`", blanks(arity.min(20))))
    .at(declared, "declared here")
    .maybe_help(continuation)
}

pub(super) fn wrong_return_parameters(head: Span) -> Diagnostic {
    Diagnostic::error("a return clause has one parameter")
        .at(head, "expected `return(x)`, where `x` is the body's result")
}

pub(super) fn return_clause_in_elaboration(head: Span) -> Diagnostic {
    Diagnostic::error("an elaboration has no return clause")
        .at(head, "the result of an `elab` is always that of its body")
}

pub(super) fn missing_clauses(noun: &str, head: Span, effect: Name, missing: &[OperationDefinition]) -> Diagnostic {
    let names = listed(missing.iter().map(|operation| operation.name.text), "or");
    Diagnostic::error(format!("this {noun} has no clause for {names}"))
        .at(head, format!("it must cover all of `{}`", effect.text))
        .at(missing[0].name.span, "declared here")
        .remedy(Remedy::AddClauses)
        .help(format!("add `{}{} {{ … }}`", missing[0].name.text, blanks(missing[0].parameters.len().min(20))))
}

pub(super) fn handler_of_higher_order_effect(head: Span, effect: Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is a higher-order effect, so it is elaborated and not handled", effect.text))
        .at(head, "a handler cannot run its arguments at the call")
        .help(format!("write `elaboration {} -> <…> {{ … }}`, and apply it with `elab`", effect.text))
}

pub(super) fn elaboration_of_plain_effect(effect: Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is a plain effect, so it is handled and not elaborated", effect.text))
        .at(effect.span, "the name of a higher-order effect ends in `!`")
        .help("write `handler { … }`, and apply it with `handle[…]`")
}

pub(super) fn handler_of_heap(head: Span) -> Diagnostic {
    Diagnostic::error("`Heap` cannot have a handler")
        .at(head, "only a region handles it")
        .help("put `region { … }` around the code that uses references")
}
