//! The format that the compiler hands to the machine. A [`Unit`] goes into [`verify`], and the state of the frame at
//! each of its instructions comes out.
//!
//! Code works on a stack, of which each call has a frame:
//!
//! ```text
//! | return address | parameters… | captures… | what the code has pushed… |
//! ^ slot 0                                                               ^ height
//! ```
//!
//! Jumps go only forwards, so the height at each instruction is known before it runs. The machine relies on that to
//! name slots outright, and to find the dead ones in a single pass.

mod access;
mod encoding;
mod fault;
mod instruction;
mod listing;
mod literals;
mod print;
mod verify;

pub use access::Access;
pub use encoding::{Encoding, Utf32};
pub use fault::{Fault, Level};
pub use instruction::{Description, Instruction, Operand, Operator, Shape, Test};
pub use literals::{MAX_INT, MIN_INT, quoted};
pub use print::{Lists, Notation, Printer, View};
pub use verify::{FrameState, FrameStates, Invalid, Placement, verify};

/// How many values a prompt holds for its clauses: the parameters, then what the handler captured.
pub const PROMPT_SLOTS: usize = 4;

/// The [`Handler::noun`] of a handler that the program wrote, as opposed to one that the compiler made.
pub const HANDLER: &str = "handler";
/// The noun of a handler that is told of the operations which pass it, and the native function that looks for one.
pub const WATCHER: &str = "watcher";
pub const NEXT_WATCHER: &str = "next_watcher";
/// The noun of the scope that the unwinder opens directly within each handler that it puts back.
pub const FENCE: &str = "fence";

/// Declares small typed indices.
#[macro_export]
macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// A function of this unit.
    FunctionId;
    /// A handler of this unit.
    HandlerId;
    /// A constant of this unit.
    ConstantId;
    /// A native function that this unit names.
    NativeId;
    /// A constructor of this unit or an earlier one.
    ConstructorId;
    /// An effect of this unit or an earlier one.
    EffectId;
    /// An operation of this unit or an earlier one.
    OperationId;
    /// A variable that outlives the unit that sets it.
    GlobalId;
    /// The position of an instruction in its function.
    Label;
    /// A place in the source. The machine only hands it back, in a backtrace.
    SiteId;
}

/// Names that all the units of one machine share. Each unit appends to them.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    pub constructors: Vec<Constructor>,
    pub operations: Vec<Operation>,
    /// How many globals there are.
    pub globals: u32,
}

impl Declarations {
    pub fn extend(&mut self, more: &Declarations) {
        self.constructors.extend_from_slice(&more.constructors);
        self.operations.extend_from_slice(&more.operations);
        self.globals = self.globals.saturating_add(more.globals);
    }

    /// The effect of regions has none.
    pub fn has_operations(&self, effect: EffectId) -> bool {
        self.operations.binary_search_by_key(&effect, |operation| operation.effect).is_ok()
    }
}

#[derive(Clone, Debug)]
pub struct Constructor {
    /// The name as it is printed, such as `Maybe::Just`.
    pub name: String,
    /// How many fields it has.
    pub arity: u32,
    pub notation: Notation,
}

/// An operation of an effect. Those of one effect have consecutive numbers.
#[derive(Clone, Debug)]
pub struct Operation {
    pub name: String,
    pub effect: EffectId,
    pub arity: u32,
}

/// What is compiled and loaded at one time: a program, or one input of a session.
#[derive(Clone, Debug)]
pub struct Unit {
    /// What it adds to the declarations of the units before it.
    pub declarations: Declarations,
    pub constants: Vec<Constant>,
    pub natives: Vec<NativeImport>,
    pub handlers: Vec<Handler>,
    pub functions: Vec<Function>,
    /// The function that running the unit calls.
    pub entry: FunctionId,
    /// Whether the machine may run two neighbouring instructions as one.
    pub fuses: bool,
    /// Whether the machine may compile its functions to native code.
    pub compiles: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    /// A constructor without fields.
    Bare(ConstructorId),
    /// A function without captures.
    Function(FunctionId),
}

/// A function in Rust that the unit calls. Loading finds it by its name and arity.
#[derive(Clone, Debug)]
pub struct NativeImport {
    pub name: String,
    pub arity: u32,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// What the listing and the verifier call it.
    pub name: String,
    /// Where it is in the source.
    pub site: SiteId,
    pub kind: FunctionKind,
    /// How many arguments a call of its closure passes.
    pub parameters: u32,
    /// How many values follow the parameters in the frame. A closure or a prompt supplies them,
    /// and a direct call passes them as arguments.
    pub captures: u32,
    pub code: Vec<Instruction>,
    /// Where each instruction came from in the source.
    pub sites: Vec<SiteId>,
}

impl Function {
    /// How many values the frame starts with, after the return address.
    pub fn inputs(&self) -> u32 {
        self.parameters.saturating_add(self.captures)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// It may do anything but what only a clause may.
    Ordinary,
    /// It never looks at the handlers around it, so a clause may call it in place.
    Quiet,
    /// It starts on top of its operation, so to return is to resume. Its captures are its prompt's slots.
    Clause,
}

/// The clauses of a handler, and the shape of its prompt.
#[derive(Clone, Debug)]
pub struct Handler {
    /// What its value prints as, between angle brackets.
    pub noun: &'static str,
    /// Where it is in the source.
    pub site: SiteId,
    /// Whether a resume goes on without the handler around it.
    pub shallow: bool,
    /// How many of the slots a resume replaces.
    pub parameters: u32,
    /// How many values its prompt holds: the parameters, and then what it captured.
    pub slots: u32,
    /// The function for each operation. It has one for every operation of the effects that it handles.
    pub clauses: Vec<(OperationId, FunctionId)>,
    /// The return clause, which takes the body's result and has the slots as its captures.
    pub on_return: Option<FunctionId>,
    /// If it is a region, the effect by which an `Access` finds it. It then has one parameter, and no clauses.
    pub region: Option<EffectId>,
    /// What `Cleanups` finds in its prompt.
    pub holds: Holds,
}

/// What a prompt holds that has to be cleaned up if the computation around it is abandoned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Holds {
    #[default]
    Nothing,
    /// Its first parameter is the scope of a cleanup.
    Scope,
    /// Its first parameter is what `Cleanups` gave for another computation.
    Cleanups,
    /// Its last parameter is a continuation. Or it is data that starts, at some depth, with a scope, which counts as
    /// being just inside the prompt.
    Continuations,
}

/// A unit with the declarations of every unit up to it, which is all that its indices refer to.
#[derive(Clone, Copy)]
pub struct Scope<'u> {
    pub unit: &'u Unit,
    pub declarations: &'u Declarations,
}

impl<'u> Scope<'u> {
    pub fn function(self, id: FunctionId) -> &'u Function {
        &self.unit.functions[id.index()]
    }

    pub fn handler(self, id: HandlerId) -> &'u Handler {
        &self.unit.handlers[id.index()]
    }

    pub fn operation(self, id: OperationId) -> &'u Operation {
        &self.declarations.operations[id.index()]
    }

    pub fn fields(self, shape: Shape) -> u32 {
        match shape {
            Shape::Tuple(fields) => fields,
            Shape::Constructor(id) => self.declarations.constructors[id.index()].arity,
        }
    }

    /// How many values a `Handle` takes besides its frames: the body's inputs, and the handler.
    pub fn handle_inputs(self, handler: Option<HandlerId>, body: FunctionId) -> u32 {
        self.function(body).inputs() + handler.map_or(1, |id| self.handler(id).slots)
    }
}

/// What the code of a handler value shows of it.
#[derive(Clone, Copy)]
pub struct HandlerFacts {
    /// Every path through every clause ends in a resume, so only its return clause sees a result.
    pub always_resumes: bool,
    /// Some clause may capture its continuation.
    pub captures: bool,
    /// A resume gives it new state.
    pub has_parameters: bool,
    /// Each parameter is a number, a string, a boolean or `()`, and so of a type without variables.
    pub has_scalar_parameters: bool,
}
