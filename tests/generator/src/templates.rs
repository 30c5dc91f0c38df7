//! Fills the holes in a piece of source text. A hole stands between backticks, and is one of these:
//!
//! | Hole | Becomes |
//! |---|---|
//! | `[a]`, `fn(s) Bool`, `Maybe[Int]` | An expression of that type. A function has the row of its hole. |
//! | `Cell[s], Catch!: a` | The same under more handlers, and likely to perform the first effect. |
//! | `=3\|40` | One of these texts. |
//!
//! The variables `a` and `b` stand for any data, and `s` for a simple type. No hole sees the variables of its
//! template, and none may stand in a handler's clause, which would hide `resume`.

use std::collections::BTreeMap;

use crate::Generator;
use crate::containers::Container;
use crate::scope::Scope;
use crate::types::{Label, Row, Type};

/// What the type variables of one template stand for.
type Bindings = BTreeMap<char, Type>;

/// A type as a template writes it. The name of a list is `[`, and that of a tuple `(`.
struct Notation<'t> {
    name: &'t str,
    parts: Vec<Notation<'t>>,
}

impl<'t> Notation<'t> {
    /// Takes one from the start of `text`.
    fn read(text: &mut &'t str) -> Self {
        *text = text.trim_start_matches([',', ' ']);
        let length = text.find(|it: char| !it.is_alphabetic() && it != '!').unwrap_or(text.len());
        let (name, mut parts) = (&text[..length.max(1)], Vec::new());
        *text = &text[length..];
        if let Some(inside) = text.strip_prefix(['[', '(']) {
            *text = inside;
            while !text.starts_with([']', ')']) {
                parts.push(Self::read(text));
            }
            *text = &text[1..];
        }
        if name == "fn" {
            parts.push(Self::read(text));
        }
        Self { name, parts }
    }

    fn container(&self) -> Option<Container> {
        let all = [Container::Maybe, Container::Result, Container::Dict, Container::Set];
        all.into_iter().find(|kind| kind.name().split("::").nth(1) == Some(self.name))
    }

    fn plain(&self) -> Option<Type> {
        Some(match self.name {
            "Int" => Type::Int,
            "Bool" => Type::Bool,
            "String" => Type::Text,
            "(" if self.parts.is_empty() => Type::Unit,
            _ => return None,
        })
    }

    /// Whether some meaning of its variables makes it `goal`. Those that it finds go into `bindings`.
    fn fits(&self, goal: &Type, bindings: &mut Bindings) -> bool {
        let mut all = |types: &[Type]| {
            self.parts.len() == types.len() && self.parts.iter().zip(types).all(|(own, it)| own.fits(it, bindings))
        };
        match (self.name, goal) {
            ("[", Type::List(item)) => all(std::slice::from_ref(item)),
            ("(", Type::Tuple(fields)) => all(fields),
            (_, Type::Container(kind, arguments)) if self.container() == Some(*kind) => all(arguments),
            ("a" | "b", _) | ("s", Type::Int | Type::Bool | Type::Text | Type::Unit) if goal.is_data() => {
                bindings.entry(self.variable()).or_insert_with(|| goal.clone()) == goal
            }
            _ => self.plain().as_ref() == Some(goal),
        }
    }

    fn variable(&self) -> char {
        self.name.as_bytes()[0].into()
    }
}

pub fn can_give(mut result: &str, goal: &Type) -> bool {
    Notation::read(&mut result).fits(goal, &mut Bindings::new())
}

impl Generator {
    /// An expression of the type `goal`, from a template of the type `result`.
    pub(super) fn filled(&mut self, scope: &Scope, goal: &Type, template: &str, mut result: &str) -> String {
        let (result, mut bindings) = (Notation::read(&mut result), Bindings::new());
        result.fits(goal, &mut bindings);
        let holes = template.split('`').skip(1).step_by(2).filter(|hole| !hole.starts_with('=')).count();
        let (fuel, mut text) = (self.share(holes), String::from("("));
        for (index, piece) in template.split('`').enumerate() {
            match (piece.strip_prefix('='), piece.split_once(':')) {
                _ if index % 2 == 0 => text += piece,
                (Some(choices), _) => text += self.random.pick(&choices.split('|').collect::<Vec<_>>()),
                (_, Some((labels, type_))) => text += &self.hole(scope, labels, type_, fuel.max(1), &mut bindings),
                (_, None) => text += &self.hole(scope, "", piece, fuel, &mut bindings),
            }
        }
        let result = self.meaning(&result, &scope.row, &mut bindings);
        self.converted(scope, text + ")", &result, goal)
    }

    fn hole(
        &mut self,
        scope: &Scope,
        mut around: &str,
        mut type_: &str,
        fuel: usize,
        bindings: &mut Bindings,
    ) -> String {
        let mut labels = Vec::new();
        while !around.is_empty() {
            let Notation { name, parts } = Notation::read(&mut around);
            let effect = self.library_effect(name);
            let argument = match parts.first() {
                Some(argument) => Some(self.meaning(argument, &scope.row, bindings)),
                None => self.effects[effect].is_generic.then(|| Type::Rigid(self.serial())),
            };
            labels.push(Label { effect, argument });
        }
        let inside = scope.within(&scope.row.with(&labels));
        let type_ = self.meaning(&Notation::read(&mut type_), &inside.row, bindings);
        match labels.first() {
            Some(label) if !type_.has_row() && !self.random.one_in(4) => {
                self.performing(&inside, label.effect, &type_, fuel)
            }
            _ => self.expression(&inside, &type_, fuel),
        }
    }

    fn meaning(&mut self, notation: &Notation, row: &Row, bindings: &mut Bindings) -> Type {
        let parts: Vec<Type> = notation.parts.iter().map(|part| self.meaning(part, row, bindings)).collect();
        match (notation.name, &parts[..], notation.container()) {
            ("a" | "b", ..) => bindings.entry(notation.variable()).or_insert_with(|| self.data_type(1)).clone(),
            ("s", ..) => bindings.entry('s').or_insert_with(|| self.simple_type()).clone(),
            ("[", [item], _) => Type::List(item.clone().into()),
            ("(", [_, ..], _) => Type::Tuple(parts.into()),
            ("fn", [parameters @ .., result], _) => Type::function(parameters.into(), row, result),
            (.., Some(kind)) => Type::Container(kind, parts.into()),
            (name, ..) => notation.plain().unwrap_or_else(|| panic!("a template names the unknown type `{name}`")),
        }
    }
}
