//! Holds the search to the results of "Abstracting Effect Systems for Algebraic Effect Handlers".

use hefty_frontend::Algebra;
use hefty_frontend::algebra::{Atom, Collection, EffectAlgebra, Property};

use crate::judge::{algebra, gets_stuck, with_outcome};

fn meets(algebra: Algebra, condition: usize) -> bool {
    let property = Property::ALL.into_iter().find(|property| property.name() == format!("({condition})"));
    property.unwrap().witness_against(algebra).is_none()
}

#[track_caller]
fn assert_conditions(names: &[&str], conditions: &[usize], hold: bool) {
    for name in names {
        for &condition in conditions {
            assert_eq!(meets(algebra(name), condition), hold, "`{name}` and ({condition})");
        }
    }
}

#[track_caller]
fn assert_accepted_and_stuck(algebra: Algebra, source: &str) {
    let is_stuck = with_outcome(algebra, source, |compiler, checked| checked.map(|it| gets_stuck(compiler, &it)));
    assert_eq!(is_stuck, Some(true), "under `{algebra}`");
}

#[test]
fn each_algebra_is_a_partial_monoid() {
    for &algebra in Algebra::ALL {
        assert_eq!(Property::Identity.witness_against(algebra), None, "{algebra}");
        assert_eq!(Property::Associativity.witness_against(algebra), None, "{algebra}");
    }
}

#[test]
fn theorem_5_3() {
    assert_conditions(&["sets", "simple-rows", "scoped-rows"], &[1, 2], true);
}

#[test]
fn theorem_7_2() {
    let names = ["sets", "simple-rows"];
    assert_conditions(&names, &[3], false);
    for name in names {
        assert_accepted_and_stuck(algebra(name), include_str!("../cases/algebras/mask_with_one_handler.hft"));
    }
}

#[test]
fn theorem_7_4() {
    assert_conditions(&["scoped-rows", "multisets"], &[1, 2, 3], true);
}

#[test]
fn theorem_7_7() {
    let names = ["sets", "multisets", "simple-rows", "scoped-rows"];
    assert_conditions(&names, &[4], false);
    for name in names {
        assert_accepted_and_stuck(algebra(name), include_str!("../cases/algebras/one_effect_at_two_types.hft"));
    }
}

#[test]
fn theorem_7_9() {
    let names = ["erasable-sets", "erasable-multisets", "erasable-simple-rows", "erasable-scoped-rows"];
    assert_conditions(&names, &[1, 2, 4], true);
}

/// The section has erasable scoped rows as the only one. But a label can be cancelled from the front
/// of an erasable multiset just as from such a row, so there is no witness against (3) for it.
#[test]
fn section_7_3_holds_but_for_erasable_multisets() {
    let safe = Algebra::ALL.iter().filter(|algebra| (1..=4).all(|condition| meets(**algebra, condition)));
    assert_eq!(safe.map(|algebra| algebra.name()).collect::<Vec<_>>(), ["erasable-multisets", "erasable-scoped-rows"]);
}

const ASK: Atom = Atom::Label { effect: 0, arguments: 0 };

/// Multisets in which `Ask` counts for nothing, always or else beside a label of another effect.
struct Forgetful {
    always: bool,
}

impl EffectAlgebra for Forgetful {
    fn name(&self) -> &'static str {
        if self.always { "always-forgetful" } else { "forgetful" }
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some([left, right].concat())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        let [left, right] = [left, right].map(|word| {
            let forgets = self.always || word.iter().any(|atom| *atom != ASK && !atom.is_variable());
            word.iter().copied().filter(|atom| !forgets || *atom != ASK).collect::<Collection>()
        });
        algebra("multisets").equivalent(&left, &right)
    }
}

#[test]
fn example_5_2_an_empty_collection_with_a_label() {
    let broken = Algebra(&Forgetful { always: true });
    assert_eq!(Property::EmptyHasNoLabel.witness_against(broken).as_deref(), Some("<> includes <Ask>"));
    assert_accepted_and_stuck(broken, "effect Ask { ask() Int } let main = ask();");
}

#[test]
fn example_5_2_a_label_within_another() {
    let broken = Algebra(&Forgetful { always: false });
    assert!(meets(broken, 1));
    assert_eq!(
        Property::HandlingKeepsOthers.witness_against(broken).as_deref(),
        Some("<Tell[Int]> includes <Ask> and is <Tell[Int]> + <>, but <> does not include <Ask>")
    );
    let source = "effect Ask { ask() Int } effect Stop { stop() a } let main = handle[handler { stop() { 0 } }] ask();";
    assert_accepted_and_stuck(broken, source);
}

/// Its join takes atoms away from the left side.
struct Differences;

impl EffectAlgebra for Differences {
    fn name(&self) -> &'static str {
        "differences"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some(left.iter().copied().filter(|atom| !right.contains(atom)).collect())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        left == right
    }
}

#[test]
fn what_is_no_monoid_is_caught() {
    let witness = |property: Property| property.witness_against(Algebra(&Differences)).unwrap();
    assert_eq!(witness(Property::Identity), "<> + <Ask> is not <Ask>");
    assert_eq!(witness(Property::Associativity), "(<Ask> + <>) + <Ask> is not <Ask> + (<> + <Ask>)");
}
