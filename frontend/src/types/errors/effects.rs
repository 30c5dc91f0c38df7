//! Messages about an effect that is performed where it may not be.

use crate::hefty::OperationId;
use crate::source::{Diagnostic, Span};
use crate::types::Checker;
use crate::types::effects::{Ambient, Boundary, Call};
use crate::types::store::Rigid;
use crate::types::term::{Label, Type};
use crate::types::unify::Clash;

fn where_to_handle(effect: &str) -> String {
    format!("put the handler for `{effect}` inside the thread, or around the scheduler")
}

pub(super) fn in_thread(diagnostic: Diagnostic, start: Span) -> Diagnostic {
    diagnostic.at(start, "a thread runs under the scheduler's handlers, and not under those around this")
}

impl<'a> Checker<'_, 'a> {
    /// `ambient` cannot take on the `missing` labels.
    pub(in crate::types) fn report_missing(
        &mut self,
        missing: &[Label<'a>],
        ambient: Ambient<'a>,
        clash: Clash<'a>,
        span: Span,
    ) {
        let Clash::Lacks(_) = clash else {
            let row = self.store.row(missing, Type::Empty);
            return self.report_other_tail(Call { row, ambient, span }, clash);
        };
        for (index, label) in missing.iter().enumerate().take(20) {
            if missing[..index].iter().all(|earlier| earlier.effect != label.effect) {
                let diagnostic = self.missing(*label, ambient, span);
                self.diagnostics.push(diagnostic);
            }
        }
    }

    fn missing(&mut self, label: Label<'a>, ambient: Ambient<'a>, span: Span) -> Diagnostic {
        let alone = self.store.row(&[label], Type::Empty);
        let wider = self.store.row(&[label], ambient.row);
        let mut printer = self.printer(&[alone, ambient.row]);
        let (effect, row, wider) = (printer.show_label(label), printer.show_row(ambient.row), printer.show_row(wider));
        let name = self.program[label.effect].name;
        let through = label.origin.map_or(span, |origin| origin.through);
        let first = label.origin.map(|origin| origin.first).filter(|first| *first != through);
        let mask = label.origin.and_then(|origin| origin.mask);
        let is_mask = mask == Some(through);
        let is_call = label.origin.is_some_and(|origin| origin.is_call);
        let (this, it) = if is_call { ("this call", "the call") } else { ("this", "it") };
        let (verb, wrap) = match name.is_higher_order() {
            true => ("elaborates", format!("wrap {it} in `elab`, with an elaboration for `{}` in scope", name.text)),
            false => ("handles", format!("wrap {it} in `handle[…]` with a handler for `{}`", name.text)),
        };
        let thread = self.thread_of(label);
        let wrap = match thread {
            Some(_) => where_to_handle(name.text),
            None if self.is_heap(label) => "put `region { … }` around all the code that uses what it makes".to_owned(),
            None => wrap,
        };
        let performs = if is_mask {
            format!("this needs a handler for `{effect}` to hide")
        } else {
            format!("this performs `{effect}`")
        };
        let refused = |text: String| Diagnostic::error(text).at(through, &performs);
        let diagnostic = match ambient.boundary {
            Boundary::TopLevel | Boundary::Main => {
                let lets_out = match (first, ambient.boundary) {
                    _ if is_mask => "there is no handler here to hide",
                    (None, Boundary::Main) => "performed here, in `main`",
                    (None, _) => "performed here, at the top level",
                    (Some(_), Boundary::Main) => &format!("{this} lets it out of `main`"),
                    (Some(_), _) => &format!("{this} lets it reach the top level"),
                };
                Diagnostic::error(format!("nothing {verb} the effect `{effect}`")).at(through, lets_out).help(wrap)
            }
            Boundary::Written(written) => refused(format!("this function's type does not allow the effect `{effect}`"))
                .at(written, format!("its row is `{row}`"))
                .help(format!("make the row `{wider}`, or {wrap}")),
            Boundary::Passed(function) => refused(format!("the effect `{effect}` is not allowed here"))
                .at(function, format!("this function is used where the row must be `{row}`"))
                .help(wrap),
            Boundary::Handler(handler) => refused(format!("the effect `{effect}` cannot pass this handler"))
                .at(handler, format!("its type holds the body to the row `{row}`"))
                .note("a clause keeps `resume` where the row is closed, and a continuation performs whatever the body does"),
            Boundary::Targets(targets) => refused(format!("`{effect}` is not among this elaboration's targets"))
                .at(targets, "its clauses may perform only these, and what the call may")
                .help(if label.arguments.is_empty() { format!("add `{effect}` to them") } else { format!("put it in the operation's own row: `<{effect}|e>`") }),
            Boundary::ArgumentOf(id) => refused(format!("the effect `{effect}` is not allowed in an argument of `{}`", self.program[id].name.text))
                .at(self.program[id].name.span, format!("its row is `{row}`")),
            Boundary::RecursiveValue(bound) => refused(format!("a recursive value cannot perform `{effect}`"))
                .at(bound, "this is evaluated again wherever it mentions itself")
                .help("make it a function"),
            Boundary::Nothing => refused(format!("the effect `{effect}` is not allowed here")).note(format!("the row here is `{row}`")),
        };
        let diagnostic = thread.into_iter().fold(diagnostic, in_thread);
        let diagnostic = first.into_iter().fold(diagnostic, |diagnostic, first| diagnostic.at(first, "performed here"));
        mask.filter(|_| !is_mask)
            .into_iter()
            .fold(diagnostic, |diagnostic, mask| diagnostic.at(mask, "this hides the nearest handler"))
    }

    /// The call that starts the thread in which `label` is performed, if it is in one.
    pub(super) fn thread_of(&self, label: Label) -> Option<Span> {
        self.definitions.in_threads.get(&(label.effect, label.origin?.first)).copied()
    }

    /// Remembers what the threads perform that the call at `span` starts. `row` is that of the call.
    pub(in crate::types) fn note_threads(&mut self, row: Type<'a>, span: Span) {
        let Some(threads) = self.program.threads else { return };
        let own = self.store.flatten(row).0.into_iter().find(|label| label.effect == threads);
        let Some(&[around_scheduler]) = own.map(|label| label.arguments) else { return };
        for label in self.store.flatten(around_scheduler).0 {
            if let Some(origin) = label.origin {
                self.definitions.in_threads.entry((label.effect, origin.first)).or_insert(span);
            }
        }
    }

    /// The nearest handler of an effect is for other types.
    pub(in crate::types) fn report_other_arguments(
        &mut self,
        wanted: Label<'a>,
        present: Label<'a>,
        clash: Clash<'a>,
        span: Span,
    ) {
        if let Clash::Assumes(named, claimant) = clash {
            let (law, effect) = (self.program[named.law].name.text, self.program[wanted.effect].name.text);
            let text = match claimant {
                Some(claimant) => super::laws::unclaimed(law, effect, claimant.name),
                None => format!("the law `{law}` is assumed of `{effect}`, but the row here does not allow that"),
            };
            let diagnostic = Diagnostic::error(text)
                .at(wanted.origin.map_or(span, |origin| origin.through), "the assumption comes through this");
            let help = claimant.map(|_| super::laws::how_to_claim(law));
            let diagnostic = self.with_cause(diagnostic, clash).maybe_help(help);
            return self.diagnostics.push(diagnostic);
        }
        if self.is_heap(wanted) {
            return self.report_other_region(wanted, present, span);
        }
        if self.leaves_region(clash) {
            let diagnostic = self.through_effect(wanted, span);
            let diagnostic = self.with_cause(diagnostic, clash);
            return self.diagnostics.push(diagnostic);
        }
        let both = self.store.row(&[wanted, present], Type::Empty);
        let mut printer = self.printer(&[both]);
        let (performed, handled) = (printer.show_label(wanted), printer.show_label(present));
        let through = wanted.origin.map_or(span, |origin| origin.through);
        let name = self.program[wanted.effect].name.text;
        let diagnostic =
            Diagnostic::error(format!("this performs `{performed}`, but the nearest `{name}` here is `{handled}`"))
                .at(through, format!("expected `{handled}`"));
        let other = present.origin.map(|origin| origin.through).filter(|other| *other != through);
        let diagnostic = other
            .into_iter()
            .fold(diagnostic, |diagnostic, other| diagnostic.at(other, format!("this needs `{handled}`")));
        let diagnostic = self.with_cause(diagnostic, clash);
        self.diagnostics.push(diagnostic.help(match clash {
            Clash::Lacks(label) if self.thread_of(label).is_some() => {
                where_to_handle(self.program[label.effect].name.text)
            }
            _ => {
                format!("an operation goes to the nearest handler, whatever its types; `mask[{name}]` passes over one")
            }
        }));
    }

    /// The labels fit, but the row of `call` ends in something that the ambient row does not.
    pub(in crate::types) fn report_other_tail(&mut self, call: Call<'a>, clash: Clash<'a>) {
        if self.leaves_region(clash) {
            return self.report_row_across_region(call, clash);
        }
        let tail = self.store.tail(call.row);
        let around = self.store.flatten(call.ambient.row).0;
        let widened = self.store.row(&around, tail);
        let mut printer = self.printer(&[call.row, call.ambient.row, tail]);
        let (own, here) = (printer.show_row(call.row), printer.show_row(call.ambient.row));
        let widened = printer.show_row(widened);
        let diagnostic = Diagnostic::error(format!("this performs `{own}`, but the row here is `{here}`"))
            .at(call.span, "its effects do not fit here");
        let per_call = self
            .store
            .free(tail)
            .and_then(|(_, free)| if let Some(Rigid::EachCall(id)) = free.rigid { Some(id) } else { None });
        let diagnostic = match (clash, per_call) {
            (Clash::TooLarge, _) => return self.report_too_large(call.span),
            (Clash::InfiniteRow, _) => Diagnostic::error("one function is called under two different sets of handlers")
                .at(call.span, "its row would have to contain itself")
                .note("a parameter has one row for all its uses, and so has a recursive function that passes one on")
                .help("write its row out, or use `mask` to pass over the handler that only one call is under"),
            (Clash::Lacks(label), _) if self.is_heap(label) => diagnostic
                .note("the region here would take accesses that were meant for one further out")
                .help("wrap it in `mask[ref::Heap]`, which passes over one region"),
            (Clash::Lacks(label), _) if around.iter().filter(|it| it.effect == label.effect).count() > 1 => {
                let name = self.program[label.effect].name.text;
                diagnostic
                    .note(format!("a row has a label for each handler, and `{name}` is also handled further out"))
                    .help(format!(
                        "for the nearer handler to take its operations, write `{name}` twice in its row: `{widened}`"
                    ))
                    .help(format!("only if they should pass that handler by, wrap it in `mask[{name}]`"))
            }
            (Clash::Lacks(label), _) => {
                let name = self.program[label.effect].name.text;
                diagnostic
                    .note(format!("the `{name}` here would take operations that were meant for a handler further out"))
                    .help(format!("wrap it in `mask[{name}]`, or add `{name}` to its row"))
            }
            (Clash::Escapes(_), Some(id)) => {
                Diagnostic::error(format!("this has handlers only at the call of `{}`", self.program[id].name.text))
                    .at(call.span, format!("it performs `{own}`, but a clause runs outside its handler"))
                    .help("run it in place of the operation, with `resume_with(fn() { … })`")
            }
            _ => self.with_cause(diagnostic, clash),
        };
        let diagnostic = self.with_order_of_variables(diagnostic, call.ambient.row);
        self.diagnostics.push(diagnostic);
    }

    pub(in crate::types) fn report_argument_out_of_reach(&mut self, call: Call<'a>, operation: OperationId) {
        let mut printer = self.printer(&[call.row, call.ambient.row]);
        let (own, here) = (printer.show_row(call.row), printer.show_row(call.ambient.row));
        let name = self.program[operation].name.text;
        let diagnostic = Diagnostic::error(format!("this runs an argument of `{name}` where its effects are not allowed"))
            .at(call.span, format!("it performs `{own}`, but the row here is `{here}`"))
            .help(format!("a function that runs it needs the row of the call, which `{name}` can name: `fn() <|e> a` with `{name}(…) <|e> …`"));
        self.diagnostics.push(diagnostic);
    }

    pub(in crate::types) fn report_handler_around_argument(
        &mut self,
        label: Label<'a>,
        span: Span,
        operation: OperationId,
    ) {
        let (effect, name) = (self.printer(&[]).show_label(label), self.program[label.effect].name.text);
        let operation = self.program[operation].name.text;
        let diagnostic = Diagnostic::error(format!(
            "this argument runs under a handler for `{effect}` that its caller knows nothing of"
        ))
        .at(span, format!("it may perform `{name}` at other types"))
        .help(format!(
            "put the effect in the operation's own row, `{operation}(…) <{effect}|e> …`, or wrap this in `mask[{name}]`"
        ));
        self.diagnostics.push(diagnostic);
    }
}
