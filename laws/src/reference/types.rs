//! The rules for a program whose types are not erased: an operation sees only the handlers and the masks at its types.

use hefty_frontend::algebra::Atom;
use hefty_frontend::hefty::{Binder, Binding, Expr, ExprKind, Let, Need, Term, TypeVariable, VariableId};
use hefty_frontend::limits::deep;
use hefty_frontend::source::Span;

use super::Computation::{Evaluate, Return};
use super::effects::Delimiter;
use super::expressions::Frame;
use super::{Computation, Environment, Evaluator, Fault, Value};

/// An operation or an access, with the label that it seeks and the types that it gives its clause.
pub struct Seeking<'a> {
    pub(super) function: Value<'a>,
    pub(super) label: Option<Term<'a>>,
    pub(super) types: &'a [Term<'a>],
}

/// What a variable that takes types stands for.
pub struct Generic<'a>(&'a Binding<'a>, Environment<'a>);

/// The type of the region with this number, which is the head of no other.
fn region_type<'a>(number: usize) -> Term<'a> {
    Term::Node(i64::MIN + number as i64, &[])
}

impl<'a> Evaluator<'a> {
    fn closed(&self, term: Term<'a>, here: Environment<'a>) -> Term<'a> {
        match term {
            Term::Variable(variable) => here.type_of(variable).unwrap_or(term),
            Term::Node(head, parts) => Term::Node(head, self.all_closed(parts, here)),
            Term::Label(effect, parts) => Term::Label(effect, self.all_closed(parts, here)),
            Term::Row(parts) => {
                let flat = self.all_closed(parts, here).iter().flat_map(|part| match part {
                    Term::Row(inner) => inner,
                    _ => std::slice::from_ref(part),
                });
                Term::Row(self.arena.alloc_slice_copy(&Vec::from_iter(flat.copied())))
            }
        }
    }

    fn all_closed(&self, terms: &[Term<'a>], here: Environment<'a>) -> &'a [Term<'a>] {
        deep(|| self.arena.alloc_slice_fill_iter(terms.iter().map(|term| self.closed(*term, here))))
    }

    pub(super) fn types_at(&self, need: Need, here: Environment<'a>) -> &'a [Term<'a>] {
        self.passing.map_or(&[], |passing| self.all_closed(passing.at(need), here))
    }

    fn taken_by(&self, binder: Binder) -> &'a [TypeVariable] {
        self.passing.map_or(&[], |passing| passing.taken_by(binder))
    }

    pub(super) fn with_types(&self, here: Environment<'a>, binder: Binder, types: &[Term<'a>]) -> Environment<'a> {
        self.taken_by(binder).iter().zip(types).fold(here, |here, (name, it)| here.with_type(self.arena, *name, *it))
    }

    pub(super) fn in_region(&self, here: Environment<'a>, span: Span, number: usize) -> Environment<'a> {
        self.with_types(here, Binder::Region(span), &[region_type(number)])
    }

    fn are_same(&self, left: Term<'a>, right: Term<'a>) -> bool {
        let all = |lefts: &[Term<'a>], rights: &[Term<'a>]| {
            std::ptr::eq(lefts, rights)
                || lefts.len() == rights.len() && deep(|| lefts.iter().zip(rights).all(|(a, b)| self.are_same(*a, *b)))
        };
        match (left, right) {
            (Term::Variable(a), Term::Variable(b)) => a == b,
            (Term::Node(a, lefts), Term::Node(b, rights)) => a == b && all(lefts, rights),
            (Term::Label(a, lefts), Term::Label(b, rights)) => a == b && all(lefts, rights),
            (Term::Row(lefts), Term::Row(rights)) => self.are_equivalent(lefts, rights),
            (Term::Row(parts), alone) | (alone, Term::Row(parts)) => self.are_equivalent(parts, &[alone]),
            _ => false,
        }
    }

    fn are_equivalent(&self, lefts: &[Term<'a>], rights: &[Term<'a>]) -> bool {
        let all = [lefts, rights].concat();
        let atom = |(index, part): (usize, &Term<'a>)| {
            let first = all[..index].iter().position(|other| self.are_same(*other, *part)).unwrap_or(index) as u32;
            match part {
                Term::Label(effect, _) => Atom::Label { effect: effect.0, arguments: first },
                _ => Atom::Variable(first),
            }
        };
        let word: Vec<Atom> = all.iter().enumerate().map(atom).collect();
        let (left, right) = word.split_at(lefts.len());
        self.passing.is_some_and(|passing| passing.algebra.equivalent(left, right))
    }

    /// What `delimiter` is to an operation that seeks `label`.
    pub(super) fn as_seen_by(&self, label: Option<Term<'a>>, delimiter: Delimiter<'a>) -> Delimiter<'a> {
        let Some(label @ Term::Label(effect, arguments)) = label else { return delimiter };
        let has = |head, here| self.types_at(Need::Labels(head), here).iter().any(|own| self.are_same(*own, label));
        match delimiter {
            Delimiter::Handler(handler, here) if has(handler.head, here) => delimiter,
            Delimiter::Elaboration(elaboration, here) if has(elaboration.head, here) => delimiter,
            Delimiter::Region(own, region)
                if own == effect && self.are_same(region_type(region.number), arguments[0]) =>
            {
                delimiter
            }
            Delimiter::MaskAt(own) if self.are_same(*own, label) => Delimiter::Mask(effect),
            Delimiter::StandInAt(own) if self.are_same(*own, label) => Delimiter::StandIn(effect),
            _ => Delimiter::Transparent,
        }
    }

    /// How many handlers of its effect an operation that seeks `label` passes over, whatever their types.
    pub(super) fn passed_over(&self, label: Option<Term<'a>>) -> usize {
        let Some(Term::Label(effect, _)) = label else { return 0 };
        let mut masks = 0;
        let passed = self.stack.delimiters().take_while(|delimiter| {
            self.as_seen_by(label, *delimiter).lets_pass(effect, masks).map(|left| masks = left).is_some()
        });
        passed.filter(|delimiter| delimiter.lets_pass(effect, 0).is_none()).count()
    }

    /// The value of `node`, if it names an operation or an access that needs types.
    pub(super) fn seeking(&self, node: &Expr<'a>, here: Environment<'a>) -> Option<Value<'a>> {
        self.passing?;
        let (function, label, types) = match node.kind {
            ExprKind::Operation(id) | ExprKind::HigherOrder(id, _) => {
                let types = self.types_at(Need::Call(node.span, id), here);
                (Value::Operation(id), self.types_at(Need::Operation(node.span, id), here), types)
            }
            _ => (
                Value::Native(self.program.library_native(node)?),
                self.types_at(Need::Labels(node.span), here),
                &[][..],
            ),
        };
        let label = label.first().copied();
        (label.is_some() || !types.is_empty())
            .then(|| Value::Seeking(self.arena.alloc(Seeking { function, label, types })))
    }

    /// `here` with the variables of a `let`, if they take types.
    pub(super) fn bind_generics(&self, bindings: Let<'a>, here: Environment<'a>) -> Option<Environment<'a>> {
        self.passing?;
        self.taken_by(Binder::Let(bindings.variables().next()?)).first()?;
        let inside = if let Let::Recursive(group) = bindings { here.with_group(self.arena, group) } else { here };
        Some(bindings.bindings().iter().fold(here, |here, binding| {
            let generic = Value::Generic(self.arena.alloc(Generic(binding, inside)));
            binding.pattern.variables().into_iter().fold(here, |here, id| here.with(self.arena, id, generic))
        }))
    }

    /// What the use of `id` at `span` runs.
    pub(super) fn use_of(
        &mut self,
        id: VariableId,
        span: Span,
        here: Environment<'a>,
    ) -> Result<Computation<'a>, Fault> {
        let found = here.look_up(id).or_else(|| self.global(id).map(Return)).ok_or(Fault::WrongType)?;
        let (value, inside) = match found {
            Return(Value::Generic(Generic(binding, inside))) => {
                self.push(Frame::Part(&binding.pattern, id));
                (&binding.value, *inside)
            }
            Evaluate(value, inside) => (value, inside),
            _ => return Ok(found),
        };
        let given = self.passing.map(|passing| passing.given_to(id, Some(span))).unwrap_or_default();
        Ok(Evaluate(value, self.with_types(inside, Binder::Let(id), self.all_closed(&given, here))))
    }
}
