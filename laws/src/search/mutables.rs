//! The references, arrays and tables of an instance. They all belong to the global region, and are made before the
//! rest of the instance runs, so to mention one performs nothing.

use super::build::{Builder, Typed, pattern};
use crate::context::LawContext;
use crate::state::Accessors;
use crate::types::{Form, Type, Unifier};
use hefty_frontend::hefty::{Expr, ExprKind, PatternKind, VariableId};

/// The program's own references, arrays and tables that `roots` need, and that any code at its end could use.
pub(super) fn of_program(context: &LawContext, roots: Vec<VariableId>) -> Vec<VariableId> {
    let needed =
        context.needed_by(roots).into_iter().flat_map(|index| context.declarations[index].bindings.variables());
    let is_mutable = |id| context.signatures.variables.get(&id).and_then(|it| context.accessors_of(&it.body)).is_some();
    needed.filter(|id| context.visible.contains_key(id) && is_mutable(*id)).collect()
}

impl<'t> Builder<'t> {
    /// Starts an instance whose types have their variables in `unifier`.
    pub fn start(&mut self, unifier: &Unifier) {
        self.unifier = unifier.clone();
        for id in &self.shared.mutables {
            self.mutables.push((*id, self.unifier.instance(&self.context.signatures.variables[id])));
        }
    }

    /// The type of one of the library's accessors, for `mutable` as its first argument or else as its result.
    fn accessor_type(&mut self, accessor: VariableId, mutable: &Type) -> Option<Type> {
        let type_ = self.unifier.instance(self.context.signatures.variables.get(&accessor)?);
        let (parameters, _, result) = type_.function()?;
        let own = [parameters.first()?, result].into_iter().find(|it| it.form == mutable.form)?;
        self.unifier.unify(own, mutable).then_some(type_)
    }

    /// Mentions one that is there already, so that a write may be seen elsewhere, or else a new one.
    pub(super) fn mutable(&mut self, type_: &Type, accessors: Accessors, depth: i32) -> Option<Expr<'t>> {
        let mut fitting = self.mutables.clone();
        fitting.retain(|(_, own)| self.unifier.clone().unify(own, type_));
        if let Some((id, own)) = self.random.one_of(&fitting).filter(|_| !self.random.chance(25)) {
            self.unifier.unify(&own, type_);
            return Some(self.mention(id));
        }
        let (maker, locals) = (self.accessor_type(accessors.make, type_)?, std::mem::take(&mut self.locals));
        let arguments = self.under(Vec::new(), |this| this.values(maker.function()?.0, depth - 1));
        self.locals = locals;
        let (made, id) = (self.call(ExprKind::Variable(accessors.make), &arguments?), self.variable());
        self.makings.push(self.binding(pattern(PatternKind::Variable(id)), made));
        self.mutables.push((id, type_.clone()));
        Some(self.mention(id))
    }

    /// The reads and writes that the code being built may call, each with its type.
    pub(super) fn accesses(&mut self) -> Vec<(VariableId, Type)> {
        let context = self.context;
        if !self.ambient.iter().any(|label| context.is_heap_label(label)) {
            return Vec::new();
        }
        let types = self.mutables.iter().chain(&self.locals).map(|(_, type_)| self.unifier.resolve(type_));
        let mut types: Vec<Type> = types.filter(|it| context.accessors_of(it).is_some()).collect();
        // A computation may use a reference that nothing else here knows of.
        let new = context.accessors.first().map(|it| self.unifier.instance(&context.signatures.variables[&it.make]));
        types.extend(new.as_ref().and_then(Type::function).map(|(.., made)| made.clone()));
        let mut accesses = Vec::new();
        for type_ in types {
            for accessor in context.accessors_of(&type_).into_iter().flat_map(|it| [it.read, it.write]) {
                accesses.extend(self.accessor_type(accessor, &type_).map(|type_| (accessor, type_)));
            }
        }
        accesses
    }

    /// Reads all that `whole` holds, if it is a reference, an array or a table.
    pub(super) fn contents(&mut self, whole: &Typed<'t>) -> Option<Typed<'t>> {
        let type_ = self.unifier.resolve(&whole.type_);
        let read = self.context.accessors_of(&type_)?.read;
        let type_ = self.accessor_type(read, &type_)?.function()?.2.clone();
        Some(Typed { code: self.call(ExprKind::Variable(read), &[whole.code]), type_: self.unifier.resolve(&type_) })
    }

    /// Gives the result of `body` together with the data that it leaves in the references, arrays and tables.
    pub fn with_contents(&mut self, body: Typed<'t>) -> Typed<'t> {
        let mut fields = vec![body];
        for (id, type_) in self.mutables.clone() {
            let code = self.mention(id);
            fields.extend(self.contents(&Typed { code, type_ }).filter(|it| self.context.is_data(&it.type_)));
        }
        let (codes, types): (Vec<_>, Vec<_>) = fields.iter().map(|it| (it.code, it.type_.clone())).unzip();
        match fields.len() {
            1 => fields.remove(0),
            _ => Typed { code: self.tuple(&codes), type_: Type::new(Form::Tuple, types) },
        }
    }

    /// Ends an instance: `body` comes after the making of all that it mentions.
    pub fn finish(&mut self, body: Typed<'t>) -> Typed<'t> {
        let makings = std::mem::take(&mut self.makings);
        Typed { code: self.block(&makings, body.code), ..body }
    }
}
