//! The syntax tree as nested lists, which show how the parser grouped what was written.

use super::tree::*;
use crate::limits::deep;
use crate::outline::{self, Outline};

pub fn dump(declarations: &[Declaration]) -> String {
    outline::render(declarations.iter().map(declaration))
}

pub fn dump_items(items: &[super::Item]) -> String {
    let each = items.iter().map(|item| match item {
        super::Item::Declarations(declarations) => dump(declarations),
        super::Item::Expression(it) => outline::render([expression(it)]),
    });
    each.collect()
}

fn declaration(it: &Declaration) -> Outline {
    let header = |keyword: &str, header: Header| {
        let parameters = header.parameters.iter().map(|name| Outline::leaf(name.text));
        let name = if header.parameters.is_empty() {
            Outline::leaf(header.name.text)
        } else {
            Outline::node(header.name.text, parameters)
        };
        Outline::node(keyword, [name])
    };
    let outline = match it.kind {
        DeclarationKind::Use(path, imports) => Outline::node("use", [Outline::leaf(path)]).with(match imports {
            Imports::Whole => None,
            Imports::Renamed(name) => Some(Outline::node("as", [Outline::leaf(name.text)])),
            Imports::Listed(names) => Some(Outline::group(names.iter().map(|import| match import.alias {
                Some(alias) => Outline::node("as", [import.name.text, alias.text].map(Outline::leaf)),
                None => Outline::leaf(import.name.text),
            }))),
        }),
        DeclarationKind::Module(name, inside) => {
            deep(|| Outline::node("mod", [Outline::leaf(name.text)]).with(inside.iter().map(declaration)))
        }
        DeclarationKind::Let(it) => bindings(it),
        DeclarationKind::Type(head, constructors) => {
            header(if it.is_opaque { "opaque type" } else { "type" }, head).with(constructors.iter().map(constructor))
        }
        DeclarationKind::Alias(head, body) => header("alias", head).with([type_(body)]),
        DeclarationKind::Effect(head, operations) => header("effect", head).with(operations.iter().map(signature)),
        DeclarationKind::Native(it) => Outline::node("native", [signature(it)]),
        DeclarationKind::Test(name, body) => {
            Outline::node("test", [Outline::leaf(Literal::Text(name.text)), expression(body)])
        }
        DeclarationKind::Law(law) => Outline::node("law", [Outline::leaf(law.name.text), patterns(law.parameters)])
            .with(claims(Claims { respects: &[], given: law.given }))
            .with(law.sides.iter().map(expression)),
        DeclarationKind::Error { .. } => Outline::leaf("error"),
        DeclarationKind::Theory(name, members) => {
            Outline::node("theory", [Outline::leaf(name.text)]).with(members.iter().map(Outline::leaf))
        }
    };
    if it.is_public { Outline::node("pub", [outline]) } else { outline }
}

fn constructor(it: &Constructor) -> Outline {
    let fields = it.fields.iter().enumerate().map(|(position, field)| match it.field_names.get(position) {
        Some(name) => Outline::node(":", [Outline::leaf(name.text), type_(field)]),
        None => type_(field),
    });
    Outline::node(it.name.text, fields)
}

fn signature(it: &Signature) -> Outline {
    Outline::node(it.name.text, [Outline::group(it.parameters.iter().map(type_))]).with(outcome(&it.result))
}

fn outcome(it: &Outcome) -> impl Iterator<Item = Outline> {
    it.row.iter().map(row).chain([type_(&it.value)])
}

fn applied(path: Path, arguments: &[Type]) -> Outline {
    if arguments.is_empty() { Outline::leaf(path) } else { Outline::node(path, arguments.iter().map(type_)) }
}

fn label(it: &Label) -> Outline {
    let effect = applied(it.effect, it.arguments);
    if it.laws.is_empty() { effect } else { Outline::node("/", [effect]).with(it.laws.iter().map(Outline::leaf)) }
}

fn claims(it: Claims) -> impl Iterator<Item = Outline> {
    let lists = [("respects", it.respects), ("given", it.given)].into_iter().filter(|(_, laws)| !laws.is_empty());
    lists.map(|(word, laws)| Outline::node(word, laws.iter().map(Outline::leaf)))
}

fn row(it: &Row) -> Outline {
    Outline::node("row", it.labels.iter().map(label))
        .with(it.tails.iter().map(|tail| Outline::leaf(format!("|{}", tail.text))))
}

fn type_(it: &Type) -> Outline {
    deep(|| match it.kind {
        TypeKind::Named(path, arguments) => applied(path, arguments),
        TypeKind::Tuple([]) => Outline::leaf("()"),
        TypeKind::Tuple(fields) => Outline::node("tuple", fields.iter().map(type_)),
        TypeKind::Function(parameters, result) => {
            Outline::node("fn", [Outline::group(parameters.iter().map(type_))]).with(outcome(result))
        }
        TypeKind::Handler(sides) => Outline::node("handler", sides.iter().map(|side| Outline::group(outcome(side)))),
        TypeKind::Elaboration(effects, targets) => {
            Outline::node("elaboration", effects.iter().map(label).chain([row(targets)]))
        }
        TypeKind::AnyElaboration(sides) => Outline::node("elaboration", sides.iter().map(row)),
        TypeKind::Row(it) => row(it),
    })
}

fn bindings(it: Let) -> Outline {
    let parts = it.bindings.iter().flat_map(|binding| [pattern(&binding.pattern), expression(&binding.value)]);
    Outline::node(if it.is_recursive { "let rec" } else { "let" }, parts)
}

fn list<T>(items: &[T], rest: Option<&T>, each: fn(&T) -> Outline) -> Outline {
    Outline::node("list", items.iter().map(each)).with(rest.map(|rest| Outline::node("..", [each(rest)])))
}

fn patterns(all: &[Pattern]) -> Outline {
    Outline::group(all.iter().map(pattern))
}

fn pattern(it: &Pattern) -> Outline {
    deep(|| match it.kind {
        PatternKind::Any => Outline::leaf("_"),
        PatternKind::Name(name) => Outline::leaf(name),
        PatternKind::Literal(literal) => Outline::leaf(literal),
        PatternKind::Tuple(fields) => Outline::node("tuple", fields.iter().map(pattern)),
        PatternKind::Constructor(path, fields) => Outline::node(path, fields.iter().map(pattern)),
        PatternKind::List(items, rest) => list(items, rest, pattern),
        PatternKind::Annotated(inside, annotation) => Outline::node(":", [pattern(inside), type_(annotation)]),
        PatternKind::Record(it) => {
            Outline::node(it.constructor, it.fields.iter().map(|(name, inside)| named(Some(*name), pattern(inside))))
                .with(it.has_rest.then(|| Outline::leaf("..")))
        }
        PatternKind::Alternatives(all) => Outline::node("|", all.iter().map(pattern)),
        PatternKind::As(both) => Outline::node("as", both.iter().map(pattern)),
    })
}

/// A field that is given by its name, or with no name the value that is copied.
fn named(name: Option<Name>, value: Outline) -> Outline {
    match name {
        Some(name) => Outline::node("=", [Outline::leaf(name.text), value]),
        None => Outline::node("..", [value]),
    }
}

fn arm(it: &Arm) -> Outline {
    let guard = it.guard.map(|guard| Outline::node("if", [expression(guard)]));
    Outline::node("=>", [pattern(&it.pattern)]).with(guard).with([expression(&it.body)])
}

fn clause(it: &Clause) -> Outline {
    Outline::node(it.operation, [patterns(it.parameters), expression(&it.body)])
}

fn expression(it: &Expr) -> Outline {
    deep(|| match it.kind {
        ExprKind::Error(_) => Outline::leaf("error"),
        ExprKind::Literal(literal) => Outline::leaf(literal),
        ExprKind::Name(path) => Outline::leaf(path),
        ExprKind::Parenthesised(inside) => expression(inside),
        ExprKind::Tuple(fields) => Outline::node("tuple", fields.iter().map(expression)),
        ExprKind::List(items, rest) => list(items, rest, expression),
        ExprKind::Function(function) => {
            let result = function.result.iter().map(|result| Outline::node("->", outcome(result)));
            Outline::node("fn", [patterns(function.parameters)]).with(result).with([expression(&function.body)])
        }
        ExprKind::Call(callee, arguments) => {
            Outline::node("call", [callee].into_iter().chain(arguments).map(expression))
        }
        ExprKind::Record(path, parts) => Outline::node("record", [Outline::leaf(path)])
            .with(parts.iter().map(|(name, value)| named(*name, expression(value)))),
        ExprKind::Field(subject, name) => Outline::node(".", [expression(subject), Outline::leaf(name.text)]),
        ExprKind::Interpolation(segments) => Outline::node(
            "interpolate",
            segments.iter().map(|segment| match segment {
                Segment::Text(text, _) => Outline::leaf(Literal::Text(text)),
                Segment::Hole(inside) => Outline::node("hole", [expression(inside)]),
            }),
        ),
        ExprKind::Pipe(sides) => Outline::node("|>", sides.iter().map(expression)),
        ExprKind::Unary(operator, operand) => Outline::node(operator.spelling(), [expression(operand)]),
        ExprKind::Binary(operator, operands) => Outline::node(operator.spelling(), operands.iter().map(expression)),
        ExprKind::If(first, otherwise) => Outline::node("if", first.iter().chain(otherwise).map(expression)),
        ExprKind::Match(value, arms) => Outline::node("match", [expression(value)]).with(arms.iter().map(arm)),
        ExprKind::Block(statements) => Outline::node(
            "block",
            statements.iter().map(|statement| match statement {
                Statement::Let(it) => bindings(*it),
                Statement::Do(it) => expression(it),
            }),
        ),
        ExprKind::Handler(handler) => Outline::node(
            if handler.is_shallow { "shallow handler" } else { "handler" },
            handler.effect.map(Outline::leaf),
        )
        .with(handler.parameters.map(patterns))
        .with(claims(handler.claims))
        .with(handler.clauses.iter().map(clause)),
        ExprKind::Handle(parts) => Outline::node("handle", parts.iter().map(expression)),
        ExprKind::Region(body) => Outline::node("region", [expression(body)]),
        ExprKind::Mask(effect, body) => Outline::node("mask", [Outline::leaf(effect), expression(body)]),
        ExprKind::Elaboration(it) => {
            Outline::node("elaboration", it.effects.iter().map(label).chain([row(&it.targets)]))
                .with(claims(it.claims))
                .with(it.clauses.iter().map(clause))
        }
        ExprKind::Elab(elaboration, body) => {
            Outline::node("elab", elaboration.into_iter().chain([body]).map(expression))
        }
    })
}
