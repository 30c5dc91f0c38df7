//! What a program can contain, so that a run can show that it tried everything.

macro_rules! forms {
    ($($group:ident { $($name:ident)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Form {
            $($($name,)*)*
        }

        impl Form {
            $(pub const $group: &[Self] = &[$(Self::$name),*];)*
        }
    };
}

forms! {
    OF_FILES {
        DeepHandler ShallowHandler ShallowPassedOn ShallowLoop ParameterisedHandler FourOrMoreParameters
        HandlerOfTwoEffects NamedHandler UnknownHandler HandlingFunction ReturnClause MovedContinuation ForkedParameters
        MoreThanEightEffects ThreadedState TaggedOutcome

        ResumesNever ResumesInTailPosition ResumesOnSomeBranches ResumesThenWorks ResumesOften ResumesLater
        ResumesInClosure ResumesInLoop ResumesUnderHandler ResumesAnywhere ResumesWith ResumesWithTargets

        Perform GenericEffect PolymorphicOperation ScopedOperation OperationAsValue Mask MaskAsBody

        HigherOrderOperation OnlyElaboration OneOfSeveralElaborations LocalElaboration UnknownElaboration BareElab
        SumOfElaborations Mention MentionUnderHandler MaskedArgument

        Call Closure ClosedRow WrittenRowVariable DeepRecursion RecursionUnderHandlers PermutingLoop MutualRecursion
        LargeFrame ManyVariables Match NestedPattern WideMatch Floats Output Library

        RowParameterOfEffect RowParameterOfType ResumesFromData RecursionByName

        Module NestedModule PrivateName Path ImportOfModule ImportOfNames ImportOfOneName RenamedName RenamedModule
        ReExport Namesakes

        Lists Maybes Results Dicts Sets Strings RopeReadBetweenAppends HandlerOfLibraryEffect
        State Except Reader Writer Choice Control Jump Stream Concur Scheduler Lambda Memo

        KeptSlot KeptChannel KeptLabel KeyAtTopLevel HiddenKey KeyFromOperation HandlerBehindCall WrappedContinuation
    }
    OF_STATE {
        Region NestedRegion GlobalRegion Reference Array Table MaskOfHeap MaskLeftToChecker RunOfWrites
        OperationFromRegion ResumesWithinRegion VersionsOutOfOrder ResumesWithinOwnRun
        Identity CallbackOfMutable ElaborationWithState RegionInGeneralLet SchedulerInSearch SearchInScheduler
        ChannelOfAnotherBranch
    }
    OF_DATA {
        FieldsByName Copy Field FieldThatWaits PatternByName Position Alias Alternatives AlternativesThatBind As Guard
        Interpolation Pipeline OrderOfStrings
    }
    OF_CLEANUPS { Cleanup ThreadsWithCleanups }
    OF_WATCHERS { Watcher Atomically InterleavedThreads }
    OF_SESSIONS { KeptHandler KeptParameters Redefinition FailingInput WaitingOperation FunctionAsAnswer }
    OF_DARING_SESSIONS {
        AnswerThatPerforms AnswersOfSeveralTypes KeptContinuation KeptValueOfAnyType KeyUnderKeptHandler
        KeyThroughAnswer RemovedHandler DroppedOperation RedefinedEffect ModuleInFile
    }
}

#[derive(Clone, Copy, Default)]
pub struct Forms([u64; 3]);

impl Forms {
    pub(super) fn insert(&mut self, form: Form) {
        self.0[form as usize / 64] |= 1 << (form as usize % 64);
    }

    pub fn contains(self, form: Form) -> bool {
        self.0[form as usize / 64] >> (form as usize % 64) & 1 != 0
    }
}
