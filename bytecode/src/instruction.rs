//! Every instruction, listed once. The verifier, the listing and the manual read this table.

use crate::{
    Access, ConstantId, ConstructorId, EffectId, FunctionId, GlobalId, HandlerId, Label, NativeId, OperationId, Scope,
};

/// Where an instruction finds a value. Naming a slot or a constant fuses its push into the
/// instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// Popped. Of two, the later operand is the higher.
    Top,
    Slot(u32),
    Constant(ConstantId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
    FloatModulo,
    Concatenate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Equal,
    Less,
    LessOrEqual,
    FloatLess,
    FloatLessOrEqual,
    FloatGreater,
    FloatGreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Tuple(u32),
    Constructor(ConstructorId),
}

/// One argument of an instruction, whatever its type.
#[derive(Clone, Copy, Debug)]
pub enum Argument<'i> {
    Count(u32),
    Flag(bool),
    Operand(Operand),
    Operator(Operator),
    Test(Test),
    Access(Access),
    Shape(Shape),
    Constructor(ConstructorId),
    Function(FunctionId),
    Handler(Option<HandlerId>),
    Native(NativeId),
    Effect(EffectId),
    Operation(OperationId),
    Global(GlobalId),
    Labels(&'i [Label]),
}

macro_rules! arguments {
    ($($type:ty => |$it:ident| $argument:expr;)*) => {$(
        impl<'i> From<&'i $type> for Argument<'i> {
            fn from($it: &'i $type) -> Self {
                $argument
            }
        }
    )*};
}

arguments! {
    u32 => |it| Self::Count(*it);
    bool => |it| Self::Flag(*it);
    Operand => |it| Self::Operand(*it);
    Operator => |it| Self::Operator(*it);
    Test => |it| Self::Test(*it);
    Access => |it| Self::Access(*it);
    Shape => |it| Self::Shape(*it);
    ConstructorId => |it| Self::Constructor(*it);
    FunctionId => |it| Self::Function(*it);
    HandlerId => |it| Self::Handler(Some(*it));
    Option<HandlerId> => |it| Self::Handler(*it);
    NativeId => |it| Self::Native(*it);
    EffectId => |it| Self::Effect(*it);
    OperationId => |it| Self::Operation(*it);
    GlobalId => |it| Self::Global(*it);
    Label => |it| Self::Labels(std::slice::from_ref(it));
    Vec<Label> => |it| Self::Labels(it);
}

/// An instruction's row in the manual.
pub struct Description {
    pub name: &'static str,
    pub arguments: &'static [&'static str],
    pub meaning: &'static str,
}

macro_rules! instructions {
    (in $scope:ident; $(
        $(#[doc = $doc:literal])+
        $name:ident $({ $($field:ident: $type:ty),* })? pops $pops:expr, pushes $pushes:expr;
    )*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub enum Instruction {
            $($(#[doc = $doc])+ $name $({ $($field: $type),* })?,)*
        }

        impl Instruction {
            pub const TABLE: &[Description] = &[$(Description {
                name: stringify!($name),
                arguments: &[$($(stringify!($field)),*)?],
                meaning: concat!($($doc),+),
            }),*];

            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)*
                }
            }

            pub fn each_argument<'i>(&'i self, mut visit: impl FnMut(Argument<'i>)) {
                match self {
                    $(Self::$name $({ $($field),* })? => { $($(visit($field.into());)*)? })*
                }
            }

            /// What it pops beneath its `Top` operands, and what it pushes if it does not jump.
            #[allow(unused_variables)]
            pub fn stack_effect(&self, $scope: Scope) -> (u32, u32) {
                match self {
                    $(Self::$name $({ $($field),* })? => ($pops, $pushes),)*
                }
            }
        }
    };
}

instructions! {
    in scope;

    /// Pushes `value`.
    Push { value: Operand } pops 0, pushes 1;
    /// Drops the top `count` values.
    Pop { count: u32 } pops *count, pushes 0;
    /// Drops the `count` values beneath the top one.
    Slide { count: u32 } pops count.saturating_add(1), pushes 1;
    /// Overwrites `slot` of the frame with `value`.
    Store { slot: u32, value: Operand } pops 0, pushes 0;
    /// Pushes the value of `global`.
    GetGlobal { global: GlobalId } pops 0, pushes 1;
    /// Sets `global` to `value`.
    SetGlobal { global: GlobalId, value: Operand } pops 0, pushes 0;
    /// Pushes the result of `operator` on `left` and `right`.
    Compute { operator: Operator, left: Operand, right: Operand } pops 0, pushes 1;
    /// Replaces the arguments of `native` with its result.
    CallNative { native: NativeId } pops scope.unit.natives[native.index()].arity, pushes 1;

    /// Replaces the fields of `shape` with a value of that shape.
    Construct { shape: Shape } pops scope.fields(*shape), pushes 1;
    /// Pushes every field of `value`, which has `shape`.
    Unpack { value: Operand, shape: Shape } pops 0, pushes scope.fields(*shape);
    /// Pushes the field at `index` of `value`, which has `shape`.
    Field { value: Operand, shape: Shape, index: u32 } pops 0, pushes 1;
    /// Replaces the captures of `function` with a closure.
    Close { function: FunctionId } pops scope.function(*function).captures, pushes 1;

    /// Goes on at `target`.
    Jump { target: Label } pops 0, pushes 0;
    /// Goes on at `target` if the outcome of `test` on `left` and `right` is `when`.
    Branch { test: Test, left: Operand, right: Operand, when: bool, target: Label } pops 0, pushes 0;
    /// Goes on at `target` unless `value` was made by `constructor`.
    Expect { value: Operand, constructor: ConstructorId, target: Label } pops 0, pushes 0;
    /// Goes on at the target for the constructor of `value`, counted from `first`.
    Switch { value: Operand, first: ConstructorId, targets: Vec<Label> } pops 0, pushes 0;
    /// Starts the function again, on the values now in its first slots.
    Repeat pops 0, pushes 0;

    /// Pushes the slot for the return address of a call.
    Frame pops 0, pushes 1;
    /// Calls `function` on the frame and the inputs at the top.
    Call { function: FunctionId } pops scope.function(*function).inputs() + 1, pushes 1;
    /// Leaves for `function`, on the inputs at the top.
    TailCall { function: FunctionId } pops scope.function(*function).inputs(), pushes 0;
    /// Calls the closure or continuation beneath the top `arguments` values.
    Apply { arguments: u32 } pops arguments.saturating_add(1), pushes 1;
    /// Leaves for the closure or continuation beneath the top `arguments` values.
    TailApply { arguments: u32 } pops arguments.saturating_add(1), pushes 0;
    /// Gives `value` to the caller. From a clause that is still in place, that resumes.
    Return { value: Operand } pops 0, pushes 0;

    /// Replaces the slots of `handler` with a handler value.
    MakeHandler { handler: HandlerId } pops scope.handler(*handler).slots, pushes 1;
    /// Calls `body` under a new prompt. It takes two frames, the inputs of `body`, and then the
    /// slots of `handler` or, without one, a handler value.
    Handle { handler: Option<HandlerId>, body: FunctionId } pops scope.handle_inputs(*handler, *body) + 2, pushes 1;
    /// Leaves for `body` under a new prompt. It takes what `Handle` does, but for the frames.
    TailHandle { handler: Option<HandlerId>, body: FunctionId } pops scope.handle_inputs(*handler, *body), pushes 0;
    /// Calls the nearest clause for `operation` on the frame and the arguments at the top.
    Perform { operation: OperationId } pops scope.operation(*operation).arity + 1, pushes 1;
    /// Leaves for the nearest clause for `operation`, on the arguments at the top.
    TailPerform { operation: OperationId } pops scope.operation(*operation).arity, pushes 0;
    /// Hides the nearest handler of `effect`, or with `behind` the second nearest.
    Mask { effect: EffectId, behind: bool } pops 0, pushes 0;
    /// Does what the `Mask` did that `Cleanups` has described by the value at the top.
    MaskAgain pops 1, pushes 0;
    /// Ends the last `Mask`.
    Unmask pops 0, pushes 0;
    /// Does the work of a `Mask` in tail position by removing the innermost prompt, if that is for
    /// `effect` alone, has no return clause and has only this frame under it. Otherwise it goes on at
    /// `target`.
    CancelPrompt { effect: EffectId, target: Label } pops 0, pushes 0;
    /// Replaces the arguments of `access` with its result, in the nearest region of `effect`, or else in the
    /// machine's own.
    Access { access: Access, effect: EffectId } pops access.arity(), pushes 1;

    /// In a clause: hides its prompt and everything inside that, without leaving its place.
    StepOutside pops 0, pushes 0;
    /// Ends the `StepOutside`.
    StepInside pops 0, pushes 0;
    /// In a clause: overwrites the prompt's slot at `index` with `value`.
    SetParameter { index: u32, value: Operand } pops 0, pushes 0;
    /// In a clause: freezes the stack from the operation to the prompt, and pushes it as a
    /// continuation.
    Capture pops 0, pushes 1;
    /// In a clause: cuts off the stack from the operation to the prompt, and goes on in the place
    /// of the `Handle`.
    Abort pops 0, pushes 0;
    /// In a clause: pushes a description of the cleanups from the operation to the prompt, and of the handlers
    /// around them.
    Cleanups pops 0, pushes 1;
    /// In a clause: fails if one of those cleanups has run.
    RequireOpen pops 0, pushes 0;
    /// In a clause: moves its frame beneath the prompt, resumes with `value`, and pushes the
    /// handled result.
    ResumeOnce { value: Operand } pops 0, pushes 1;
    /// Leaves for the continuation in the function's one capture, and calls the first parameter
    /// there in place of the operation. The other parameters are the handler's.
    ResumeWith pops 0, pushes 0;

    /// Does nothing. A profile counts it as a call of `operation` or, with `is_clause`, as a run of
    /// its clause.
    Mark { operation: OperationId, is_clause: bool } pops 0, pushes 0;
    /// Pushes the number of the program's handlers that are around it, up to 64.
    CountHandlers pops 0, pushes 1;
    /// Sets `global` to the handler of the innermost prompt, with its slots as they now are.
    KeepHandler { global: GlobalId } pops 0, pushes 0;
}

impl Instruction {
    /// Whether the next instruction never runs after this one.
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Jump { .. } | Self::Switch { .. }) || self.leaves()
    }

    /// Whether this activation of the function ends here.
    pub fn leaves(&self) -> bool {
        matches!(
            self,
            Self::Repeat
                | Self::TailCall { .. }
                | Self::TailApply { .. }
                | Self::Return { .. }
                | Self::TailHandle { .. }
                | Self::TailPerform { .. }
                | Self::ResumeWith
        )
    }

    /// Whether the frame waits here, beneath a return address, while other code runs.
    pub fn waits(&self) -> bool {
        matches!(
            self,
            Self::Call { .. }
                | Self::Apply { .. }
                | Self::Handle { .. }
                | Self::Perform { .. }
                | Self::ResumeOnce { .. }
        )
    }

    /// Whether it may allocate any amount, and so starts with a safepoint.
    pub fn may_pause(&self) -> bool {
        match self {
            Self::CallNative { .. } | Self::Compute { operator: Operator::Concatenate, .. } | Self::Capture => true,
            Self::Access { access, .. } => access.is_bulk(),
            _ => false,
        }
    }

    pub fn each_operand(&self, mut visit: impl FnMut(Operand)) {
        self.each_argument(|argument| {
            if let Argument::Operand(operand) = argument {
                visit(operand);
            }
        });
    }

    pub fn targets(&self) -> &[Label] {
        let mut targets = &[][..];
        self.each_argument(|argument| {
            if let Argument::Labels(labels) = argument {
                targets = labels;
            }
        });
        targets
    }

    /// How many values it pops and pushes, its operands included.
    pub fn pops_and_pushes(&self, scope: Scope) -> (u32, u32) {
        let (mut pops, pushes) = self.stack_effect(scope);
        self.each_operand(|operand| pops = pops.saturating_add(u32::from(operand == Operand::Top)));
        (pops, pushes)
    }
}
