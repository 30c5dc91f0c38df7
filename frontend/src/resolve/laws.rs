//! Laws and theories.

use indexmap::{IndexMap, IndexSet};

use super::Resolver;
use super::scope::{Meaning, Namespace, Theory};
use crate::hefty::{Claims, Expr, ExprKind, Function, Law, LawId, Literal, NamedLaw, Purpose};
use crate::syntax::{self, Name, Path};

impl<'a> Resolver<'_, 'a> {
    pub(super) fn law(&mut self, written: &'a syntax::Law<'a>, module: &'a str, is_public: bool) {
        let premises = (!written.given.is_empty()).then(|| self.named_laws(written.given));
        let (parameters, sides) = self.scoped(|this| {
            (this.binders(written.parameters), written.sides.each_ref().map(|side| this.expression(side)))
        });
        // The two sides are checked as the branches of an `if` are.
        let name = written.name;
        let either =
            self.arena.alloc([Expr { kind: ExprKind::Literal(Literal::Bool(true)), span: name.span }, sides[0]]);
        let body = Expr { kind: ExprKind::If(either, Some(self.arena.alloc(sides[1]))), span: name.span };
        let variable = self.add_unnamed(name, Function { parameters, result: None, body }, Purpose::Law, module);
        self.program.laws.push(Law { name, module, parameters, premises, sides, variable });
        self.declare(Namespace::Law, name, Meaning::Law(LawId::new(self.program.laws.len() - 1)), is_public);
    }

    pub(super) fn theory(&mut self, name: Name<'a>, members: &'a [Path<'a>], is_public: bool) {
        let laws: IndexSet<LawId> = self.named_laws(members).iter().map(|named| named.law).collect();
        let theory = self.arena.alloc(Theory { name: name.span, laws: self.arena.alloc_slice_fill_iter(laws) });
        self.declare(Namespace::Law, name, Meaning::Theory(theory), is_public);
    }

    /// Resolves `paths` to laws, each listed once. A theory stands for all of its laws.
    pub(super) fn named_laws(&mut self, paths: &'a [Path<'a>]) -> &'a [NamedLaw] {
        let mut named = IndexMap::new();
        for path in paths {
            let (laws, is_from_theory) = match self.look_up(Namespace::Law, *path) {
                Some(Meaning::Law(law)) => (vec![law], false),
                Some(Meaning::Theory(theory)) => (theory.laws.to_vec(), true),
                _ => continue,
            };
            named.extend(laws.into_iter().map(|law| (law, NamedLaw { law, span: path.span(), is_from_theory })));
        }
        self.arena.alloc_slice_fill_iter(named.into_values())
    }

    pub(super) fn claims(&mut self, written: syntax::Claims<'a>) -> Claims<'a> {
        Claims { respects: self.named_laws(written.respects), given: self.named_laws(written.given) }
    }
}
