//! Holds the versions of a region against plain copies, while both generations are collected at every step.

use super::{Heap, Outcome, Tag, Word};

/// A xorshift generator.
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % bound
    }
}

fn collect(heap: &mut Heap, roots: &mut [Word], is_forced: bool) -> Outcome {
    // SAFETY: each test keeps its words in `roots` alone, and has no frames.
    unsafe {
        let visit_all = |evacuation: &mut super::Evacuation| {
            roots.iter_mut().for_each(|word| evacuation.visit(word));
            size_of_val(roots)
        };
        heap.collect_young(visit_all, |_, _| {});
        heap.collect_old(is_forced, || roots.to_vec())
    }
}

/// An object of `length` words that all hold `number`.
fn boxed(heap: &Heap, number: i64, length: usize) -> Word {
    heap.object_from(Tag::TUPLE, &vec![Word::int(number); length])
}

fn unboxed(word: Word) -> i64 {
    let words = word.tagged(Tag::TUPLE).expect("the object was not freed").words();
    assert!(words.iter().all(|word| *word == words[0]));
    words[0].to_int()
}

const VERSIONS: usize = 4;
const ARRAYS: usize = 3;

#[test]
fn every_version_keeps_its_contents() {
    let mut costs = Vec::new();
    for seed in 1..=12_u64 {
        let (mut heap, mut random) = (Heap::new(1 << 30, true), Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        // The roots are the versions, then the arrays, and last a reference. A model has the reference last too.
        let lengths: [usize; ARRAYS] = [1, 40, if seed % 4 == 0 { 1100 } else { 0 }];
        let region = heap.region(heap.new_region()).unwrap();
        let mut roots = vec![region.version(); VERSIONS];
        roots.extend(lengths.map(|length| region.new_array(length, boxed(&heap, 0, 1)).unwrap().word()));
        roots.push(region.new_reference(boxed(&heap, 0, 1)));
        heap.snapshot(roots[0]);
        let mut models =
            vec![[&lengths[..], &[1]].concat().iter().map(|it| vec![0; *it]).collect::<Vec<_>>(); VERSIONS];
        let mut running = 0;
        for step in 1..1500 {
            if random.below(1 + 4 * seed as usize) == 0 {
                running = random.below(VERSIONS);
            }
            if random.below(1 + 8 * seed as usize) == 0 {
                let copy = random.below(VERSIONS);
                heap.snapshot(roots[running]);
                (roots[copy], models[copy]) = (roots[running], models[running].clone());
            }
            let (mut region, model) = (heap.region(roots[running]).unwrap(), &mut models[running]);
            let (which, reference) = (random.below(ARRAYS), roots[VERSIONS + ARRAYS].to_reference().unwrap());
            let (array, length) = (roots[VERSIONS + which].to_array().unwrap(), model[which].len());
            let value = boxed(&heap, step, [1, 2, 30, 1030][random.below(40) / 13]);
            match random.below(6) {
                0 => {
                    region.push(array, value).unwrap();
                    model[which].push(step);
                }
                1 => assert_eq!(region.pop(array).ok().map(unboxed), model[which].pop()),
                2 | 3 if length > 0 => {
                    let index = random.below(length);
                    region.set_item(array, index as i64, value).unwrap();
                    model[which][index] = step;
                }
                // A swap moves old objects behind the back of a cycle that is under way.
                4 if length > 0 => {
                    let (index, held) = (random.below(length), reference.get());
                    region.set_reference(reference, array.items()[index]);
                    region.set_item(array, index as i64, held).unwrap();
                    (model[which][index], model[ARRAYS][0]) = (model[ARRAYS][0], model[which][index]);
                }
                _ => {
                    region.set_reference(reference, value);
                    model[ARRAYS][0] = step;
                }
            }
            roots[running] = region.version();
            collect(&mut heap, &mut roots, false);
            let items = roots[VERSIONS + which].to_array().unwrap().items();
            assert_eq!(items.iter().copied().map(unboxed).collect::<Vec<_>>(), model[which]);
            assert_eq!(unboxed(roots[VERSIONS + ARRAYS].to_reference().unwrap().get()), model[ARRAYS][0]);
        }
        costs.push(heap.take_snapshot_costs());
    }
    assert!(costs.iter().all(|it| it.replayed > 0) && costs.iter().any(|it| it.copied > 0), "{costs:?}");
}

#[test]
fn the_log_of_a_long_epoch_is_bounded_and_dies_with_its_snapshot() {
    let mut heap = Heap::new(1 << 30, false);
    let region = heap.region(heap.new_region()).unwrap();
    let mut roots = [region.new_array(6000, Word::ZERO).unwrap().word(), region.version(), region.version()];
    heap.snapshot(roots[1]);
    let mut region = heap.region(roots[1]).unwrap();
    (0..100_000).for_each(|index| region.set_item(roots[0].to_array().unwrap(), index % 6000, Word::TRUE).unwrap());
    roots[1] = region.version();
    collect(&mut heap, &mut roots, true);
    assert!((2 * 48_000..4 * 48_000).contains(&heap.alive()), "{}", heap.alive());
    collect(&mut heap, &mut roots[..2], true);
    assert!(heap.alive() < 49_000, "{}", heap.alive());
}

#[test]
fn holes_are_filled_again() {
    let (mut heap, mut roots) = (Heap::new(1 << 30, false), vec![Word::ZERO; 20_000]);
    for round in 0..20 {
        // Every round leaves a survivor in each stretch of memory, so that no block ever becomes empty.
        for (index, root) in roots.iter_mut().enumerate().filter(|(index, _)| index % 20 >= round) {
            *root = boxed(&heap, index as i64, if index % 7 == 0 { 40 } else { 3 });
        }
        collect(&mut heap, &mut roots, true);
    }
    assert!(roots.iter().enumerate().all(|(index, root)| unboxed(*root) == index as i64));
    assert!(heap.old.footprint() < 5 * heap.alive() / 2, "{} for {}", heap.old.footprint(), heap.alive());
}

#[test]
fn holes_that_nothing_fits_in_count_against_the_limit() {
    let (mut heap, mut roots) = (Heap::new(1 << 20, false), Vec::new());
    // The survivors of a round lie at distances that are too short for the objects of the next.
    let outcomes = [20, 100, 1000].map(|length| {
        let count = (900 << 7) / length;
        let made: Vec<Word> =
            (0..count).map(|index| heap.pinned(boxed(&heap, 0, if index % 4 == 0 { 17 } else { length }))).collect();
        roots.extend(made.iter().step_by(4));
        let outcome = collect(&mut heap, &mut roots, true);
        assert!(heap.alive() < 1 << 19);
        outcome
    });
    let mut large = [&roots[..], &[boxed(&heap, 0, 80_000)]].concat();
    assert!(outcomes[0] == Outcome::Freed && collect(&mut heap, &mut large, true) == Outcome::OverLimit);
    assert!(heap.alive() < 1 << 20);
}
