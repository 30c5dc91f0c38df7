//! Finds the library's function that was meant, when one of the same name or nearly is given the wrong type.

use crate::hefty::{Expr, ExprKind, TypeId, VariableId};
use crate::types::Checker;
use crate::types::term::Type;

/// The library tells functions for different types apart by these endings, or by their modules.
fn stem(name: &str) -> &str {
    ["_list", "_float", "_int", "_bool", "_maybe"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

/// What `float` has a counterpart of. It is loaded only once it is named, so it cannot be searched.
const ALSO_FOR_FLOATS: [&str; 5] = ["abs", "min", "max", "pow", "show_int"];

impl<'a> Checker<'_, 'a> {
    /// A path to a function of the library that is named like `callee`, and takes `found` at `index`.
    pub(super) fn namesake(&mut self, callee: &Expr, index: usize, found: Type<'a>) -> Option<String> {
        let ExprKind::Variable(callee) = callee.kind else { return None };
        let program = self.program;
        let name = program[callee].name.text;
        if !program.offered.contains(&callee) {
            return None;
        }
        if self.store.resolve(found).is(TypeId::FLOAT) && ALSO_FOR_FLOATS.contains(&name) {
            return Some(format!("float::{}_float", stem(name)));
        }
        let arity = self.schemes[callee.index()].body.function()?.parameters.len();
        let mut others =
            program.offered.iter().filter(|id| **id != callee && stem(program[**id].name.text) == stem(name));
        let other = others.find(|id| self.takes(**id, arity, index, found))?;
        Some(format!("{}{}", program.declarations[program[*other].declaration?].module, program[*other].name.text))
    }

    /// Whether `function` is meant for `found`, which a parameter of any type does not show.
    fn takes(&mut self, function: VariableId, arity: usize, index: usize, found: Type<'a>) -> bool {
        let checkpoint = self.store.checkpoint();
        let instance = self.store.instantiate(self.schemes[function.index()]).ok().and_then(Type::function);
        let parameter = instance.filter(|it| it.parameters.len() == arity).map(|it| it.parameters[index]);
        let fits = parameter.is_some_and(|it| it.variable().is_none() && self.store.unify(found, it).is_ok());
        self.store.roll_back(checkpoint);
        fits
    }
}
