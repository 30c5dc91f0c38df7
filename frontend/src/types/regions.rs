//! `region { … }`, and the masks that the checker puts in for code that reaches past one.
//!
//! A region handles `Heap[s]` for a rigid `s` of a new level, so no variable from further out can come to
//! mention it. That also tells which calls need a mask: those whose row cannot be the region's.
//!
//! Such a call is checked as if `mask[Heap]` stood around it, so a wrong guess here is a type error and never
//! a wrong access. A guess is needed where the ambient row is still open, as that of a closure is.

use rustc_hash::FxHashSet;

use super::Checker;
use super::effects::Ambient;
use super::passing::Note;
use super::rows::pair;
use super::store::{Budget, Free, Rigid, Store, TooLarge};
use super::term::{Head, Label, Type, Var};
use super::{Expected, expressions};
use crate::hefty::{Expr, ExprKind, Heap, MaskedFunction, Need, walk};
use crate::source::Span;

/// What is around the current expression, from the outermost in.
#[derive(Default)]
pub(super) struct Regions<'a> {
    /// The regions that no mask hides, back to the nearest written row. The heaps of that row are among them.
    visible: Vec<Enclosing<'a>>,
    closures: Vec<Closure<'a>>,
    /// How many `region`s there are, hidden or not, which numbers the next.
    depth: usize,
    /// The literal that is about to be checked, if it is known to run where it stands.
    runs_here: Option<Span>,
    /// For each `let` whose value is being checked, the row of that value and the one that it is to join.
    pub lets: Vec<[Type<'a>; 2]>,
}

#[derive(Clone, Copy)]
struct Enclosing<'a> {
    /// The argument of its `Heap`.
    name: Type<'a>,
    level: u32,
    /// How many of the closures are around it.
    closures: usize,
}

/// Code within a region that may be run elsewhere. It is taken to run in the regions that it has values of.
struct Closure<'a> {
    code: Vec<Expr<'a>>,
    /// What is expected of it.
    type_: Type<'a>,
    /// The type variables of that, and of the variables in the code. They are looked for at the first need.
    mentioned: Option<FxHashSet<Var<'a>>>,
}

impl<'a> Store<'a> {
    pub(super) fn heap_label(&self, heap: Heap, region: Type<'a>) -> Label<'a> {
        Label { effect: heap.effect, arguments: self.arena.alloc([region]), laws: Type::Empty, origin: None }
    }

    /// The arguments of the labels of `Heap` in `row`, from the nearest out, and the row's tail.
    pub(super) fn heaps(&mut self, heap: Heap, row: Type<'a>) -> (Vec<Type<'a>>, Type<'a>) {
        let (labels, tail) = self.flatten(row);
        let own = labels.iter().filter(|label| label.effect == heap.effect);
        (own.filter_map(|label| label.arguments.first().copied()).collect(), tail)
    }

    /// Notes for the search for hazards that the top level performs `row`.
    pub(super) fn note_use_of_global(&mut self, heap: Heap, row: Type<'a>) {
        if self.searches() && self.parts(row).iter().any(|it| it.label().is_some_and(|it| it.effect == heap.effect)) {
            self.solving.global_heap = Some(self.heap_label(heap, Type::named(heap.global)));
        }
    }

    /// Where the region is written that `it` stands for, if it stands for one.
    pub(super) fn region_of(&mut self, it: Type<'a>) -> Option<Span> {
        if let Some(Rigid::Region(span)) = self.free(it)?.1.rigid { Some(span) } else { None }
    }

    /// Whether `wanted` cannot be the region `nearer`, and may be one further out.
    pub(super) fn is_beyond(&mut self, wanted: Type<'a>, nearer: Type<'a>) -> bool {
        let Some((variable, Free { level, rigid: Some(_), .. })) = self.free(nearer) else { return false };
        match self.free(wanted) {
            Some((own, Free { rigid: Some(Rigid::Written(_) | Rigid::EachCall(_)), .. })) => own != variable,
            Some((_, own)) => own.level < level,
            None => !matches!(self.resolve(wanted), Type::Error),
        }
    }

    /// Whether a row that is just `tail` cannot hold the region `nearer`.
    fn excludes(&mut self, tail: Type<'a>, nearer: Type<'a>) -> bool {
        match (self.free(tail), self.free(nearer)) {
            (Some((_, own)), _) if own.rigid.is_some() => true,
            (Some((_, own)), Some((_, region))) => region.rigid.is_some() && own.level < region.level,
            _ => false,
        }
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn region(&mut self, body: &Expr<'a>, ambient: Ambient<'a>, span: Span) -> Type<'a> {
        let Some(heap) = self.program.heap else { return Type::Error };
        let (head, postponed) = (Span { end: span.start + "region".len() as u32, ..span }, self.postponed_mark());
        self.regions.depth += 1;
        let name = match self.regions.depth {
            1 => "region",
            depth => self.store.arena.alloc_str(&format!("region{depth}")),
        };
        let result = self.deeper(|this| {
            let name = this.store.variable(Some(name), Some(Rigid::Region(head)));
            let label = this.store.heap_label(heap, name);
            this.store.note_discharged(label);
            this.note(|| Note::Region(span, name));
            this.note_labels(Need::Labels(span), &[label]);
            if !this.groups.is_empty() {
                // With polymorphic recursion, two runs of this region can meet in one row.
                let other = this.store.variable(None, Some(Rigid::Region(head)));
                this.store.note_discharged(this.store.heap_label(heap, other));
            }
            let Regions { visible, closures, .. } = &mut this.regions;
            visible.push(Enclosing { name, level: this.store.level, closures: closures.len() });
            let result = this.infer(body, Ambient { row: this.store.row(&[label], ambient.row), ..ambient });
            this.regions.visible.pop();
            this.settle_postponed(postponed, &[result, ambient.row]);
            result
        });
        self.regions.depth -= 1;
        let outside = self.store.fresh();
        match self.store.unify(outside, result) {
            Ok(()) => outside,
            Err(clash) => {
                self.report_result_of_region(result, clash, expressions::value_span(body));
                Type::Error
            }
        }
    }

    /// Checks a function with a written row, or the clause of an elaboration, whose heaps are just those of `row`.
    pub(super) fn with_heaps_of(&mut self, row: Type<'a>, inside: impl FnOnce(&mut Self)) {
        let Some(heap) = self.program.heap else { return inside(self) };
        let (level, closures) = (self.store.level, self.regions.closures.len());
        let names = self.store.heaps(heap, row).0.into_iter().rev();
        let own = names.map(|name| Enclosing { name, level, closures }).collect();
        let outer = std::mem::replace(&mut self.regions.visible, own);
        inside(self);
        self.regions.visible = outer;
    }

    /// Checks the body of a written mask that hides `label`.
    pub(super) fn hiding(&mut self, label: Label<'a>, inside: impl FnOnce(&mut Self)) {
        let count = self.regions.visible.len();
        if count == 0 || self.program.heap.is_none_or(|heap| heap.effect != label.effect) {
            return inside(self);
        }
        let closures = self.regions.closures.len();
        let hidden = (self.position_of(label.arguments[0], count))
            .or_else(|| (0..count).rev().find(|index| self.runs_within(*index, closures)));
        let hidden = self.regions.visible.split_off(hidden.unwrap_or(count - 1));
        inside(self);
        self.regions.visible.extend(hidden);
    }

    /// Checks `code`: a function, a handler or the values of a `let rec`.
    pub(super) fn as_closure<T>(
        &mut self,
        code: impl IntoIterator<Item = Expr<'a>>,
        type_: Type<'a>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.regions.visible.is_empty() {
            return inside(self);
        }
        let code = Vec::from_iter(code);
        if self.regions.runs_here.take().is_some_and(|span| code.iter().any(|it| it.span == span)) {
            return inside(self);
        }
        self.regions.closures.push(Closure { code, type_, mentioned: None });
        let result = inside(self);
        self.regions.closures.pop();
        result
    }

    /// Notes that the clauses of `handler` run under the handlers that are around it.
    pub(super) fn note_runs_here(&mut self, handler: &Expr) {
        let literal = if let ExprKind::Call(callee, _) = handler.kind { callee } else { handler };
        self.regions.runs_here = Some(literal.span);
    }

    /// Checks the arguments of a call that performs `row`. Within a region the functions come last, since the other
    /// arguments tell which heaps those are to run under.
    pub(super) fn arguments_of_call(
        &mut self,
        arguments: impl Iterator<Item = (&'a Expr<'a>, Expected<'a>)>,
        row: Type<'a>,
        ambient: Ambient<'a>,
    ) {
        let Some(heap) = self.program.heap.filter(|_| !self.regions.visible.is_empty()) else {
            return arguments.for_each(|(argument, expected)| self.check(argument, expected, ambient));
        };
        let mut functions = Vec::new();
        for (argument, expected) in arguments {
            match self.store.resolve(expected.type_).function() {
                Some(function) => functions.push((argument, expected, function)),
                None => self.check(argument, expected, ambient),
            }
        }
        let has_literal = functions.iter().any(|it| matches!(it.0.kind, ExprKind::Function(_)));
        let tails = if has_literal { self.learn_from_handlers(heap, row, ambient.row) } else { Vec::new() };
        for (argument, expected, wanted) in functions {
            let ((heaps, own), (of_call, tail)) = (self.store.heaps(heap, wanted.row), self.store.heaps(heap, row));
            let runs_here = self.store.is_same_variable(own, tail) && heaps.len() == of_call.len()
                || tails.iter().any(|tail| self.store.is_same_variable(own, *tail));
            // Unless something holds the callee to this region, one mask around the whole call costs less.
            if matches!(argument.kind, ExprKind::Variable(_)) && (!heaps.is_empty() || runs_here && has_literal) {
                self.passed_function(argument, expected, ambient);
            } else {
                self.regions.runs_here = runs_here.then_some(argument.span);
                self.check(argument, expected, ambient);
            }
        }
    }

    /// Gives the other effects of `row` the arguments that their handlers are known to have. Such an argument may be
    /// the row of a function that is passed, as that of a thread is. So it also gives the variables that stand for the
    /// rest of `ambient`, in which that row may end.
    fn learn_from_handlers(&mut self, heap: Heap, row: Type<'a>, ambient: Type<'a>) -> Vec<Type<'a>> {
        let mut wanted = self.store.flatten(row).0;
        wanted.retain(|label| label.effect != heap.effect && !label.arguments.is_empty());
        if wanted.is_empty() || self.store.searches() {
            return Vec::new();
        }
        let (mut present, tail) = self.store.flatten(ambient);
        let (mut tails, mut unjoined) = (vec![tail], Vec::new());
        for &[own, around] in self.regions.lets.iter().rev() {
            let (mut known, own) = self.store.flatten(own);
            if !self.store.is_same_variable(own, tails[tails.len() - 1]) {
                break;
            }
            let (more, rest) = self.store.flatten(around);
            // The labels of this `let`, and those that the ones within it will add, are present already or masked.
            known.append(&mut unjoined);
            let pairing = pair(&known, more);
            present.extend(pairing.only_right);
            unjoined = pairing.only_left;
            tails.push(rest);
        }
        for (own, handled) in pair(&wanted, present).pairs {
            // A mismatch is reported when the call is fitted in.
            self.store.tentatively(|store| store.unify_all(own.arguments, handled.arguments, &mut Budget::new()).ok());
        }
        tails
    }

    /// A function from outside that is to be called within a region is passed as `fn(x) { mask[Heap] f(x) }`.
    fn passed_function(&mut self, argument: &Expr<'a>, expected: Expected<'a>, ambient: Ambient<'a>) {
        let (mut found, span) = (self.infer(argument, ambient), argument.span);
        if let Some(wanted) = self.store.resolve(expected.type_).function() {
            let parameters = wanted.parameters.len();
            let any = Type::Node(Head::Function, self.store.several(parameters + 2));
            if let (Ok(()), Some(own)) = (self.store.unify(found, any), any.function())
                && let (masks @ 1.., inside) = self.past_regions(own.row, Ambient::open(wanted.row), span)
            {
                self.perform(own.row, inside, span);
                self.inferred.check_results.masked_functions.insert(span, MaskedFunction { masks, parameters });
                found = self.store.function(own.parameters, wanted.row, own.result);
            }
        }
        self.fit(found, expected, span);
    }

    /// The ambient row for the call at `span`, which performs `row`, within any masks that it needs.
    pub(super) fn masked_as_needed(&mut self, row: Type<'a>, ambient: Ambient<'a>, span: Span) -> Ambient<'a> {
        let (masks, inside) = self.past_regions(row, ambient, span);
        if masks > 0 {
            self.inferred.check_results.masked_calls.insert(span, masks);
        }
        inside
    }

    /// How many heaps of `ambient` cannot be for `row`, and the ambient row without them.
    fn past_regions(&mut self, row: Type<'a>, mut ambient: Ambient<'a>, span: Span) -> (usize, Ambient<'a>) {
        let Some(heap) = self.program.heap else { return (0, ambient) };
        let mut passed = self.regions_to_pass(heap, row, ambient.row);
        if self.store.searches() {
            // Whatever the algebra, a mask is exact if it hides a region that the call's row can never mention.
            let is_exact = |name: &&Type<'a>| {
                let level = self.store.free(**name).map_or(0, |(_, free)| free.level.saturating_sub(1));
                self.store.region_of(**name).is_some()
                    && self.store.tentatively(|store| store.pin(row, level).then_some(())).is_some()
            };
            passed.truncate(passed.iter().take_while(is_exact).count());
        }
        for &name in &passed {
            ambient.row = self.require(&[self.store.heap_label(heap, name)], ambient, span).unwrap_or(Type::Error);
        }
        (passed.len(), ambient)
    }

    fn regions_to_pass(&mut self, heap: Heap, row: Type<'a>, ambient: Type<'a>) -> Vec<Type<'a>> {
        let (wanted, tail) = self.store.heaps(heap, row);
        let (present, rest) = self.store.heaps(heap, ambient);
        // Those of the visible regions and of the closures that are outside of all that has been passed.
        let (mut regions, mut closures) = (self.regions.visible.len(), self.regions.closures.len());
        let mut passed = Vec::new();
        loop {
            let known = present.get(passed.len()).copied();
            let (name, position) = match (self.store.flexible(known.unwrap_or(rest)), known) {
                (None, None) => return passed,
                (None, Some(name)) => (name, self.position_of(name, regions)),
                (Some((_, open)), _) => {
                    let could_be_next = |index: &usize| {
                        self.regions.visible[*index].level <= open.level && self.runs_within(*index, closures)
                    };
                    let Some(index) = (0..regions).rev().find(could_be_next) else { return passed };
                    (self.regions.visible[index].name, Some(index))
                }
            };
            let is_passed = match wanted.first() {
                Some(wanted) => self.store.is_beyond(*wanted, name),
                None => self.store.excludes(tail, name),
            };
            if !is_passed {
                return passed;
            }
            passed.push(name);
            if let Some(index) = position {
                (regions, closures) = (index, self.regions.visible[index].closures);
            }
        }
    }

    /// Where `name` is among the first `count` of the visible regions.
    fn position_of(&mut self, name: Type<'a>, count: usize) -> Option<usize> {
        self.regions.visible[..count].iter().rposition(|region| self.store.is_same_variable(region.name, name))
    }

    /// Whether code within the first `closures` of the closures is taken to run in the visible region at `index`.
    fn runs_within(&mut self, index: usize, closures: usize) -> bool {
        let region = self.regions.visible[index];
        let Some(closure) = self.regions.closures.get_mut(region.closures..closures).and_then(<[_]>::last_mut) else {
            return true;
        };
        let mentioned = closure.mentioned.get_or_insert_with(|| {
            let code = &*self.store.arena.alloc_slice_copy(&closure.code);
            let variables = walk::mentions(code, &self.program.check_results);
            let mut mentioned = FxHashSet::default();
            for type_ in variables.into_iter().map(|id| self.schemes[id.index()].body).chain([closure.type_]) {
                _ = self.store.each_free(type_, |_, variable, free| {
                    mentioned.extend(free.rigid.map(|_| variable));
                    Ok::<(), TooLarge>(())
                });
            }
            mentioned
        });
        mentioned.iter().any(|variable| self.store.is_same_variable(Type::Variable(*variable), region.name))
    }
}
