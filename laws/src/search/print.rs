//! Prints an instance as source text that can be appended to the program.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::build::Builder;
use crate::context::FOREIGN;
use crate::types::Type;
use hefty_frontend::hefty::{
    Claims, ConstructorId, EffectId, Elaboration, Expr, ExprKind, Handler, Let, Literal, NamedLaw, OperationId,
    Pattern, PatternKind, Statement, TypeId, VariableId, walk,
};
use hefty_frontend::limits::deep;
use hefty_frontend::syntax::Name;

/// Parts that fit in this many characters share a line.
const WIDTH: usize = 72;

/// How to name what a module declares.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    /// The bare name is printed, as if it were imported.
    Short,
    /// The whole path is printed.
    Qualified,
}

struct Printer<'p, 't> {
    builder: &'p Builder<'t>,
    spelling: Spelling,
    /// The variables that the code reads. The instance's other variables are printed as `_`.
    mentioned: BTreeSet<VariableId>,
    /// The instance's own variables, in the order in which they appear.
    numbered: IndexSet<VariableId>,
    /// The variables that must be printed as `resume` or `resume_with`.
    resumes: FxHashMap<VariableId, &'static str>,
    /// Which of the instance's own declarations the text needs.
    types: IndexSet<TypeId>,
    is_foreign_used: bool,
}

pub fn expression<'t>(builder: &Builder<'t>, code: &Expr<'t>, spelling: Spelling) -> String {
    Printer::new(builder, code, spelling).expression(code)
}

/// Prints the declarations that `code` needs, and then `code` as `main`.
pub fn program<'t>(builder: &Builder<'t>, code: &Expr<'t>, spelling: Spelling) -> String {
    let mut printer = Printer::new(builder, code, spelling);
    let main = format!("let main = {};", printer.expression(code));
    let types = printer.types.iter().map(|id| printer.declaration(*id));
    printer
        .is_foreign_used
        .then(|| FOREIGN.to_owned())
        .into_iter()
        .chain(types)
        .chain([main])
        .collect::<Vec<_>>()
        .join("\n")
}

/// Puts `parts` between braces, on one line if they fit and otherwise on a line each.
fn braced(parts: &[String], separator: &str) -> String {
    let line = parts.join(&format!("{separator} "));
    if line.len() <= WIDTH && !line.contains('\n') {
        return format!("{{ {line} }}");
    }
    format!("{{\n    {}\n}}", parts.join(&format!("{}\n", separator.trim())).replace('\n', "\n    "))
}

impl<'p, 't> Printer<'p, 't> {
    fn new(builder: &'p Builder<'t>, code: &Expr<'t>, spelling: Spelling) -> Self {
        let (numbered, resumes, types) = Default::default();
        let mentioned = walk::mentions([code], &builder.context.program.check_results);
        Self { builder, spelling, mentioned, numbered, resumes, types, is_foreign_used: false }
    }

    fn module_of(&self, id: TypeId) -> String {
        let name = self.builder.new_types[self.builder.index_of(id)];
        let earlier = self.types.iter().take_while(|it| **it != id);
        let namesakes = earlier.filter(|it| self.builder.new_types[self.builder.index_of(**it)] == name).count();
        name.to_lowercase() + &if namesakes == 0 { String::new() } else { (namesakes + 1).to_string() }
    }

    /// Declares one of the instance's types. Each field has a type parameter, so no type has to be named. A module
    /// keeps the constructors from hiding the operations that they are named after.
    fn declaration(&self, id: TypeId) -> String {
        let constructors = || self.builder.new_constructors.iter().filter(|made| made.owner == id);
        let count = constructors().flat_map(|made| &made.fields).filter(|it| **it != Type::named(id)).count();
        let parameters: Vec<String> = (1..=count).map(|number| format!("t{number}")).collect();
        let name = self.builder.new_types[self.builder.index_of(id)];
        let whole = if count == 0 { name.to_owned() } else { format!("{name}[{}]", parameters.join(", ")) };
        let mut unused = parameters.iter();
        let constructors = constructors().map(|made| {
            let fields = made.fields.iter().map(|it| if *it == Type::named(id) { Some(&whole) } else { unused.next() });
            format!("{}({})", made.name, fields.flatten().cloned().collect::<Vec<_>>().join(", "))
        });
        format!("mod {} {{ pub type {whole} {} }}", self.module_of(id), braced(&constructors.collect::<Vec<_>>(), ","))
    }

    fn path(&self, module: &str, name: Name) -> String {
        let is_library = !module.starts_with("std::") && self.builder.context.sources.file(name.span).is_library;
        format!("{}{module}{}", if is_library { "std::" } else { "" }, name.text)
    }

    fn spelled(&self, module: &str, name: Name) -> String {
        if self.spelling == Spelling::Short { name.text.to_owned() } else { self.path(module, name) }
    }

    fn of_effect(&mut self, effect: EffectId, name: Name) -> String {
        let context = self.builder.context;
        if effect != context.foreign {
            return self.spelled(context.program[effect].module, name);
        }
        self.is_foreign_used = true;
        self.path(context.program[effect].module, name)
    }

    fn effect(&mut self, id: EffectId) -> String {
        self.of_effect(id, self.builder.context.program[id].name)
    }

    fn operation(&mut self, id: OperationId) -> String {
        let definition = self.builder.context.program[id];
        self.of_effect(definition.effect, definition.name)
    }

    fn constructor(&mut self, id: ConstructorId) -> String {
        let program = &self.builder.context.program;
        match self.builder.new_constructor(id) {
            Some(made) => {
                self.types.insert(made.owner);
                format!("{}::{}", self.module_of(made.owner), made.name)
            }
            None if self.spelling == Spelling::Short => program[id].name.text.to_owned(),
            None => {
                let owner = &program[program[id].owner];
                format!("{}::{}", self.path(owner.module, owner.name), program[id].name.text)
            }
        }
    }

    fn variable(&mut self, id: VariableId) -> String {
        let context = self.builder.context;
        match (self.resumes.get(&id).or(context.visible.get(&id)), context.program.variables.get(id.index())) {
            (Some(name), _) => (*name).to_owned(),
            (None, Some(it)) => {
                it.declaration.map_or(it.name.text.to_owned(), |at| self.path(context.declarations[at].module, it.name))
            }
            (None, None) => format!("v{}", self.numbered.insert_full(id).0 + 1),
        }
    }

    fn patterns(&mut self, patterns: &[Pattern]) -> String {
        patterns.iter().map(|it| deep(|| self.pattern(it))).collect::<Vec<_>>().join(", ")
    }

    fn pattern(&mut self, pattern: &Pattern) -> String {
        let own = self.builder.context.program.variables.len();
        match pattern.bare().kind {
            PatternKind::Variable(id) if id.index() < own || self.mentioned.contains(&id) => self.variable(id),
            PatternKind::Literal(literal) => literal.to_string(),
            PatternKind::Tuple(parts) => format!("({})", self.patterns(parts)),
            PatternKind::Constructor(id, parts) => format!("{}({})", self.constructor(id), self.patterns(parts)),
            PatternKind::Alternatives(all) => {
                format!("({})", all.iter().map(|it| deep(|| self.pattern(it))).collect::<Vec<_>>().join(" | "))
            }
            PatternKind::As([inside, name]) => format!("({} as {})", deep(|| self.pattern(inside)), self.pattern(name)),
            _ => "_".to_owned(),
        }
    }

    fn all(&mut self, nodes: &[Expr<'t>]) -> String {
        nodes.iter().map(|node| self.expression(node)).collect::<Vec<_>>().join(", ")
    }

    fn operand(&mut self, node: &Expr<'t>) -> String {
        use ExprKind as K;
        match (node.kind, self.expression(node)) {
            (K::Variable(_) | K::Mention(..) | K::Constructor(_) | K::Operation(_), text) => text,
            (K::Tuple(_) | K::List(_) | K::Call(..) | K::HigherOrder(..) | K::Handler(_), text) => text,
            (K::Record(_) | K::Field(_) | K::Display(..), text) => text,
            (K::Literal(_), text) if !text.starts_with('-') => text,
            (_, text) => format!("({text})"),
        }
    }

    /// Prints the statements of a block. A block at its end is merged into it, which is safe because every variable
    /// of an instance has a name of its own.
    fn lines(&mut self, mut node: &Expr<'t>) -> Vec<String> {
        let mut lines = Vec::new();
        while let ExprKind::Block(mut statements, mut result) = node.kind {
            if let ([earlier @ .., Statement::Let(Let::Plain(last))], ExprKind::Variable(id)) =
                (statements, result.kind)
                && last.pattern.variable() == Some(id)
            {
                (statements, result) = (earlier, &last.value);
            }
            lines.extend(statements.iter().map(|statement| self.statement(statement)));
            node = result;
        }
        lines.push(self.expression(node));
        lines
    }

    fn block(&mut self, node: &Expr<'t>) -> String {
        braced(&self.lines(node), ";")
    }

    fn statement(&mut self, statement: &Statement<'t>) -> String {
        let bindings = match statement {
            Statement::Do(only) => return self.expression(only),
            Statement::Let(bindings) => *bindings,
        };
        let each = bindings.bindings().iter().map(|it| (self.pattern(&it.pattern), self.expression(&it.value)));
        match (bindings, &each.collect::<Vec<_>>()[..]) {
            (Let::Plain(_), [(pattern, value)]) if pattern == "_" => value.clone(),
            (_, all) => {
                let all: Vec<String> = all.iter().map(|(pattern, value)| format!("{pattern} = {value}")).collect();
                format!("let {}{}", if matches!(bindings, Let::Plain(_)) { "" } else { "rec " }, all.join(" and "))
            }
        }
    }

    fn expression(&mut self, node: &Expr<'t>) -> String {
        use ExprKind as K;
        deep(|| match node.kind {
            K::Error | K::Native(_) => Literal::Unit.to_string(),
            K::Literal(literal) => literal.to_string(),
            K::Variable(id) | K::Mention(_, id) => self.variable(id),
            K::Constructor(id) => self.constructor(id),
            K::Operation(id) => self.operation(id),
            K::Tuple(fields) => format!("({})", self.all(fields)),
            K::List(list) => {
                let cons = self.expression(&list.cons);
                let items: String =
                    list.items.iter().map(|item| format!("{cons}({}, ", self.expression(item))).collect();
                items + &self.expression(&list.rest) + &")".repeat(list.items.len())
            }
            K::Function(it) => format!("fn({}) {}", self.patterns(it.parameters), self.block(&it.body)),
            K::Call(callee, arguments) => format!("{}({})", self.operand(callee), self.all(arguments)),
            K::HigherOrder(id, arguments) => format!("{}({})", self.operation(id), self.all(arguments)),
            K::Record(record) => {
                let names = self.builder.context.program[record.constructor].field_names;
                let parts = record.fields.iter().zip(record.values).map(|(field, value)| match field {
                    Some((position, _)) => format!("{} = {}", names[*position].text, self.expression(value)),
                    None => format!("..{}", self.expression(value)),
                });
                let parts = parts.collect::<Vec<_>>().join(", ");
                format!("{}({parts})", self.constructor(record.constructor))
            }
            K::Field(field) => format!("{}.{}", self.operand(&field.subject), field.name.text),
            // A hole has to be on one line, and a string that is printed has no line end in it.
            K::Display(_, value) => format!("\"\\{{{}}}\"", self.expression(value).replace('\n', " ")),
            K::Unary(_, operator, only) => format!("{}{}", operator.spelling(), self.operand(only)),
            K::Binary(_, operator, [left, right]) => {
                format!("{} {} {}", self.operand(left), operator.spelling(), self.operand(right))
            }
            K::If([test, then], otherwise) => {
                let test = if matches!(test.kind, K::Binary(..)) { self.expression(test) } else { self.operand(test) };
                let then = self.block(then);
                match otherwise {
                    Some(next @ Expr { kind: K::If(..), .. }) => {
                        format!("if {test} {then} else {}", self.expression(next))
                    }
                    Some(otherwise) => format!("if {test} {then} else {}", self.block(otherwise)),
                    None => format!("if {test} {then}"),
                }
            }
            K::Match(value, arms) => {
                let value = self.operand(value);
                let arms = arms.iter().map(|arm| {
                    let pattern = self.pattern(&arm.pattern);
                    let guard = arm.guard.map(|guard| format!(" if {}", self.expression(guard))).unwrap_or_default();
                    format!("{pattern}{guard} => {}", self.expression(&arm.body))
                });
                format!("match {value} {}", braced(&arms.collect::<Vec<_>>(), ","))
            }
            K::Block(..) => match &self.lines(node)[..] {
                [only] if !only.contains(' ') => only.clone(),
                lines => braced(lines, ";"),
            },
            K::Handler(handler) => self.handler(handler),
            K::Elaboration(elaboration) => self.elaboration(elaboration),
            K::Handle([handler, body]) => self.under("handle", handler, body),
            K::Elab([elaboration, body]) => self.under("elab", elaboration, body),
            K::BareElab(id, body) => {
                let picks = &self.builder.context.program.check_results.elaborations[&id];
                picks.iter().map(|pick| format!("elab[{}] ", self.variable(*pick))).collect::<String>()
                    + &self.expression(body)
            }
            K::Region(body) => format!("region {{ {} }}", self.expression(body)),
            K::Mask(effect, body) => format!("mask[{}] {}", self.effect(effect), self.expression(body)),
        })
    }

    fn under(&mut self, keyword: &str, installed: &Expr<'t>, body: &Expr<'t>) -> String {
        let (installed, body) = (self.expression(installed), self.expression(body));
        let is_long = !installed.contains('\n') && installed.len() > WIDTH / 2;
        format!("{keyword}[{installed}]{}{body}", if is_long { "\n" } else { " " })
    }

    fn claims(&self, claims: Claims) -> String {
        let program = &self.builder.context.program;
        let list = |(word, laws): (&str, &[NamedLaw])| {
            let names: Vec<String> =
                laws.iter().map(|it| self.spelled(program[it.law].module, program[it.law].name)).collect();
            (!names.is_empty()).then(|| format!(" {word} {}", names.join(", ")))
        };
        [("respects", claims.respects), ("given", claims.given)].into_iter().filter_map(list).collect()
    }

    fn handler(&mut self, handler: &Handler<'t>) -> String {
        let parameters = handler.parameters.map(|it| format!("({})", self.patterns(it))).unwrap_or_default();
        let mut clauses = Vec::from_iter(
            handler.on_return.map(|arm| format!("return({}) {}", self.pattern(&arm.pattern), self.block(&arm.body))),
        );
        for clause in handler.clauses {
            self.resumes.extend([(clause.resume, "resume"), (clause.resume_with, "resume_with")]);
            let (name, parameters) = (self.operation(clause.operation), self.patterns(clause.parameters));
            clauses.push(format!("{name}({parameters}) {}", self.block(&clause.body)));
        }
        let depth = if handler.is_shallow { "shallow " } else { "" };
        format!("{depth}handler{parameters}{} {}", self.claims(handler.claims), braced(&clauses, ""))
    }

    fn elaboration(&mut self, elaboration: &Elaboration<'t>) -> String {
        let targets: Vec<String> = elaboration.targets.labels.iter().map(|label| self.effect(label.effect)).collect();
        let clauses = elaboration.clauses.iter().map(|clause| {
            let (name, parameters) = (self.operation(clause.operation), self.patterns(clause.parameters));
            format!("{name}({parameters}) {}", self.block(&clause.body))
        });
        let clauses = braced(&clauses.collect::<Vec<_>>(), "");
        let effects = Vec::from_iter(elaboration.effect_ids().map(|id| self.effect(id))).join(", ");
        format!("elaboration {effects} -> <{}>{} {clauses}", targets.join(", "), self.claims(elaboration.claims))
    }
}
