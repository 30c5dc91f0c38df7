//! Literals and operators, and the glue that lets every value bear on the program's result.

use crate::expressions::digest;
use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

pub const TEXTS: &[&str] =
    &[r#""""#, r#""a""#, r#""b""#, r#""ab""#, r#""é\n""#, r#""a string that is too long to be small""#];

/// With characters of every width in UTF-8, white space beyond ASCII, and letters whose capitals are longer.
const WIDE_TEXTS: &[&str] = &[
    r#""λ""#,
    r#""🦀""#,
    r#""aé→🦀b""#,
    r#"" \t straße, İ and ΟΔΟΣ \n""#,
    r#""　語 a　""#,
    r#""a line of plain text that is long enough to be sliced,\r\nwith one é in it, and 12 digits\n""#,
];

/// The constructors of the prelude's `Shape`.
pub const SHAPES: &[(&str, &[Type])] = &[
    ("Dot", &[]),
    ("Line", &[Type::Int]),
    ("Blank", &[]),
    ("Fork", &[Type::Shape, Type::Shape]),
    ("Tag", &[Type::Text, Type::Bool]),
    ("Wide", &[Type::Int, Type::Int, Type::Bool, Type::Int, Type::Int, Type::Shape]),
];

impl Generator {
    pub(super) fn leaf(&mut self, scope: &Scope, goal: &Type) -> String {
        let variable = self.random.among(scope.values(goal), |variable| variable.key);
        if let Some(variable) = variable.filter(|_| !self.random.one_in(4) || matches!(goal, Type::Rigid(_))) {
            return variable.name.clone();
        }
        match goal {
            Type::Unit => "()".into(),
            Type::Bool => self.random.one_in(2).to_string(),
            Type::Int if self.may_fail && self.random.one_in(8) => {
                self.random.pick(&["4611686018427387903", "(-4611686018427387904)", "2147483648", "(-1)"]).into()
            }
            Type::Int => (self.random.below(12) as i64 - 2).to_string(),
            Type::Float => self.random.pick(&["0.0", "0.5", "-1.25", "3.0", "1.0e300", "-0.0"]).into(),
            Type::Text if self.has_library && self.random.one_in(2) => self.random.pick(WIDE_TEXTS).into(),
            Type::Text => self.random.pick(TEXTS).into(),
            Type::Shape => self.random.pick(&["Dot()", "Blank()", "Line(1)"]).into(),
            Type::List(item) if self.has_library && self.random.one_in(2) => {
                format!("[{}]", self.arguments(scope, &vec![(**item).clone(); 3]))
            }
            Type::List(_) => "[]".into(),
            Type::Container(kind, arguments) => self.container(scope, *kind, arguments),
            Type::Row(_) | Type::Global => unreachable!("no value has a row or a region as its type"),
            Type::Tuple(fields) => format!("({})", self.arguments(scope, fields)),
            Type::Function(signature) => self.closure(scope, signature),
            Type::Rigid(_) => unreachable!("a clause asks for a rigid type only if it has a value of it"),
        }
    }

    pub(super) fn construction(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let operands = |this: &mut Self, type_: &Type| [(); 2].map(|()| this.expression(scope, type_, this.share(2)));
        let order = self.random.pick(&["<", "<=", ">", ">=", "==", "!="]);
        let arithmetic = self.random.pick(&["+", "-", "*", "/", "%"]);
        Some(match (goal, self.random.below(8)) {
            (Type::Rigid(_) | Type::Global | Type::Row(_), _) => return None,
            (Type::Function(signature), _) => self.closure(scope, signature),
            (_, 0) => format!("hide({})", self.expression(scope, goal, self.share(1))),
            (Type::Unit, _) => self.trace(scope)?,
            (Type::Int, 1) => format!("(-({}))", self.expression(scope, goal, self.share(1))),
            (Type::Int, 2 | 3) => {
                let type_ = self.data_type(2);
                let value = self.expression(scope, &type_, self.share(1));
                self.number(value, &type_)
            }
            (Type::Int, _) => {
                let [left, right] = operands(self, goal);
                match arithmetic {
                    "*" if !self.may_fail => format!("({left} * {right} % 1009)"),
                    "/" | "%" if !self.may_fail => format!("({left} {arithmetic} ({right} * 2 + 1))"),
                    _ => format!("({left} {arithmetic} {right})"),
                }
            }
            (Type::Bool, 1) => format!("(!{})", self.expression(scope, goal, self.share(1))),
            (Type::Bool, 2) => format!("({})", operands(self, goal).join(self.random.pick(&[" && ", " || "]))),
            (Type::Bool, 3) => {
                let type_ = self.data_type(2);
                format!("({})", operands(self, &type_).join(self.random.pick(&[" == ", " != "])))
            }
            (Type::Bool, 4) | (Type::Float, _) => {
                self.note(Form::Floats);
                let [left, right] = operands(self, &Type::Float);
                format!("(real({left}) {} {right})", if *goal == Type::Bool { order } else { arithmetic })
            }
            (Type::Bool, _) => format!("({})", operands(self, &Type::Int).join(&format!(" {order} "))),
            (Type::Text, 1..4) if self.has_std => {
                format!("{}({})", self.random.pick(&["take", "drop"]), self.arguments(scope, &[Type::Int, Type::Text]))
            }
            (Type::Text, _) => format!("({})", operands(self, goal).join(" ++ ")),
            (Type::Shape, _) => {
                let (name, fields) = self.random.pick(SHAPES);
                format!("{name}({})", self.arguments(scope, fields))
            }
            (Type::List(item), 1..4) => {
                let first = self.expression(scope, item, self.share(2));
                format!("[{first}, ..{}]", self.expression(scope, goal, self.share(2)))
            }
            (Type::List(item), count) => format!("[{}]", self.arguments(scope, &vec![(**item).clone(); count - 3])),
            (Type::Container(kind, arguments), _) => self.container(scope, *kind, arguments),
            (Type::Tuple(fields), _) => format!("({})", self.arguments(scope, fields)),
        })
    }

    /// An `Int` that depends on `value`.
    pub(super) fn number(&mut self, value: String, type_: &Type) -> String {
        match type_ {
            Type::Int => value,
            Type::Bool => format!("if {value} {{ 1 }} else {{ 2 }}"),
            Type::Float => format!("if {value} < 0.75 {{ 1 }} else {{ 2 }}"),
            Type::Text if self.has_library => format!("probe({value})"),
            Type::Text if self.has_std => format!("length({value})"),
            Type::Text => format!("rank({value})"),
            Type::Shape => format!("weigh({value})"),
            Type::List(item) => {
                let name = self.name("x");
                let first = self.number(name.clone(), item);
                format!("match {value} {{ [] => 0, [{name}, ..rest] => {first} + count(rest) }}")
            }
            Type::Tuple(fields) => {
                let names: Vec<String> = fields.iter().map(|_| self.name("x")).collect();
                let parts = names.iter().zip(&**fields).map(|(name, field)| self.number(name.clone(), field));
                format!("{{ let ({}) = {value}; {} }}", names.join(", "), digest(&parts.collect::<Vec<_>>()))
            }
            Type::Container(kind, arguments) => self.container_number(value, *kind, arguments),
            Type::Unit | Type::Rigid(_) | Type::Global | Type::Function(_) | Type::Row(_) => {
                format!("{{ {value}; 1 }}")
            }
        }
    }

    /// An expression of the type `goal` that evaluates `value`, and depends on it.
    pub(super) fn converted(&mut self, scope: &Scope, value: String, type_: &Type, goal: &Type) -> String {
        if type_ == goal {
            return value;
        }
        let number = self.number(value, type_);
        match goal {
            Type::Int => number,
            Type::Unit if scope.row.of(super::effects::TRACE).next().is_some() => format!("trace({number})"),
            Type::Unit => format!("{{ {number}; () }}"),
            Type::Bool => format!("({number} % 2 == 0)"),
            Type::Text if self.has_std => format!("show_int({number})"),
            _ => {
                let [even, odd] = [(); 2].map(|()| self.expression(scope, goal, 0));
                format!("if {number} % 2 == 0 {{ {even} }} else {{ {odd} }}")
            }
        }
    }

    /// Evaluates both, in order, and depends on both where the type allows it.
    pub(super) fn combined(&mut self, first: String, second: String, goal: &Type) -> String {
        match goal {
            Type::Int if self.random.one_in(2) => format!("mix({first}, {second})"),
            Type::Int => format!("({first} - {second})"),
            Type::Bool => format!("({first} != {second})"),
            Type::Text => format!("({first} ++ {second})"),
            Type::Unit => format!("{{\n{first};\n{second}\n}}"),
            _ => {
                let [a, b] = [(); 2].map(|()| self.name("x"));
                let number = self.number(b.clone(), goal);
                format!(
                    "{{\nlet {a} = {first};\nlet {b} = {second};\nif {number} % 2 == 0 {{ {a} }} else {{ {b} }}\n}}"
                )
            }
        }
    }
}
