//! Keeps backtraces as they are while code is specialised.
//!
//! A function that has made a tail call is in no backtrace. So when a function is inlined, or one
//! that it calls last, the site of that tail call must not show either.

use super::simplify::Simplifier;
use crate::core::{Application, Expr, SiteId};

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
                let call = self.unit.as_tail_call(result);
                self.specialising.tail_calls.extend(call.map(std::ptr::from_ref));
            });
        }
    }

    pub fn is_tail_call(&self, application: &Application<'a>) -> bool {
        self.specialising.tail_calls.contains(&std::ptr::from_ref(application))
    }

    pub fn place(&mut self, application: &Application<'a>) -> Place {
        let (own, is_tail) = (application.site, self.is_tail_call(application));
        let Some(call) = self.inlined_at else { return Place { site: own, beneath_callee: (!is_tail).then_some(own) } };
        let site = if is_tail { self.sites.ended(own, call) } else { self.sites.inlined(own, call) };
        let removed = &mut self.unit.under_removed_handlers;
        if removed.contains(&own) || removed.contains(&call) {
            removed.insert(site);
        }
        Place { site, beneath_callee: Some(if is_tail { call } else { site }) }
    }
}
