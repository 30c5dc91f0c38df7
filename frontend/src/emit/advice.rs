//! Why a clause captures, for a profile to pass on.

use crate::core::{Action, Advice, Application, Cause, Expr, Var};

/// `placed` is the part of a clause from where it stops being in place.
pub(super) fn advise(placed: Expr, resume: Var, is_shallow: bool) -> Option<Advice> {
    let (mut once, mut found) = (None, None);
    // The clause may leave its place in a block around the operand.
    let is_resume = |operand: &Expr| match operand {
        Expr::Block(block) => block.result.is_variable(resume),
        _ => operand.is_variable(resume),
    };
    placed.any(&mut |node| {
        let Expr::Application(&Application { action, operands, site }) = node else { return false };
        once = once.or(matches!(action, Action::ResumeOnce).then_some(site));
        let cause = match (action, operands.iter().position(is_resume)) {
            (_, None) => return false,
            _ if is_shallow => Cause::Shallow,
            (Action::Call, Some(0)) => Cause::ResumesAgain,
            (Action::ResumeWith, Some(0)) => Cause::ResumesWith,
            (Action::Construct(_), _) => Cause::EscapesIntoData,
            (Action::Close(_) | Action::MakeHandler(_), _) => Cause::EscapesIntoClosure,
            (Action::HandleDirect(..), _) => Cause::ResumesUnderHandler,
            _ => Cause::EscapesIntoCall,
        };
        found = Some(Advice { cause, site });
        true
    });
    match (found, once) {
        (Some(Advice { cause: Cause::ResumesAgain, site }), None) => {
            Some(Advice { cause: Cause::ResumesUnderHandler, site })
        }
        _ => found.or(once.map(|site| Advice { cause: Cause::WorkAfterResume, site })),
    }
}
