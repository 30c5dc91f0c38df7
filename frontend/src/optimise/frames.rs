//! Keeps backtraces as they are while code is specialised.
//!
//! A function that has made a tail call is in no backtrace. So when a function is inlined, or one
//! that it calls last, the site of that tail call must not show either.

use super::simplify::Simplifier;
use crate::core::{Action, Application, Expr, SiteId};

/// Where the copy of an application is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub site: SiteId,
    /// What a backtrace shows between the frame of its callee and the frame beneath the function being made.
    pub beneath_callee: Option<SiteId>,
}

impl<'a> Simplifier<'_, 'a> {
    /// `body` is that of a function, and is about to be input.
    pub fn note_tail_calls(&mut self, body: Expr<'a>) {
        if self.specialising.is_on {
            body.each_result(&mut |result| {
                if let Expr::Application(application) = result
                    && matches!(
                        application.action,
                        Action::Call | Action::Perform(_) | Action::Handle | Action::ResumeWith
                    )
                {
                    self.specialising.tail_calls.insert(application);
                }
            });
        }
    }

    pub fn place(&mut self, application: &Application<'a>) -> Place {
        let own = application.site;
        let is_tail = self.specialising.tail_calls.contains(&std::ptr::from_ref(application));
        let site = match self.inlined_at {
            None => own,
            Some(call) if is_tail => self.sites.ended(own, call),
            Some(call) => self.sites.inlined(own, call),
        };
        Place { site, beneath_callee: if is_tail { self.inlined_at } else { Some(site) } }
    }
}
