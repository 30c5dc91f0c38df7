//! Removes a known handler whose clauses only resume last or not at all, if all that reaches it can be seen.
//!
//! The body is rewritten so that whatever follows an operation is a *label*, which takes a value and the
//! handler's parameters. Then the operation is its clause, `resume` is a jump to the label, and a path that
//! does not resume simply gives the result. A loop gets a copy that ends in the label of its call, so every
//! call that reaches the handler is a tail call, and the parameters are never returned.
//!
//! Handlers are removed from the inside out. One that stays must not have anything within it that reaches
//! the one being removed, since its continuations could take that elsewhere.

mod body;
mod clauses;
mod functions;
mod labels;

use rustc_hash::{FxHashMap, FxHashSet};

use self::functions::Scope;
use super::frames::Place;
use super::reach::{Effects, OTHERS};
use super::simplify::{Preceding, Simplifier};
use crate::core::{Application, Expr, Handler, Hiding, Lambda, Site, SiteId, Var};
use crate::options::Optimisation;

/// The most nodes in the body of a `handle` that is rewritten.
const LARGEST: usize = 2_000;
/// How many nodes of functions and clauses may be copied into it, besides one for each of its own.
const GROWTH: usize = 400;

/// Where in the body an expression is.
#[derive(Clone, Copy)]
struct Context<'a> {
    /// The label that takes its value. Without one, that is the result of the function being made.
    next: Option<Var>,
    /// The handler's parameters, as atoms.
    state: &'a [Expr<'a>],
    /// The masks of other effects around it, which a clause must not be under.
    masks: &'a [Hiding],
}

struct Removal<'r, 's, 'a> {
    simplifier: &'r mut Simplifier<'s, 'a>,
    handler: &'a Handler<'a>,
    clauses: &'a [Expr<'a>],
    effects: Effects,
    /// Every path of every clause resumes with the parameters as they were, so copies return as functions do.
    is_stateless: bool,
    /// The site of the body, which the jumps and the functions that stand for no source get.
    site: SiteId,
    /// How many more nodes may be copied.
    room: usize,
    scopes: Vec<Scope<'a>>,
    /// The function being made, unless that is the body itself.
    function: Option<Var>,
    /// The function that each label is in, and the labels that others use, which have to be functions too.
    homes: FxHashMap<Var, Option<Var>>,
    called: FxHashSet<Var>,
    /// The label for each join point of the input.
    labels: FxHashMap<Var, Var>,
}

impl<'a> Simplifier<'_, 'a> {
    /// Whether a simplified value is a handler of the kind that can be removed.
    pub fn is_removable(&self, value: Expr<'a>) -> bool {
        self.enabled.has(Optimisation::Handlers)
            && self.known_handler(value).is_some_and(|(made, handler)| {
                let (first, clauses) = made.operands.split_at(handler.parameters);
                // The first parameters of a handler that has a name were evaluated where it got that.
                (!value.is_atom() || first.iter().all(|it| it.is_atom()))
                    && !handler.is_shallow
                    && handler.region.is_none()
                    && clauses[..handler.operations.len()].iter().all(|it| clauses::only_resumes_last(*it))
            })
    }

    /// The simplified result of a `handle` with simplified `operands`, if its handler can be removed.
    pub fn remove_handler(
        &mut self,
        operands: &[Expr<'a>],
        call: Place,
        preceding: &mut Preceding<'a>,
    ) -> Option<Expr<'a>> {
        let &[value, Expr::Lambda(body)] = operands else { return None };
        let (made, handler) =
            self.known_handler(value).filter(|_| self.specialising.may_remove && self.is_removable(value))?;
        // A `handle` that is copied with the body has had its turn in this round.
        self.specialising.may_remove = false;
        let (outer, active) = (self.inlined_at, self.active.len());
        let rewritten = Removal::new(self, made, handler, body).and_then(|it| it.function(made.site, body));
        self.inlined_at = outer;
        self.active.truncate(active);
        let result = match rewritten.map(|it| self.swept(it)) {
            Some(Expr::Lambda(it)) => Some(self.expand(it, &made.operands[..handler.parameters], call, preceding)),
            _ => None,
        };
        self.specialising.may_remove = true;
        result
    }
}

impl<'r, 's, 'a> Removal<'r, 's, 'a> {
    fn new(
        simplifier: &'r mut Simplifier<'s, 'a>,
        made: &'a Application<'a>,
        handler: &'a Handler<'a>,
        body: &Lambda<'a>,
    ) -> Option<Self> {
        let (site, room) = (body.site, GROWTH + 2 * body.body.size_within(LARGEST)?);
        let (effects, clauses) = (simplifier.handled(handler), &made.operands[handler.parameters..]);
        let is_stateless =
            clauses[..handler.operations.len()].iter().all(|it| clauses::is_stateless(*it, handler.parameters));
        let (scopes, function, homes, called, labels) = Default::default();
        (effects & OTHERS == 0).then_some(Self {
            simplifier,
            handler,
            clauses,
            effects,
            is_stateless,
            site,
            room,
            scopes,
            function,
            homes,
            called,
            labels,
        })
    }

    /// A function of the first parameters that does what the `handle` does.
    fn function(mut self, handler_site: SiteId, body: &'a Lambda<'a>) -> Option<Expr<'a>> {
        let Site { span, owner, .. } = self.simplifier.sites.innermost(handler_site);
        let line = self.simplifier.sites.written(span, owner);
        self.simplifier.unit.under_removed_handlers.insert(line);
        let (parameters, state) = self.new_state();
        let within = |this: &mut Self, next| this.inlined(body, &[], Some(line), Context { next, state, masks: &[] });
        let rewritten = match self.clauses.get(self.handler.operations.len()) {
            Some(&Expr::Lambda(on_return)) => self.labelled(
                |this, label| within(this, Some(label)),
                |this| {
                    let result = this.simplifier.variable("result");
                    let parameters = [vec![result], this.new_state().0].concat();
                    let arguments: Vec<Expr> = parameters.iter().copied().map(Expr::Variable).collect();
                    let returned = this
                        .entered(on_return, &arguments, None, |this| Some(this.simplifier.expression(on_return.body)));
                    Some((parameters, returned?))
                },
            ),
            _ => within(&mut self, None),
        }?;
        Some(self.simplifier.unit.lambda(&parameters, self.with_calls(rewritten), self.site))
    }

    /// New variables for the handler's parameters, and the same as atoms.
    fn new_state(&mut self) -> (Vec<Var>, &'a [Expr<'a>]) {
        let variables: Vec<Var> = (0..self.handler.parameters).map(|_| self.simplifier.variable("state")).collect();
        let atoms = self.simplifier.unit.arena.alloc_slice_fill_iter(variables.iter().copied().map(Expr::Variable));
        (variables, atoms)
    }

    /// Binds the parameters of a function of the output, and has `rewrite` copy its body. A backtrace shows
    /// `beneath` after that. Failing leaves the simplifier for `remove_handler` to put right.
    fn entered(
        &mut self,
        lambda: &'a Lambda<'a>,
        arguments: &[Expr<'a>],
        beneath: Option<SiteId>,
        rewrite: impl FnOnce(&mut Self) -> Option<Expr<'a>>,
    ) -> Option<Expr<'a>> {
        let simplifier = &mut *self.simplifier;
        if simplifier.is_active(lambda) || lambda.parameters.len() < arguments.len() {
            return None;
        }
        let size = lambda.body.size_within(self.room)?;
        simplifier.spend(size)?;
        self.room -= size;
        simplifier.count_uses(lambda);
        simplifier.note_tail_calls(lambda.body);
        simplifier.active.push(lambda);
        let (outer, mut preceding) = (std::mem::replace(&mut simplifier.inlined_at, beneath), Preceding::new());
        for (parameter, argument) in lambda.parameters.iter().zip(arguments) {
            simplifier.bind(*parameter, *argument, &mut preceding);
        }
        let body = rewrite(self)?;
        self.simplifier.inlined_at = outer;
        self.simplifier.active.pop();
        Some(self.simplifier.unit.block(&preceding, body))
    }
}
