//! Patterns, and `match`.

use crate::data::{SHAPES, TEXTS};
use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

impl Generator {
    /// A pattern that every value of the type matches.
    pub(super) fn binder(&mut self, scope: &mut Scope, type_: &Type) -> String {
        match (type_, self.random.below(10)) {
            (Type::Tuple(fields), 0..6) => format!("({})", self.binders(scope, fields)),
            (_, 0) if type_.is_data() => "_".into(),
            _ => self.bind(scope, type_),
        }
    }

    pub(super) fn binders(&mut self, scope: &mut Scope, types: &[Type]) -> String {
        types.iter().map(|type_| self.binder(scope, type_)).collect::<Vec<_>>().join(", ")
    }

    fn pattern(&mut self, scope: &mut Scope, type_: &Type, depth: usize) -> String {
        if depth > 2 || depth > 0 && self.random.one_in(2) {
            return self.binder(scope, type_);
        }
        if depth > 0 {
            self.note(Form::NestedPattern);
        }
        let parts = |this: &mut Self, scope: &mut Scope, types: &[Type]| {
            types.iter().map(|type_| this.pattern(scope, type_, depth + 1)).collect::<Vec<_>>().join(", ")
        };
        match type_ {
            Type::Bool => self.random.one_in(2).to_string(),
            Type::Int if self.random.one_in(8) => self.random.pick(&["-1000", "77", "4611686018427387903"]).into(),
            Type::Int => (self.random.below(10) as i64 - 1).to_string(),
            Type::Text => self.random.pick(TEXTS).into(),
            Type::Shape => {
                let (name, fields) = self.random.pick(SHAPES);
                format!("{name}({})", parts(self, scope, fields))
            }
            Type::Container(kind, arguments) if kind.is_printable() => {
                let (name, fields) = self.random.pick(&kind.constructors(arguments));
                format!("{name}({})", parts(self, scope, &fields))
            }
            Type::Tuple(fields) => format!("({})", parts(self, scope, fields)),
            Type::List(item) => {
                let items = vec![(**item).clone(); self.random.below(3)];
                match parts(self, scope, &items) {
                    items if items.is_empty() || self.random.one_in(2) => format!("[{items}]"),
                    items => format!("[{items}, ..{}]", self.binder(scope, type_)),
                }
            }
            _ => self.binder(scope, type_),
        }
    }

    /// A `match` on something, with each arm's body from `body`.
    pub(super) fn arms(&mut self, scope: &Scope, body: impl Fn(&mut Self, &Scope) -> String) -> String {
        let pair = Type::Tuple([self.data_type(1), self.data_type(1)].into());
        let list = Type::List(self.data_type(1).into());
        let type_ = self.random.pick(&[Type::Int, Type::Shape, Type::Shape, Type::Text, pair.clone(), pair, list]);
        let value = self.expression(scope, &type_, 1 + self.share(4));
        let count = self.random.pick(&[1, 1, 2, 2, 3, 4, 8]);
        let is_complete = type_ == Type::Shape && self.random.one_in(4);
        self.note(if count >= 4 || is_complete { Form::WideMatch } else { Form::Match });
        let mut arms = String::new();
        for index in 0..count + if is_complete { SHAPES.len() } else { 1 } {
            // Only the arms that the match needs in order to cover its type survive without fuel.
            let fuel = if index < 3 { self.node.fuel } else { 1 };
            arms += &self.child(fuel, |this| {
                let mut scope = scope.clone();
                let pattern = match index.checked_sub(count) {
                    None if this.node.fuel == 0 => return String::new(),
                    None => this.pattern(&mut scope, &type_, 0),
                    Some(index) if is_complete => {
                        format!("{}({})", SHAPES[index].0, this.binders(&mut scope, SHAPES[index].1))
                    }
                    Some(_) => this.binder(&mut scope, &type_),
                };
                format!("{pattern} => {},\n", body(this, &scope))
            });
        }
        format!("match {value} {{\n{arms}}}")
    }
}
