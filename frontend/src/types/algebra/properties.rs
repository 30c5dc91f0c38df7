//! The monoid laws and the four safety conditions, each tried on all small collections.

use std::sync::{Mutex, PoisonError};

use super::{Algebra, Atom, Collection};

/// How many atoms the collections of one trial hold between them, besides the labels that it names.
pub const MOST_ATOMS: usize = 4;

/// One effect at two types, another effect, and two variables: enough to tell every two atoms apart
/// in each way that a property can.
pub const ATOMS: [(Atom, &str); 5] = [
    (Atom::Label { effect: 0, arguments: 0 }, "Ask"),
    (Atom::Label { effect: 1, arguments: 0 }, "Tell[Int]"),
    (Atom::Label { effect: 1, arguments: 1 }, "Tell[Bool]"),
    (Atom::Variable(0), "e1"),
    (Atom::Variable(1), "e2"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Identity,
    Associativity,
    /// Condition (1).
    EmptyHasNoLabel,
    /// Condition (2).
    HandlingKeepsOthers,
    /// Condition (3).
    HandlingUndoesOneMask,
    /// Condition (4).
    NearestDecidesTypes,
}

impl Property {
    pub const ALL: [Self; 6] = [
        Self::Identity,
        Self::Associativity,
        Self::EmptyHasNoLabel,
        Self::HandlingKeepsOthers,
        Self::HandlingUndoesOneMask,
        Self::NearestDecidesTypes,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Identity => "identity",
            Self::Associativity => "associativity",
            Self::EmptyHasNoLabel => "(1)",
            Self::HandlingKeepsOthers => "(2)",
            Self::HandlingUndoesOneMask => "(3)",
            Self::NearestDecidesTypes => "(4)",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Identity => "joining the empty collection changes nothing",
            Self::Associativity => "joins may be grouped either way",
            Self::EmptyHasNoLabel => "the empty collection includes no label",
            Self::HandlingKeepsOthers => "handling one label leaves every other",
            Self::HandlingUndoesOneMask => "handling a label takes away just one of it, as `mask` needs",
            Self::NearestDecidesTypes => "only the nearest label of an effect is in reach, as erased types need",
        }
    }

    /// Searches only once for each algebra, since a session asks again at each input.
    pub fn holds_in(self, algebra: Algebra) -> bool {
        static KNOWN: Mutex<Vec<(Algebra, Property, bool)>> = Mutex::new(Vec::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.iter().any(|it| (it.0, it.1) == (algebra, self)) {
            known.push((algebra, self, self.witness_against(algebra).is_none()));
        }
        known.contains(&(algebra, self, true))
    }

    /// The first of the smallest cases in which `algebra` lacks the property, in words.
    pub fn witness_against(self, algebra: Algebra) -> Option<String> {
        let trials = Trials::new(algebra);
        match self {
            Self::Identity => trials.first(|[it]| trials.identity(it)),
            Self::Associativity => trials.first(|[a, b, c]| trials.associativity(a, b, c)),
            Self::EmptyHasNoLabel => labels().find_map(|label| trials.empty_has_no_label(label)),
            Self::HandlingKeepsOthers => trials.first(|[whole, rest]| trials.handling_keeps_others(whole, rest)),
            Self::HandlingUndoesOneMask => trials.first(|[a, b, c]| trials.handling_undoes_one_mask(a, b, c)),
            Self::NearestDecidesTypes => trials.first(|[whole, rest]| trials.nearest_decides_types(whole, rest)),
        }
    }
}

fn labels() -> impl Iterator<Item = Atom> {
    ATOMS.iter().map(|(atom, _)| *atom).filter(|atom| !atom.is_variable())
}

fn shown(word: &[Atom]) -> String {
    let first_variable = word.iter().position(|atom| atom.is_variable());
    let atoms = word.iter().enumerate().map(|(position, atom)| {
        let before = match position {
            _ if Some(position) == first_variable => "|",
            0 => "",
            _ => ", ",
        };
        format!("{before}{}", ATOMS.iter().find(|(known, _)| known == atom).map_or("?", |(_, name)| name))
    });
    format!("<{}>", atoms.collect::<String>())
}

struct Trials {
    algebra: Algebra,
    /// The collections that joining so many atoms gives.
    by_size: Vec<Vec<Collection>>,
}

impl Trials {
    fn new(algebra: Algebra) -> Self {
        let mut by_size = vec![vec![algebra.empty()]];
        for size in 0..MOST_ATOMS {
            let longer = ATOMS.iter().flat_map(|(atom, _)| {
                by_size[size].iter().filter_map(|rest| algebra.join(&algebra.single(*atom), rest))
            });
            by_size.push(longer.collect());
        }
        Self { algebra, by_size }
    }

    /// Tries each choice of `N` collections, from the smallest up.
    fn first<const N: usize>(&self, trial: impl Fn([&[Atom]; N]) -> Option<String>) -> Option<String> {
        (0..=MOST_ATOMS).find_map(|size| self.choose([&[]; N], 0, size, &trial))
    }

    fn choose<'t, const N: usize>(
        &'t self,
        mut chosen: [&'t [Atom]; N],
        next: usize,
        atoms_left: usize,
        trial: &impl Fn([&[Atom]; N]) -> Option<String>,
    ) -> Option<String> {
        if next == N {
            return trial(chosen);
        }
        let least = if next + 1 == N { atoms_left } else { 0 };
        (least..=atoms_left).find_map(|size| {
            self.by_size[size].iter().find_map(|collection| {
                chosen[next] = collection;
                self.choose(chosen, next + 1, atoms_left - size, trial)
            })
        })
    }

    fn after(&self, label: Atom, rest: &[Atom]) -> Option<Collection> {
        self.algebra.join(&self.algebra.single(label), rest)
    }

    fn has(&self, whole: &[Atom], label: Atom) -> bool {
        self.algebra.includes(whole, &self.algebra.single(label))
    }

    /// Each label whose handler turns `whole` into `rest`.
    fn handled(&self, whole: &[Atom], rest: &[Atom]) -> impl Iterator<Item = Atom> {
        labels().filter(move |label| self.after(*label, rest).is_some_and(|it| self.algebra.equivalent(&it, whole)))
    }

    fn identity(&self, it: &[Atom]) -> Option<String> {
        let empty = self.algebra.empty();
        [(it, &empty[..]), (&empty, it)].into_iter().find_map(|(left, right)| {
            let holds = self.algebra.join(left, right).is_some_and(|joined| self.algebra.equivalent(&joined, it));
            (!holds).then(|| format!("{} + {} is not {}", shown(left), shown(right), shown(it)))
        })
    }

    fn associativity(&self, a: &[Atom], b: &[Atom], c: &[Atom]) -> Option<String> {
        let left = self.algebra.join(a, b).and_then(|ab| self.algebra.join(&ab, c));
        let right = self.algebra.join(b, c).and_then(|bc| self.algebra.join(a, &bc));
        match (left, right) {
            (None, None) => None,
            (Some(left), Some(right)) if self.algebra.equivalent(&left, &right) => None,
            _ => Some(format!("({0} + {1}) + {2} is not {0} + ({1} + {2})", shown(a), shown(b), shown(c))),
        }
    }

    fn empty_has_no_label(&self, label: Atom) -> Option<String> {
        self.has(&self.algebra.empty(), label).then(|| format!("<> includes {}", shown(&[label])))
    }

    fn handling_keeps_others(&self, whole: &[Atom], rest: &[Atom]) -> Option<String> {
        self.handled(whole, rest).find_map(|handled| {
            let lost =
                labels().find(|label| *label != handled && self.has(whole, *label) && !self.has(rest, *label))?;
            let [whole, lost, handled, rest] = [whole, &[lost], &[handled], rest].map(shown);
            Some(format!("{whole} includes {lost} and is {handled} + {rest}, but {rest} does not include {lost}"))
        })
    }

    /// `others` are masked around a mask of one more label, which is around what performs `inside`.
    fn handling_undoes_one_mask(&self, rest: &[Atom], others: &[Atom], inside: &[Atom]) -> Option<String> {
        if others.iter().any(|atom| atom.is_variable()) {
            return None;
        }
        labels().filter(|label| !others.contains(label)).find_map(|label| {
            let (handled, masked) = (self.after(label, rest)?, self.algebra.join(others, &self.after(label, inside)?)?);
            let left = self.algebra.join(others, inside)?;
            (self.algebra.equivalent(&handled, &masked) && !self.algebra.equivalent(rest, &left)).then(|| {
                let before = if others.is_empty() { String::new() } else { format!("{} + ", shown(others)) };
                let [label, rest, inside, left] = [&[label], rest, inside, &left].map(shown);
                format!("{label} + {rest} is {before}{label} + {inside}, but {rest} is not {left}")
            })
        })
    }

    fn nearest_decides_types(&self, whole: &[Atom], rest: &[Atom]) -> Option<String> {
        self.handled(whole, rest).find_map(|handled| {
            let is_at_other_types = |label: Atom| match (label, handled) {
                (Atom::Label { effect, .. }, Atom::Label { effect: own, .. }) => effect == own && label != handled,
                _ => false,
            };
            let performed = labels().find(|label| is_at_other_types(*label) && self.has(whole, *label))?;
            let [whole, performed, handled, rest] = [whole, &[performed], &[handled], rest].map(shown);
            Some(format!("{whole} includes {performed}, but is {handled} + {rest}"))
        })
    }
}
