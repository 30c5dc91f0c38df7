//! The types and the effects that a script declares, copied out of the compiler.

use std::rc::Rc;

use hefty_bytecode::{ConstructorId, EffectId, OperationId};
use hefty_frontend::Compiler;
use hefty_frontend::export::{Form, Signature, Signatures, Term};
use hefty_frontend::hefty::{Heap, TypeId};
use hefty_frontend::source::{listed, printable};
use hefty_frontend::syntax::Name;

use super::{Node, Type};
use crate::{Error, ErrorKind};

/// No argument has this number, so such a parameter becomes a new abstract type at each use.
const UNKNOWN: usize = usize::MAX;

/// Each table is indexed by the compiler's numbers.
pub(crate) struct Schema {
    pub types: Vec<Declared>,
    pub constructors: Vec<Constructor>,
    pub effects: Vec<Effect>,
    pub operations: Vec<Rc<Operation>>,
    /// The effect of references and the region of the top level, if the script uses them.
    pub heap: Option<Heap>,
    /// The limit of the heap, which also bounds what is read from it at one time.
    pub most_bytes: usize,
}

pub(crate) struct Declared {
    pub name: String,
    pub role: Role,
    pub parameters: usize,
    is_library: bool,
    constructors: std::ops::Range<u32>,
}

/// Which of the library's types it is, if Rust has a counterpart for it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Plain,
    List,
    Maybe,
    Dict,
    Set,
}

pub(crate) struct Constructor {
    pub name: String,
    pub owner: TypeId,
    /// In terms of its type's parameters.
    pub fields: Vec<Type>,
    /// There is one for each field, or none.
    pub field_names: Vec<String>,
    /// A forged key would open a sealed value at the wrong type, and a forged value of an opaque type could break what
    /// its module relies on.
    pub is_private: bool,
}

pub(crate) struct Effect {
    pub name: String,
    pub is_higher_order: bool,
    is_library: bool,
}

pub(crate) struct Operation {
    pub name: String,
    pub effect: EffectId,
    pub effect_name: String,
    /// All the parameters as one type.
    pub parameters: Type,
    pub result: Type,
    /// How many variables these two need: first those of the effect, and then those that each use chooses.
    pub variables: usize,
}

impl Operation {
    #[inline]
    pub fn is_generic(&self) -> bool {
        self.variables > 0
    }
}

/// The parameters and the result of a constructor or an operation. If its type is too large, nothing fits them.
fn signature(signature: &Option<Signature>, count: usize) -> (Vec<Type>, Type) {
    let whole = signature.as_ref().map(|signature| Type::import(&signature.body, &|_| true));
    match whole.as_ref().map(Type::parts) {
        Some([parameters @ .., _, result]) => (parameters.to_vec(), result.clone()),
        _ => {
            let unknown = Type(Rc::new(Node::Parameter(UNKNOWN)));
            (vec![unknown.clone(); count], unknown)
        }
    }
}

fn variables_in(type_: &Type) -> usize {
    match *type_.0 {
        Node::Parameter(UNKNOWN) => 1,
        Node::Parameter(index) => index + 1,
        _ => type_.parts().iter().map(variables_in).max().unwrap_or(0),
    }
}

impl Schema {
    pub fn new(Compiler { program, sources, .. }: &Compiler, signatures: &Signatures, most_bytes: usize) -> Self {
        let is_library = |name: Name| sources.file(name.span).is_library;
        let types = program.types.iter().map(|it| {
            let role = match it.name.text {
                _ if !is_library(it.name) => Role::Plain,
                "List" => Role::List,
                "Maybe" => Role::Maybe,
                "Dict" => Role::Dict,
                "Set" => Role::Set,
                _ => Role::Plain,
            };
            let (name, parameters, constructors) =
                (it.name.text.to_owned(), it.parameters.len(), it.constructors.clone());
            Declared { name, role, parameters, is_library: is_library(it.name), constructors }
        });
        let types: Vec<Declared> = types.collect();
        let constructors = program.constructors.iter().enumerate().map(|(index, it)| Constructor {
            name: it.name.text.to_owned(),
            owner: it.owner,
            fields: signature(&signatures.constructors[index], it.fields.len()).0,
            field_names: it.field_names.iter().map(|name| name.text.to_owned()).collect(),
            is_private: program.keys.contains(&ConstructorId::new(index)) || program[it.owner].is_opaque(),
        });
        let effects = program.effects.iter().map(|it| Effect {
            name: it.name.text.to_owned(),
            is_higher_order: it.name.is_higher_order(),
            is_library: is_library(it.name),
        });
        let operations = program.operations.iter().zip(&signatures.operations).map(|(it, exported)| {
            let (parameters, result) = signature(exported, it.parameters.len());
            let parameters = Type::packed(&parameters);
            let (name, effect_name) = (it.name.text.to_owned(), program[it.effect].name.text.to_owned());
            let variables = variables_in(&parameters).max(variables_in(&result));
            Rc::new(Operation { name, effect: it.effect, effect_name, parameters, result, variables })
        });
        let (constructors, effects, operations) = (constructors.collect(), effects.collect(), operations.collect());
        Self { types, constructors, effects, operations, heap: program.heap, most_bytes }
    }

    /// The declaration of a type that has been resolved.
    #[inline]
    pub fn declaration(&self, type_: &Type) -> Option<&Declared> {
        if let Some(Form::Named(id)) = type_.form() { Some(&self.types[id.index()]) } else { None }
    }

    #[inline]
    pub fn role(&self, type_: &Type) -> Role {
        self.declaration(type_).map_or(Role::Plain, |declared| declared.role)
    }

    pub fn constructor(&self, type_: &Type, name: &str) -> Option<ConstructorId> {
        let mut all = self.declaration(type_)?.constructors.clone().map(ConstructorId);
        all.find(|id| self.constructors[id.index()].name == name)
    }

    /// The one declared type that passes `test`, at new variables. The script's own come before the library's.
    pub fn only_type(&self, test: impl Fn(&Declared) -> bool) -> Option<Type> {
        let found = (0..self.types.len()).filter(|index| test(&self.types[*index]));
        let &[index] = &preferring_own(found, |index| self.types[index].is_library)[..] else { return None };
        let arguments = (0..self.types[index].parameters).map(|_| Type::new_variable());
        Some(Type::new(Form::Named(TypeId::new(index)), arguments))
    }

    /// `path` is the name of an operation, with or without that of its effect.
    pub fn operation_named(&self, path: &str) -> Result<OperationId, Error> {
        let full = |index: usize| format!("{}::{}", self.operations[index].effect_name, self.operations[index].name);
        let found = (0..self.operations.len()).filter(|it| self.operations[*it].name == path || full(*it) == path);
        let message = match preferring_own(found, |it| self.effects[self.operations[it].effect.index()].is_library)[..]
        {
            [index] => return Ok(OperationId::new(index)),
            [] => format!("the script has no operation `{}`", printable(path)),
            ref several => format!("`{path}` could be {}", listed(several.iter().map(|it| full(*it)), "or")),
        };
        Err(Error::new(ErrorKind::Name, message))
    }
}

fn preferring_own(found: impl Iterator<Item = usize>, is_library: impl Fn(usize) -> bool) -> Vec<usize> {
    let (library, own): (Vec<_>, Vec<_>) = found.partition(|index| is_library(*index));
    if own.is_empty() { library } else { own }
}
