//! Code that is there only to watch the program: lines of a trace, and marks for a profile.
//!
//! A line is a call of the native function `trace`, which whoever runs the program supplies. It takes
//! the number of handlers around it, some text, a tuple of values, and more text.

use rustc_hash::FxHashMap;

use super::{Elaborator, Moment};
use crate::core::{Action, Expr, GlobalId, OperationId, Operator, Owner, Statement, Var};
use crate::hefty::{self, ExprKind, Literal, VariableId};
use crate::source::{Span, clipped, printable};

#[derive(Default)]
pub struct Instruments {
    /// Higher-order operations leave a `Mark`, and so do those whose clause is inlined.
    pub marks: bool,
    pub is_traced: bool,
    /// The lines go to a [stepper](super::steps).
    pub is_stepped: bool,
    /// In a session any code may be traced later, so each line looks at this global, which each unit
    /// sets to `is_traced`.
    pub trace_switch: Option<GlobalId>,
    /// In a session, the globals that say whether there are watchers, and how to announce an operation to them.
    pub watch_globals: Option<[GlobalId; 2]>,
    /// The handlers whose parameters go back to their globals after a `handle`.
    pub kept: FxHashMap<VariableId, GlobalId>,
}

impl Instruments {
    pub fn may_trace(&self) -> bool {
        self.is_traced || self.is_stepped || self.trace_switch.is_some()
    }
}

/// One line of a trace.
pub(super) struct Line<'l, 'a> {
    pub moment: Moment,
    pub before: &'l str,
    pub values: &'l [Expr<'a>],
    pub after: &'l str,
    /// Only a stepper is given these.
    pub unshown: &'l [Expr<'a>],
    pub span: Span,
}

impl<'l> Line<'l, '_> {
    pub fn new(moment: Moment, before: &'l str, span: Span) -> Self {
        Self { moment, before, values: &[], after: "", unshown: &[], span }
    }
}

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn may_trace(&self) -> bool {
        self.instruments.may_trace() && !self.is_machinery()
    }

    /// Sets the switch, if there is one, for this unit.
    pub(super) fn set_trace_switch(&mut self) -> Option<Statement<'a>> {
        let global = self.instruments.trace_switch?;
        // The lines read it through another variable, or the optimiser would take it for a constant.
        self.switch = Some(self.new_global("is_traced", Some(global)));
        Some(Statement::Let(
            self.new_global("is_traced", Some(global)),
            Expr::literal(Literal::Bool(self.instruments.is_traced)),
        ))
    }

    fn written(&mut self, line: Line<'_, 'a>) -> Expr<'a> {
        let [before, after] =
            [line.before, line.after].map(|text| Expr::literal(Literal::Text(self.unit.arena.alloc_str(text))));
        let site = self.site(line.span);
        let values = self.tuple(line.values, site);
        if self.instruments.is_stepped {
            return self.step(line, [before, values, after]);
        }
        // A handler's clause runs outside the handler, but is shown within it.
        let is_in_clause = matches!(line.moment, Moment::Clause | Moment::Resume | Moment::Return);
        let depth =
            [self.application(Action::CountHandlers, &[], line.span), Expr::literal(Literal::Int(is_in_clause.into()))];
        let depth = self.application(Action::Compute(Operator::Add), &depth, line.span);
        self.application(Action::Native("trace"), &[depth, before, values, after], line.span)
    }

    pub(super) fn trace(&mut self, line: Line<'_, 'a>) -> Statement<'a> {
        let written = self.written(line);
        Statement::Do(self.switch.map_or(written, |switch| self.unit.if_(Expr::Variable(switch), written, Expr::UNIT)))
    }

    /// The line for the start of a clause of what `taker` names.
    pub(super) fn trace_clause(
        &mut self,
        operation: OperationId,
        [arguments, parameters]: [&[Var]; 2],
        continuation: Option<Var>,
        taker: &str,
        head: Span,
    ) -> Statement<'a> {
        let (name, place) = (self.program[operation].name, self.sources.locate(head));
        let values: Vec<Expr> = arguments.iter().copied().map(Expr::Variable).collect();
        let before = format!("{}({}", name.text, if name.is_higher_order() && !values.is_empty() { "…" } else { "" });
        let after = if self.is_console {
            ") → the top level".into()
        } else {
            format!(") → {taker} at {}:{}", place.file, place.line)
        };
        let (moment, values) = match (name.is_higher_order(), self.is_console) {
            (true, _) => (Moment::Elaborate, &[][..]),
            (false, true) => (Moment::TopLevel, &values[..]),
            (false, false) => (Moment::Clause, &values[..]),
        };
        let unshown: Vec<Expr> = parameters.iter().copied().map(Expr::Variable).collect();
        let line = Line { values, after: &after, unshown: &unshown, ..Line::new(moment, &before, head) };
        let Some(continuation) = continuation.filter(|_| self.instruments.is_stepped) else { return self.trace(line) };
        let ticket = self.unit.variable("ticket");
        self.tickets.insert(continuation, ticket);
        Statement::Let(ticket, self.written(line))
    }

    /// `handle`, with a line before and after it. Without the lines it stays a tail call.
    pub(super) fn traced_handle(
        &mut self,
        written: &hefty::Expr<'a>,
        [handler, body]: [Expr<'a>; 2],
        span: Span,
    ) -> Expr<'a> {
        let text = match written.kind {
            ExprKind::Handler(_) => "handler { … }".into(),
            ExprKind::Variable(id) => self.sources.text(self.program[id].name.span).to_owned(),
            _ => self.sources.text(written.span).to_owned(),
        };
        let head =
            format!("handle[{}]", clipped(&printable(&text.split_whitespace().collect::<Vec<_>>().join(" ")), 40));
        let [installed, function, result] = ["handler", "body", "result"].map(|name| self.unit.variable(name));
        let opening = [Statement::Do(self.written(Line::new(Moment::Install, &head, span)))];
        // A stepper is to see the handler on the stack.
        let (outside, inside) = opening.split_at(usize::from(!self.instruments.is_stepped));
        let mut handle = || {
            let (site, unseen) = (self.site(span), self.sites.written(span, Owner::Session));
            let call =
                self.unit.block(inside, self.unit.application(Action::Call, &[Expr::Variable(function)], unseen));
            self.unit.application(Action::Handle, &[Expr::Variable(installed), self.unit.lambda(&[], call, site)], site)
        };
        let (watched, plain) = (handle(), handle());
        let (gives, values) = (format!("{head} gives "), &[Expr::Variable(result)]);
        let closing = self.written(Line { values, ..Line::new(Moment::Result, &gives, span) });
        let statements = [outside, &[Statement::Let(result, watched), Statement::Do(closing)]].concat();
        let watched = self.unit.block(&statements, Expr::Variable(result));
        let either = self.switch.map_or(watched, |switch| self.unit.if_(Expr::Variable(switch), watched, plain));
        self.unit.block(&[Statement::Let(installed, handler), Statement::Let(function, body)], either)
    }

    pub(super) fn mark(&mut self, operation: OperationId, is_clause: bool, span: Span) -> Option<Statement<'a>> {
        self.instruments.marks.then(|| Statement::Do(self.application(Action::Mark(operation, is_clause), &[], span)))
    }
}
