//! Which handlers around an expression it may look for, through the functions that it calls.

use hefty_bytecode::NEXT_WATCHER;
use rustc_hash::FxHashMap;

use super::simplify::Simplifier;
use crate::core::{Action, Application, EffectId, Expr, Handler, Hiding, Var};
use crate::limits::deep;

/// A bit for each effect, in the order in which they are met. Those that come too late share `OTHERS`.
pub(super) type Effects = u64;
pub(super) const OTHERS: Effects = 1 << (Effects::BITS - 1);

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Reach {
    /// The effects whose operations may leave it.
    pub sought: Effects,
    /// The effects whose operations may pass over a handler.
    masked: Effects,
}

impl Reach {
    pub const UNKNOWN: Self = Self { sought: Effects::MAX, masked: Effects::MAX };

    fn and(self, other: Self) -> Self {
        Self { sought: self.sought | other.sought, masked: self.masked | other.masked }
    }
}

#[derive(Default)]
pub(super) struct Reaches {
    bits: FxHashMap<EffectId, Effects>,
    /// What a call of each function reaches.
    of_globals: FxHashMap<Var, Reach>,
    pub of_locals: FxHashMap<Var, Reach>,
    /// The functions whose entries may yet grow.
    unsettled: Vec<Var>,
    /// How many more nodes may be read. After that, whatever does anything may reach any handler.
    allowance: usize,
}

impl Reaches {
    pub fn new(allowance: usize) -> Self {
        Self { allowance, ..Self::default() }
    }
}

impl<'a> Simplifier<'_, 'a> {
    pub fn bit(&mut self, effect: EffectId) -> Effects {
        let bits = &mut self.specialising.reaches.bits;
        let next = 1 << bits.len().min(OTHERS.ilog2() as usize);
        *bits.entry(effect).or_insert(next)
    }

    pub fn handled(&mut self, handler: &Handler) -> Effects {
        let program = self.program;
        let effects = handler.operations.iter().map(|id| program[*id].effect).chain(handler.region);
        effects.fold(0, |all, effect| all | self.bit(effect))
    }

    pub fn hidden(&mut self, hiding: Hiding) -> Effects {
        match hiding {
            Hiding::Mask(effect) | Hiding::MaskBehind(effect) => self.bit(effect),
            Hiding::Outside => Effects::MAX,
        }
    }

    /// Whether a mask around a simplified `body` can go. One that keeps a call from being a tail call shows in a
    /// backtrace.
    pub fn cannot_notice(&mut self, hiding: Hiding, body: Expr<'a>) -> bool {
        self.specialising.is_on
            && self.reach(body).sought & self.hidden(hiding) == 0
            && !self.unit.may_end_in_tail_call(body)
    }

    pub fn reach(&mut self, node: Expr<'a>) -> Reach {
        let reach = self.reach_so_far(node, None);
        if self.specialising.reaches.unsettled.is_empty() {
            return reach;
        }
        // Callees are found after their callers, so going backwards settles a chain of them at once.
        while (0..self.specialising.reaches.unsettled.len()).rev().fold(false, |grew, index| self.grow(index) | grew) {}
        self.specialising.reaches.unsettled.clear();
        self.reach_so_far(node, None)
    }

    fn reaches_of(&mut self, function: Var) -> &mut FxHashMap<Var, Reach> {
        let Reaches { of_globals, of_locals, .. } = &mut self.specialising.reaches;
        if self.unit.is_global(function) { of_globals } else { of_locals }
    }

    /// Reads an unsettled function again, and says whether that showed anything new.
    fn grow(&mut self, index: usize) -> bool {
        let unsettled = &self.specialising.reaches.unsettled;
        let (function, count) = (unsettled[index], unsettled.len());
        let old = self.reaches_of(function)[&function];
        let new = old.and(self.reach_so_far(self.specialising.definitions[&function].lambda.body, None));
        self.reaches_of(function).insert(function, new);
        new != old || self.specialising.reaches.unsettled.len() > count
    }

    /// `resume` is that of a clause whose `handle` is being read, so what it runs is counted already.
    fn reach_so_far(&mut self, node: Expr<'a>, resume: Option<Var>) -> Reach {
        if node.is_atom() || matches!(node, Expr::Lambda(_)) {
            return Reach::default();
        }
        let Some(left) = self.specialising.reaches.allowance.checked_sub(1) else { return Reach::UNKNOWN };
        self.specialising.reaches.allowance = left;
        let mut reach = match node {
            Expr::Application(application) => deep(|| self.reach_of_action(application, resume)),
            Expr::Within(&(hiding, _)) => Reach { sought: 0, masked: self.hidden(hiding) },
            _ => Reach::default(),
        };
        deep(|| node.each_child(|child| reach = reach.and(self.reach_so_far(child, resume))));
        reach
    }

    fn reach_of_action(&mut self, application: &Application<'a>, resume: Option<Var>) -> Reach {
        match (application.action, application.operands) {
            // Its clause may run a function in its place, which may perform other effects.
            (Action::Perform(id), _) if self.program.may_perform_at_call(id) => Reach::UNKNOWN,
            (Action::Perform(id), _) => Reach { sought: self.bit(self.program[id].effect), masked: 0 },
            (Action::Access(_, effect), _) => Reach { sought: self.bit(effect), masked: 0 },
            (Action::Call, &[Expr::Variable(callee), ..]) if resume == Some(callee) => Reach::default(),
            (Action::Call, &[callee, ..]) if let Some((function, _)) = self.definition(callee) => {
                self.reaches_of(function).get(&function).copied().unwrap_or_else(|| {
                    self.reaches_of(function).insert(function, Reach::default());
                    self.specialising.reaches.unsettled.push(function);
                    Reach::default()
                })
            }
            (Action::Handle, &[handler, Expr::Lambda(body)])
                if let Some((made, handler)) = self.known_handler(handler) =>
            {
                let mut reach = self.reach_so_far(body.body, None);
                reach.sought &= !self.handled(handler) | reach.masked | OTHERS;
                for (index, clause) in made.operands[handler.parameters..].iter().enumerate() {
                    let Expr::Lambda(clause) = clause else { return Reach::UNKNOWN };
                    let puts_back = index < handler.operations.len() && !handler.is_shallow;
                    let resume = clause.parameters.last().copied().filter(|_| puts_back);
                    reach = reach.and(self.reach_so_far(clause.body, resume));
                }
                reach
            }
            (
                Action::Call
                | Action::CallMasked
                | Action::Handle
                | Action::ResumeWith
                | Action::CountHandlers
                | Action::Native(NEXT_WATCHER)
                | Action::KeepHandler(_),
                _,
            ) => Reach::UNKNOWN,
            _ => Reach::default(),
        }
    }
}
