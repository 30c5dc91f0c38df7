//! Messages about a value that would leave its region, and about an access that would reach the wrong one.

use crate::source::{Diagnostic, Span};
use crate::types::effects::Call;
use crate::types::errors::Because;
use crate::types::term::{Head, Label, Type};
use crate::types::unify::Clash;
use crate::types::{Checker, Expected};

const AROUND_HANDLER: &str = "this handler's clauses would meet the region first: install it around the region, or \
    write its clauses here";
const IN_OWN_FUNCTION: &str =
    "if it is given to a function of yours, put `mask[ref::Heap]` around what that itself does outside the region";
const MASK_BEFORE_HANDLE: &str = "if its body does not use the region, put `mask[ref::Heap]` before the `handle`";

impl<'a> Checker<'_, 'a> {
    pub(super) fn is_heap(&self, label: Label) -> bool {
        self.program.heap.is_some_and(|heap| heap.effect == label.effect)
    }

    /// Whether the cause of `clash` is that a region would be known outside itself.
    pub(super) fn leaves_region(&mut self, clash: Clash<'a>) -> bool {
        matches!(clash, Clash::Escapes(it) if self.store.region_of(it).is_some())
    }

    /// Whether `it` is a `region`, or that of the top level.
    fn is_region(&mut self, it: Type<'a>) -> bool {
        self.store.region_of(it).is_some()
            || self.program.heap.is_some_and(|heap| self.store.resolve(it).is(heap.global))
    }

    pub(in crate::types) fn report_result_of_region(&mut self, result: Type<'a>, clash: Clash<'a>, span: Span) {
        if let Clash::TooLarge = clash {
            return self.report_too_large(span);
        }
        let shown = self.printer(&[result]).show(result);
        let diagnostic = Diagnostic::error(format!("a value of type `{shown}` cannot leave its region"))
            .at(span, "the region would give this")
            .help("give the contents instead, as `ref::get` and `array::to_list` do, or make the region larger");
        let diagnostic = self.with_cause(diagnostic, clash);
        self.diagnostics.push(diagnostic);
    }

    /// What to do about a mismatch, if its cause is a region.
    pub(super) fn remedy_for_regions(
        &mut self,
        found: Type<'a>,
        expected: Expected<'a>,
        clash: Clash<'a>,
    ) -> Option<&'static str> {
        let heap = self.program.heap?;
        let [own, wanted] = [found, expected.type_].map(|it| {
            let row = self.store.resolve(it).function()?.row;
            self.store.heaps(heap, row).0.first().and_then(|name| self.store.region_of(*name))
        });
        let may_be_function = self.store.resolve(found).function().is_some() || self.store.flexible(found).is_some();
        if may_be_function && own.is_none() && wanted.is_some() && self.is_about_regions(clash) {
            return Some("a function from outside the region is passed as `fn(x) { mask[ref::Heap] f(x) }`");
        }
        match (clash, expected.because, self.store.resolve(found)) {
            (Clash::Differ(left, right), Because::Argument(..), Type::Node(Head::Named(_), _))
                if self.is_region(left) && self.is_region(right) =>
            {
                Some(
                    "a function that uses two regions needs both in a written row, the inner first, as in \
                    `<Heap[s], Heap[Global]>`; and what is made under `mask[ref::Heap]` belongs to the next region out",
                )
            }
            _ => None,
        }
    }

    fn is_about_regions(&mut self, clash: Clash<'a>) -> bool {
        match clash {
            Clash::Differ(left, right) => self.is_region(left) || self.is_region(right),
            Clash::Lacks(label) => self.is_heap(label),
            _ => self.leaves_region(clash),
        }
    }

    /// The nearest `Heap` is not the one that is wanted.
    pub(super) fn report_other_region(&mut self, wanted: Label<'a>, present: Label<'a>, span: Span) {
        let (own, nearest) = (wanted.arguments[0], present.arguments[0]);
        let mut printer = self.printer(&[own, nearest]);
        let [own_name, nearest_name] = [own, nearest].map(|it| printer.show(it));
        let through = wanted.origin.map_or(span, |origin| origin.through);
        let mut diagnostic = Diagnostic::error(format!(
            "this performs `Heap[{own_name}]`, but the nearest `Heap` here is `Heap[{nearest_name}]`"
        ))
        .at(through, "it would reach the wrong region");
        for (region, name) in [(own, own_name), (nearest, nearest_name)] {
            if let Some(keyword) = self.store.region_of(region) {
                diagnostic = diagnostic.at(keyword, format!("`{name}` stands for this region"));
            }
        }
        let is_call = wanted.origin.is_none_or(|origin| origin.is_call);
        let mask = wanted.origin.and_then(|origin| origin.mask);
        self.diagnostics.push(match (self.store.is_beyond(own, nearest), self.store.region_of(own), mask) {
            (true, ..) if is_call => diagnostic.help("wrap it in `mask[ref::Heap]`, which passes over one region"),
            (true, ..) => diagnostic.note(AROUND_HANDLER).help(MASK_BEFORE_HANDLE),
            (_, Some(_), Some(mask)) => diagnostic.at(mask, "this hides the region"),
            (_, Some(_), None) => diagnostic
                .note("code that is given to a function or a handler for an outer region cannot use an inner one")
                .help("take the contents out first, as `array::to_list` does, or keep both in one region")
                .help(IN_OWN_FUNCTION),
            _ => {
                diagnostic.help("write the function's row with the inner region first, as in `<Heap[s], Heap[Global]>`")
            }
        });
    }

    /// The row of `call` mentions a region that the ambient row cannot, or the other way round.
    pub(super) fn report_row_across_region(&mut self, call: Call<'a>, clash: Clash<'a>) {
        let Some(heap) = self.program.heap else { return };
        let labels = self.store.flatten(call.row).0;
        let Clash::Escapes(region) = clash else { return };
        let mut mentions =
            |label: &&Label<'a>| label.arguments.iter().any(|it| self.store.occurrences(region, *it) > 0);
        let diagnostic = match labels.iter().find(&mut mentions) {
            Some(label) if label.effect == heap.effect => {
                let origin = label.origin;
                let diagnostic = Diagnostic::error("this uses a region that is out of its reach")
                    .at(origin.map_or(call.span, |it| it.through), "the code here runs as if outside the region");
                match origin.and_then(|origin| origin.mask) {
                    Some(mask) => diagnostic.at(mask, "this hides the region"),
                    None => diagnostic
                        .note("it is given to something from further out, such as a scheduler or an outer reference")
                        .help("make the region larger")
                        .help(IN_OWN_FUNCTION),
                }
            }
            Some(label) => self.through_effect(*label, call.span),
            None => Diagnostic::error("this comes from outside the region, and needs a mask")
                .at(call.span, "its effects are those of the code around the region")
                .help("wrap it in `mask[ref::Heap]`; a `handle` or an `elab` that is masked cannot use the region"),
        };
        let diagnostic = self.with_cause(diagnostic, clash);
        self.diagnostics.push(diagnostic);
    }

    /// `label` mentions a region, and its handler is outside of that.
    pub(super) fn through_effect(&mut self, label: Label<'a>, span: Span) -> Diagnostic {
        let alone = self.store.row(&[label], Type::Empty);
        let (shown, name) = (self.printer(&[alone]).show_label(label), self.program[label.effect].name.text);
        Diagnostic::error(format!("the effect `{shown}` cannot leave its region"))
            .at(label.origin.map_or(span, |it| it.through), "this gives something of the region to a handler outside")
            .help(format!("handle `{name}` inside the region, or make the region larger"))
    }
}
