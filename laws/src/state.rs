//! What the law checker knows of a program's references, arrays and tables.

use std::collections::BTreeSet;

use crate::context::LawContext;
use crate::types::{Form, Type};
use hefty_frontend::hefty::{Declaration, EffectId, Liveness, VariableId};

/// For each module of mutable things, the names of its functions in the order of [`Accessors`].
const MODULES: [(&str, [&str; 3]); 3] = [
    ("ref::", ["new", "get", "set"]),
    ("array::", ["from_list", "to_list", "push"]),
    ("table::", ["from_list", "to_list", "set"]),
];

/// The library's functions by which the search uses one type of mutable things. None of them can fail on data.
#[derive(Clone, Copy)]
pub(crate) struct Accessors {
    type_: Form,
    pub make: VariableId,
    /// Gives all that its argument holds.
    pub read: VariableId,
    pub write: VariableId,
}

impl Accessors {
    pub fn all(self) -> [VariableId; 3] {
        [self.make, self.read, self.write]
    }
}

/// Whether running it does more than make a function, a handler or a constant.
fn runs(declaration: &Declaration) -> bool {
    declaration.is_root() && declaration.bindings.bindings().iter().any(|binding| !binding.value.is_value())
}

impl LawContext<'_> {
    pub(crate) fn is_heap(&self, effect: EffectId) -> bool {
        self.program.heap.is_some_and(|heap| heap.effect == effect)
    }

    pub(crate) fn is_heap_label(&self, label: &Type) -> bool {
        label.effect().is_some_and(|effect| self.is_heap(effect))
    }

    /// Finds those of the modules that the program has loaded.
    pub(crate) fn find_accessors(&self) -> Vec<Accessors> {
        let of_module = |(module, names): (&str, [&str; 3])| {
            let own = || self.declarations.iter().filter(|it| it.is_library && it.is_public && it.module == module);
            let named =
                |name| own().flat_map(|it| it.bindings.variables()).find(|id| self.program[*id].name.text == name);
            let [make, read, write] = names.map(named);
            let (.., made) = self.signatures.variables.get(&make?)?.body.function()?;
            Some(Accessors { type_: made.form, make: make?, read: read?, write: write? })
        };
        MODULES.into_iter().filter_map(of_module).collect()
    }

    /// The functions for `it`, if it is the type of a reference, an array or a table.
    pub(crate) fn accessors_of(&self, it: &Type) -> Option<Accessors> {
        self.accessors.iter().copied().find(|accessors| accessors.type_ == it.form)
    }

    /// The program's own declarations that may write to what `needed` keep in the global region. Nothing has to
    /// mention such a declaration for its writes to matter.
    pub(crate) fn writers_for(&self, needed: &BTreeSet<usize>) -> BTreeSet<usize> {
        let is_of_state = |it: &Declaration| it.is_library && MODULES.iter().any(|(module, _)| it.module == *module);
        let makers = self.running_users(|index| is_of_state(&self.declarations[index]));
        let (mut needed, mut writers) = (needed.clone(), BTreeSet::new());
        loop {
            let more = self.running_users(|index| needed.contains(&index) && makers.contains(&index));
            if more == writers {
                return writers;
            }
            needed.extend(Liveness::needed(self.declarations, more.iter().copied()));
            writers = more;
        }
    }

    /// The declarations that run, and that pass `test` or need one that does.
    fn running_users(&self, test: impl Fn(usize) -> bool) -> BTreeSet<usize> {
        let mut users = BTreeSet::new();
        for (index, declaration) in self.declarations.iter().enumerate() {
            if test(index) || declaration.uses.declarations.iter().any(|used| users.contains(used)) {
                users.insert(index);
            }
        }
        users.into_iter().filter(|index| runs(&self.declarations[*index])).collect()
    }
}
