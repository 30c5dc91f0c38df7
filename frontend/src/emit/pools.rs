//! What a unit's instructions share: constants, native functions, and the code of `resume_with`.

use hefty_bytecode::{self as bytecode, ConstantId, FunctionId, FunctionKind, Instruction, NativeId, NativeImport};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::core::{Constant, SiteId};
use crate::syntax::Literal;

pub(super) struct Pools<'a> {
    /// Equal constants share an entry, whose key is their kind and their content.
    constants: IndexMap<(u8, u64, &'a str), bytecode::Constant, FxBuildHasher>,
    natives: IndexSet<(&'a str, u32), FxBuildHasher>,
    /// The functions that `resume_with` calls, by their number of parameters.
    resumers: IndexMap<u32, SiteId, FxBuildHasher>,
    first_resumer: usize,
}

impl<'a> Pools<'a> {
    pub fn new(functions: usize) -> Self {
        Self {
            constants: IndexMap::default(),
            natives: IndexSet::default(),
            resumers: IndexMap::default(),
            first_resumer: functions,
        }
    }

    pub fn constant(&mut self, constant: Constant<'a>) -> ConstantId {
        use bytecode::Constant as C;
        let (key, make): (_, &dyn Fn() -> C) = match constant {
            Constant::Literal(Literal::Unit) => ((0, 0, ""), &|| C::Unit),
            Constant::Literal(Literal::Bool(value)) => ((1, value.into(), ""), &move || C::Bool(value)),
            Constant::Literal(Literal::Int(value)) => ((2, value as u64, ""), &move || C::Int(value)),
            Constant::Literal(Literal::Float(value)) => ((3, value.to_bits(), ""), &move || C::Float(value)),
            Constant::Literal(Literal::Text(text)) => ((4, 0, text), &move || C::Text(text.to_owned())),
            Constant::Bare(id) => ((5, id.0.into(), ""), &move || C::Bare(id)),
            Constant::Function(id) => ((6, id.0.into(), ""), &move || C::Function(id)),
        };
        let entry = self.constants.entry(key);
        let id = ConstantId::new(entry.index());
        entry.or_insert_with(make);
        id
    }

    pub fn native(&mut self, name: &'a str, arity: usize) -> NativeId {
        NativeId::new(self.natives.insert_full((name, arity as u32)).0)
    }

    pub fn resumer(&mut self, parameters: usize, site: SiteId) -> FunctionId {
        FunctionId::new(self.first_resumer + self.resumers.insert_full(parameters as u32, site).0)
    }

    pub fn finish(self) -> (Vec<bytecode::Constant>, Vec<NativeImport>, Vec<bytecode::Function>) {
        let natives = self.natives.into_iter().map(|(name, arity)| NativeImport { name: name.to_owned(), arity });
        let resumers = self.resumers.into_iter().map(|(parameters, site)| bytecode::Function {
            name: "resume_with".into(),
            site,
            kind: FunctionKind::Ordinary,
            parameters,
            captures: 1,
            code: vec![Instruction::ResumeWith],
            sites: vec![site],
        });
        (self.constants.into_values().collect(), natives.collect(), resumers.collect())
    }
}
