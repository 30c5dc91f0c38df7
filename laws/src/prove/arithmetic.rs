//! Integers as polynomials, strings as sequences, and whether linear bounds can all hold.
//!
//! The integers are those of mathematics: a proof says nothing of a run that overflows.

use std::collections::BTreeMap;

use super::term::{Head, Term, Terms};
use hefty_frontend::hefty::TypeId;

/// Anything larger stays as it was written, which is sound and only proves less.
const MOST_PARTS: usize = 48;
const LONGEST_TEXT: usize = 400;

/// The coefficient of each product, whose factors are in order.
#[derive(Clone, Default)]
pub struct Polynomial(BTreeMap<Vec<Term>, i64>);

impl Polynomial {
    fn constant(value: i64) -> Self {
        Self((value != 0).then_some((Vec::new(), value)).into_iter().collect())
    }

    /// Computes `self + factor * other`, unless that overflows or has too many parts.
    fn plus(mut self, factor: i64, other: &Self) -> Option<Self> {
        for (product, coefficient) in &other.0 {
            let sum = self.0.entry(product.clone()).or_default();
            *sum = sum.checked_add(coefficient.checked_mul(factor)?).filter(|sum| *sum != i64::MIN)?;
        }
        self.0.retain(|_, coefficient| *coefficient != 0);
        (self.0.len() <= MOST_PARTS).then_some(self)
    }

    fn times(&self, other: &Self) -> Option<Self> {
        self.0.iter().try_fold(Self::default(), |sum, (own, coefficient)| {
            let products = other.0.iter().map(|(product, coefficient)| {
                let mut factors = [&own[..], product].concat();
                factors.sort();
                (factors.len() <= MOST_PARTS).then_some((factors, *coefficient))
            });
            sum.plus(*coefficient, &Self(products.collect::<Option<_>>()?))
        })
    }

    fn value(&self) -> Option<i64> {
        self.0.keys().all(Vec::is_empty).then(|| self.0.values().sum())
    }

    /// Computes `-self - 1`, which is at least zero exactly when `self` is negative.
    pub fn complement(&self) -> Option<Self> {
        Self::constant(-1).plus(-1, self)
    }

    pub fn negated(&self) -> Option<Self> {
        Self::default().plus(-1, self)
    }
}

/// Whether some of `bounds` is sure to be negative, by Fourier-Motzkin elimination with each product
/// as a variable.
pub fn contradict(mut bounds: Vec<Polynomial>) -> bool {
    while !bounds.iter().any(|bound| bound.value().is_some_and(|value| value < 0)) {
        let Some(variable) = bounds.iter().flat_map(|it| it.0.keys()).find(|it| !it.is_empty()).cloned() else {
            return false;
        };
        let of = |bound: &Polynomial| bound.0.get(&variable).copied().unwrap_or(0);
        let (free, tied): (Vec<_>, Vec<_>) = bounds.into_iter().partition(|bound| of(bound) == 0);
        let (lower, upper): (Vec<_>, Vec<_>) = tied.into_iter().partition(|bound| of(bound) > 0);
        let pairs = lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high)));
        let joined = pairs.filter_map(|(low, high)| Polynomial::default().plus(-of(high), low)?.plus(of(low), high));
        bounds = free.into_iter().chain(joined).take(MOST_PARTS).collect();
    }
    true
}

impl<'a> Terms<'a> {
    pub fn polynomial(&self, term: Term) -> Polynomial {
        match self.node(term) {
            (Head::Int(value), _) => Polynomial::constant(value),
            (Head::Product(coefficient), factors) => Polynomial([(factors.to_vec(), coefficient)].into()),
            (Head::Sum, products) => Polynomial(products.iter().flat_map(|it| self.polynomial(*it).0).collect()),
            _ => Polynomial([(vec![term], 1)].into()),
        }
    }

    pub fn of_polynomial(&mut self, polynomial: &Polynomial) -> Term {
        let products = polynomial.0.iter().map(|(factors, coefficient)| match (&factors[..], *coefficient) {
            ([], value) => self.leaf(Head::Int(value)),
            ([only], 1) => *only,
            _ => self.intern(Head::Product(*coefficient), factors),
        });
        match products.collect::<Vec<_>>()[..] {
            [] => self.leaf(Head::Int(0)),
            [only] => only,
            ref several => self.intern(Head::Sum, several),
        }
    }

    pub fn difference(&mut self, left: Term, right: Term) -> Term {
        let negated = self.make(Head::Product(-1), &[right]);
        self.make(Head::Sum, &[left, negated])
    }

    /// Splits `difference` into what is added and what is subtracted. If `may_be_strict` and it has a constant of
    /// -1, that constant is left out, and the flag says so.
    pub fn balance(&mut self, difference: Term, may_be_strict: bool) -> (Term, Term, bool) {
        let mut products = self.polynomial(difference).0;
        let strict = products.get(&Vec::new()).copied().filter(|constant| may_be_strict && *constant == -1);
        products.retain(|product, _| strict.is_none() || !product.is_empty());
        let [high, low] = [1, -1].map(|sign| {
            let side = products.iter().map(|(product, coefficient)| (product.clone(), coefficient * sign));
            self.of_polynomial(&Polynomial(side.filter(|(_, coefficient)| *coefficient > 0).collect()))
        });
        (high, low, strict.is_some())
    }

    /// Solves the equation `zero == 0` for one of its terms. Returns that term and its value.
    pub fn solve(&mut self, zero: Term) -> Option<(Term, Term)> {
        let polynomial = self.polynomial(zero);
        polynomial.0.iter().rev().find_map(|(product, coefficient)| {
            let (&[only], 1) = (&product[..], coefficient.abs()) else { return None };
            let value = self.of_polynomial(&self.polynomial(only).plus(-coefficient, &polynomial)?);
            (!self.contains(value, only)).then_some((only, value))
        })
    }

    /// The named type of `term`, if its head or its declaration tells.
    pub fn sort(&self, term: Term) -> Option<TypeId> {
        match self.head(term) {
            Head::Int(_) | Head::Sum | Head::Product(_) => Some(TypeId::INT),
            Head::Text(_) | Head::Concatenate => Some(TypeId::STRING),
            Head::Bool(_) | Head::IsZero | Head::NotNegative | Head::Same => Some(TypeId::BOOL),
            _ => self.sorts.get(&term).copied(),
        }
    }

    /// The normal form of an operator's application, if it has another than the one written.
    pub(super) fn calculate(&mut self, head: Head<'a>, parts: &[Term]) -> Option<Term> {
        let exact = match (head, parts) {
            (Head::Sum, _) => {
                parts.iter().try_fold(Polynomial::default(), |sum, it| sum.plus(1, &self.polynomial(*it)))
            }
            (Head::Product(first), _) => {
                parts.iter().try_fold(Polynomial::constant(first), |so_far, it| so_far.times(&self.polynomial(*it)))
            }
            (Head::Concatenate, _) => return Some(self.concatenate(parts)),
            _ => return self.decide(head, parts),
        };
        Some(match (exact, head) {
            (Some(exact), _) => self.of_polynomial(&exact),
            (None, Head::Product(first)) => {
                let factors = [&[self.leaf(Head::Int(first))], parts].concat();
                self.intern(Head::Primitive("*"), &factors)
            }
            (None, _) => self.intern(Head::Primitive("+"), parts),
        })
    }

    fn decide(&mut self, head: Head<'a>, parts: &[Term]) -> Option<Term> {
        let leaf = match (head, parts) {
            (Head::NotNegative, &[only]) => Head::Bool(self.polynomial(only).value()? >= 0),
            (Head::IsZero, &[only]) => {
                let polynomial = self.polynomial(only);
                match polynomial.value() {
                    Some(0) => Head::Bool(true),
                    Some(_) => Head::Bool(false),
                    None if *polynomial.0.values().next_back()? > 0 => return None,
                    None => {
                        let negated = self.of_polynomial(&polynomial.negated()?);
                        return Some(self.intern(head, &[negated]));
                    }
                }
            }
            (_, &[left, right]) => match (head, self.head(left), self.head(right)) {
                (Head::Same, ..) if left == right => Head::Bool(true),
                (Head::Same, Head::Text(_), Head::Text(_)) => Head::Bool(false),
                (Head::Same, ..) => return Some(self.intern(head, &[left.min(right), left.max(right)])),
                (Head::Primitive("/"), Head::Int(a), Head::Int(b @ 1..)) => Head::Int(a.div_euclid(b)),
                (Head::Primitive("%"), Head::Int(a), Head::Int(b @ 1..)) => Head::Int(a.rem_euclid(b)),
                _ => return None,
            },
            _ => return None,
        };
        Some(self.leaf(leaf))
    }

    fn concatenate(&mut self, parts: &[Term]) -> Term {
        let mut pieces: Vec<Term> = Vec::new();
        for &part in parts {
            let inner = if self.head(part) == Head::Concatenate { self.parts(part).to_vec() } else { vec![part] };
            for piece in inner {
                match (pieces.last().map(|last| self.head(*last)), self.head(piece)) {
                    (_, Head::Text("")) => {}
                    (Some(Head::Text(front)), Head::Text(back)) if front.len() + back.len() <= LONGEST_TEXT => {
                        let joined = self.arena.alloc_str(&[front, back].concat());
                        pieces.pop();
                        pieces.push(self.leaf(Head::Text(joined)));
                    }
                    _ => pieces.push(piece),
                }
            }
        }
        match pieces[..] {
            [] => self.leaf(Head::Text("")),
            [only] => only,
            _ if pieces.len() > MOST_PARTS => self.intern(Head::Primitive("++"), parts),
            _ => self.intern(Head::Concatenate, &pieces),
        }
    }
}
