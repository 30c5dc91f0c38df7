//! What a program can contain, so that a run can show that it tried everything.

macro_rules! forms {
    ($($name:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Form {
            $($name,)*
        }

        impl Form {
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

forms! {
    DeepHandler ShallowHandler ShallowPassedOn ShallowLoop ParameterisedHandler FourOrMoreParameters
    HandlerOfTwoEffects NamedHandler UnknownHandler HandlingFunction ReturnClause MovedContinuation ForkedParameters
    MoreThanEightEffects ThreadedState TaggedOutcome

    ResumesNever ResumesInTailPosition ResumesOnSomeBranches ResumesThenWorks ResumesOften ResumesLater
    ResumesInClosure ResumesInLoop ResumesUnderHandler ResumesAnywhere ResumesWith

    Perform GenericEffect PolymorphicOperation ScopedOperation OperationAsValue Mask

    HigherOrderOperation OnlyElaboration OneOfSeveralElaborations LocalElaboration UnknownElaboration BareElab
    Mention MentionUnderHandler

    Call Closure ClosedRow WrittenRowVariable DeepRecursion RecursionUnderHandlers PermutingLoop MutualRecursion
    LargeFrame ManyVariables Match NestedPattern WideMatch Floats Output Library
}

#[derive(Clone, Copy, Default)]
pub struct Forms(u128);

impl Forms {
    pub(super) fn insert(&mut self, form: Form) {
        self.0 |= 1 << form as u32;
    }

    pub fn contains(self, form: Form) -> bool {
        self.0 >> form as u32 & 1 != 0
    }
}
