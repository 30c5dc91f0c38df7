//! Patterns, and `match`.

use hefty_frontend::syntax::lex;

use crate::data::{SHAPES, TEXTS};
use crate::scope::{Kind, Scope};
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
        match (self.program.recipe.has_data && depth <= 2).then(|| self.random.below(8)) {
            Some(0..3) => self.alternatives(scope, type_, depth),
            Some(3) => {
                self.note(Form::As);
                format!("({} as {})", self.shape(scope, type_, depth), self.bind(scope, type_))
            }
            _ => self.shape(scope, type_, depth),
        }
    }

    /// They bind one variable of the first, or none. An alternative that has no place for it is left out.
    fn alternatives(&mut self, scope: &mut Scope, type_: &Type, depth: usize) -> String {
        let (before, mut shared, mut all) = (scope.variables.len(), None, Vec::new());
        for index in 0..2 + self.random.below(3) {
            let mut own = scope.clone();
            let text = if self.random.one_in(6) {
                self.pattern(&mut own, type_, depth + 1)
            } else {
                self.shape(&mut own, type_, depth)
            };
            let bound = &own.variables[before..];
            if index == 0 && !bound.is_empty() && !self.random.one_in(4) {
                shared = Some(self.random.pick(bound));
            }
            let is_alike = |kind: &Kind| matches!((kind, shared.as_ref().map(|it| &it.kind)), (Kind::Value(a), Some(Kind::Value(b))) if a == b);
            let kept = self.random.among(bound.iter().filter(|it| is_alike(&it.kind)), |it| it.key);
            if kept.is_some() != shared.is_some() {
                continue;
            }
            let respelled =
                lex::tokens(&text, 0).map(|(_, span)| match &text[span.start as usize..span.end as usize] {
                    word if kept.is_some_and(|it| it.name == word) => {
                        shared.as_ref().map_or(word, |it| &it.name).to_owned()
                    }
                    word if bound.iter().any(|it| it.name == word) => "_".into(),
                    word @ ("," | "|" | "as") => format!(" {word} "),
                    word => word.into(),
                });
            all.push(respelled.collect::<String>().replace(" , ", ", "));
        }
        if all.len() > 1 {
            self.note(if shared.is_some() { Form::AlternativesThatBind } else { Form::Alternatives });
        }
        scope.variables.extend(shared);
        format!("({})", all.join(" | "))
    }

    fn shape(&mut self, scope: &mut Scope, type_: &Type, depth: usize) -> String {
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
                    None if this.program.recipe.has_data && this.random.one_in(3) => {
                        this.note(Form::Guard);
                        let pattern = this.pattern(&mut scope, &type_, 0);
                        format!("{pattern} if {}", this.expression(&scope, &Type::Bool, 1 + this.share(4)))
                    }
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
