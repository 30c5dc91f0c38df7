//! Holds every operation on strings against the same one on a plain `String`.

use super::{Heap, Side, Tag, Text};
use crate::heap::tests::Random;

impl Random {
    /// Small numbers come as often as large ones.
    fn size(&mut self, most: usize) -> usize {
        self.below(most + 1) >> self.below(most.max(1).ilog2() as usize + 1)
    }

    fn string(&mut self) -> String {
        let alphabet = [&['a', 'b'][..], &['a', 'a', 'a', 'b', 'é'], &['é', '語', '𝄞']][self.below(3)];
        (0..self.size(9000)).map(|_| alphabet[self.below(alphabet.len())]).collect()
    }
}

/// Checks the balance and the lengths of a tree, and gives its height.
fn checked_height(tree: Text) -> usize {
    if !tree.is_rope() {
        return 0;
    }
    let [left, right] = tree.halves();
    let heights = [left, right].map(checked_height);
    assert!(tree.tag() == Tag::BRANCH && heights[0].abs_diff(heights[1]) <= 1);
    assert_eq!(tree.characters(), left.characters() + right.characters());
    1 + heights[0].max(heights[1])
}

#[test]
fn strings_of_every_form_agree_with_plain_ones() {
    let mut highest = 0;
    for seed in 1..=8_u64 {
        let (heap, mut random) = (Heap::new(1 << 30, false), Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let mut pool = vec![(heap.text(""), String::new()); 6];
        // Random reads soon flatten a tree, so one string starts as a high one, grown at both ends between reads.
        for _ in 0..100 {
            let ((text, model), piece) = (&pool[0], "aé".repeat(100 + random.below(1000)));
            let (halves, model) = match random.below(2) {
                0 => ([*text, heap.text(&piece)], format!("{model}{piece}")),
                _ => ([heap.text(&piece), *text], format!("{piece}{model}")),
            };
            let text = heap.concatenate(halves[0], halves[1]).unwrap();
            assert_eq!(heap.read(heap.substring(text, 1, 1)), "é");
            if text.tag() == Tag::TREE {
                highest = highest.max(checked_height(text.part(2)));
            }
            pool[0] = (text, model);
        }
        for _ in 0..1500 {
            let [(left, left_model), (right, right_model)] = [(); 2].map(|()| &pool[random.below(6)]);
            let (left, right, fresh) = (*left, *right, random.string());
            assert_eq!(heap.equal(left, right), left_model == right_model);
            if random.below(8) == 0 {
                assert_eq!(heap.order(left, right), left_model.cmp(right_model));
                assert_eq!(heap.has_at(left, Side::Start, right), left_model.starts_with(right_model));
                assert_eq!(heap.has_at(left, Side::End, right), left_model.ends_with(right_model));
                assert_eq!(heap.search(left, Side::Start, |it| it.find("bbbb")), left_model.find("bbbb"));
            }
            let made = match random.below(5) {
                0 => (heap.concatenate(left, heap.text(&fresh)).unwrap(), format!("{left_model}{fresh}")),
                1 => (heap.concatenate(heap.text(&fresh), left).unwrap(), format!("{fresh}{left_model}")),
                2 if left.bytes() + right.bytes() < 200_000 => {
                    (heap.concatenate(left, right).unwrap(), format!("{left_model}{right_model}"))
                }
                _ => {
                    let skipped = random.size(left.characters());
                    let count = left.characters() - random.size(left.characters());
                    (heap.substring(left, skipped, count), left_model.chars().skip(skipped).take(count).collect())
                }
            };
            assert_eq!(made.0.characters(), made.1.chars().count());
            // Unlike a read, a copy leaves the string in its form.
            assert!(heap.copy(made.0).contiguous() == made.1);
            if made.0.tag() == Tag::TREE {
                highest = highest.max(checked_height(made.0.part(2)));
            }
            pool[random.below(6)] = made;
        }
    }
    assert!(highest >= 6, "the trees were too low to need every rotation: {highest}");
}
