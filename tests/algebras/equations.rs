//! Holds each algebra to the equations that define it, and the checker to each algebra.

use std::collections::{HashSet, VecDeque};

use hefty_frontend::Algebra;
use hefty_frontend::algebra::{ATOMS, Atom, Collection, Goal, Relation};

use crate::judge::verdict;

fn collections(algebra: Algebra, longest: usize) -> Vec<Collection> {
    let (mut all, mut next) = (vec![Vec::new()], 0);
    while let Some(word) = all.get(next).filter(|word| word.len() < longest).cloned() {
        all.extend(ATOMS.iter().filter_map(|(atom, _)| algebra.join(&word, &[*atom])));
        next += 1;
    }
    all
}

/// All that one use of an equation makes of `word`. Only the algebra's name is looked at.
fn rewritings(name: &str, word: &[Atom]) -> Vec<Collection> {
    let (is_row, is_erasable) = (name.ends_with("rows"), name.starts_with("erasable"));
    let mut results = Vec::new();
    for (index, pair) in word.windows(2).enumerate() {
        let swaps = match *pair {
            [Atom::Label { effect: a, .. }, Atom::Label { effect: b, .. }] => a != b || !is_erasable,
            _ => !is_row && !is_erasable,
        };
        results.extend(swaps.then(|| [&word[..index], &[pair[1], pair[0]], &word[index + 2..]].concat()));
    }
    if name.ends_with("multisets") || name.ends_with("scoped-rows") {
        return results;
    }
    for (start, end) in (0..word.len()).flat_map(|start| (start + 1..=word.len()).map(move |end| (start, end))) {
        let stretch = &word[start..end];
        if !is_row || matches!(stretch, [Atom::Label { .. }]) {
            results.push([&word[..end], &word[start..]].concat());
            results.extend(word[end..].strip_prefix(stretch).map(|after| [&word[..end], after].concat()));
        }
    }
    results
}

#[test]
fn equivalence_is_what_the_equations_give() {
    for &algebra in Algebra::ALL {
        let (words, mut settled) = (collections(algebra, 3), HashSet::new());
        for word in &words {
            if settled.contains(word) {
                continue;
            }
            let (mut reached, mut waiting) = (HashSet::from([word.clone()]), VecDeque::from([word.clone()]));
            while let Some(next) = waiting.pop_front() {
                let short = rewritings(algebra.name(), &next).into_iter().filter(|it| it.len() <= 5);
                waiting.extend(short.filter(|it| reached.insert(it.clone())));
            }
            for other in &words {
                assert_eq!(algebra.equivalent(word, other), reached.contains(other), "{algebra}: {word:?}, {other:?}");
            }
            assert!(reached.iter().all(|longer| algebra.equivalent(longer, word)), "{algebra}: {word:?}");
            settled.extend(reached);
        }
    }
}

#[test]
fn inclusion_is_that_some_join_is_equivalent() {
    for &algebra in Algebra::ALL {
        let words = collections(algebra, 2);
        for (part, whole) in words.iter().flat_map(|part| words.iter().map(move |whole| (part, whole))) {
            let mut joins = words.iter().filter_map(|rest| algebra.join(part, rest));
            let exists = joins.any(|joined| algebra.equivalent(&joined, whole));
            assert_eq!(algebra.includes(whole, part), exists, "{algebra}: {part:?} in {whole:?}");
        }
    }
}

#[test]
fn an_equation_between_rows_is_solved_if_small_values_solve_it() {
    let unknowns = [Atom::Variable(0), Atom::Variable(1)];
    for &algebra in Algebra::ALL {
        let mut closed = collections(algebra, 2);
        closed.retain(|word| word.iter().all(|atom| !atom.is_variable()));
        for (first, second) in closed.iter().flat_map(|first| closed.iter().map(move |second| (first, second))) {
            for (left, right) in [(&unknowns[..1], &unknowns[1..]), (&unknowns[..1], &[])] {
                let ends = if right.is_empty() { &closed[..1] } else { &closed };
                let mut values = closed.iter().flat_map(|a| ends.iter().map(move |b| (a, b)));
                let exists =
                    values.any(|(a, b)| algebra.equivalent(&[&first[..], a].concat(), &[&second[..], b].concat()));
                let (left, right) = ([first, left].concat(), [second, right].concat());
                let goal = Goal { left: &left, relation: Relation::Equivalent, right: &right, unknowns: &unknowns };
                assert_eq!(algebra.solve(&goal).is_some(), exists, "{algebra}: {left:?} and {right:?}");
            }
        }
    }
}

/// Gives nothing if a label follows a variable, which cannot be written.
fn written(word: &[Atom]) -> Option<String> {
    let (labels, variables) = word.split_at(word.iter().take_while(|atom| !atom.is_variable()).count());
    let [labels, tails] = [labels, variables].map(|atoms| {
        atoms.iter().map(|atom| ATOMS.iter().find(|known| known.0 == *atom).unwrap().1).collect::<Vec<_>>().join(", ")
    });
    let bar = if variables.is_empty() { "" } else { "|" };
    variables.iter().all(|atom| atom.is_variable()).then(|| format!("<{labels}{bar}{tails}>"))
}

#[test]
fn the_checker_takes_two_rows_for_one_just_if_the_algebra_does() {
    for &algebra in Algebra::ALL {
        let rows: Vec<_> =
            collections(algebra, 2).into_iter().filter_map(|word| Some((written(&word)?, word))).collect();
        for ((first, left), (second, right)) in rows.iter().flat_map(|first| rows.iter().map(move |it| (first, it))) {
            let source = format!(
                "effect Ask {{ ask() Int }} effect Tell[a] {{ tell(a) () }} type Box[e] {{ Box(fn() <|e> ()) }}
                 let same = fn(box: Box[{first}]) Box[{second}] {{ box }};"
            );
            assert_eq!(verdict(algebra, &source) != "no", algebra.equivalent(left, right), "{algebra}: {source}");
        }
    }
}
