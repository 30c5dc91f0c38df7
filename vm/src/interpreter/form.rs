//! What a cell does, for those that read cells and do not run them. A routine is only an address.

use hefty_bytecode::Operator;

/// Each is named after its routine, and says which view of the [operands](super::operands) to read.
///
/// Slot 0 is never an input, so an input in that slot stands for the cell's constant. Likewise a copy from slot 0 is
/// none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// It is never run, and holds the address of the native code for the cell after it.
    Header,
    Load,
    Moves,
    GetGlobal,
    SetGlobal,
    /// With `is_reversed` the left operand is the second input.
    Compute {
        operator: Operator,
        is_reversed: bool,
    },
    Compare,
    CallNative,
    Construct,
    Close,
    Open,
    Field,
    /// It reads no fields if the first slot for them is 0.
    Unpack {
        tests: bool,
    },
    Switch,
    Jump,
    Branch {
        outcomes: u8,
    },
    BranchFloats {
        outcomes: u8,
        when: bool,
    },
    BranchEqual {
        when: bool,
    },
    RequireAlike,
    /// This and the next three are in tail position if the callee's frame starts at slot 0.
    Call,
    Apply,
    Handle {
        is_known: bool,
    },
    Perform,
    CheckRoom,
    Access,
    Mask {
        behind: bool,
    },
    MaskAgain,
    Unmask,
    CancelPrompt,
    StepOutside,
    StepInside,
    SetParameter,
    ResumeOnce,
    ResumeWith,
    /// With `aborts` it also does the work of an `Abort` that follows.
    Capture {
        aborts: bool,
    },
    Abort,
    Cleanups,
    RequireOpen,
    CountHandlers,
    KeepHandler,
}

impl Form {
    pub fn is_call(self) -> bool {
        matches!(self, Self::Call | Self::Apply | Self::Handle { .. } | Self::Perform)
    }

    pub fn leaves_place(self) -> bool {
        matches!(self, Self::Capture { .. } | Self::Abort)
    }

    /// Whether its first operand is the slot of a result.
    pub fn has_result(self) -> bool {
        use Form::*;
        self.is_call()
            || matches!(self, Load | GetGlobal | Compute { .. } | Compare | CallNative | Construct | Close | Field)
            || matches!(self, Access | ResumeOnce | Capture { .. } | Cleanups | CountHandlers)
    }
}
