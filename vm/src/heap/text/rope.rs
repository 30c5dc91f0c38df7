//! Reads a part of a rope without copying all of it.
//!
//! `++` only makes a node, so a rope has any shape. When a part is wanted, the rope is settled: each node that `++`
//! made becomes a slice or an AVL tree, in place, so that all the strings which share the node share the work.
//! A copy is made only where earlier work has paid for it, which keeps every `++` and every read logarithmic,
//! however they are mixed.

use super::{Heap, Tag, Text, Word};

/// Copying so many bytes takes about as long as one operation on a tree.
const BYTES_PER_OPERATION: usize = 2048;
/// Neighbouring leaves become one while they are no longer than this.
const LEAF: usize = 256;

/// The reads of trees since one was last settled or flattened. They show when a copy would be the cheaper way.
#[derive(Clone, Copy, Default)]
pub(crate) struct TreeReads {
    count: usize,
    /// The bytes of the longest string among them.
    longest: usize,
}

impl Text {
    fn height(self) -> usize {
        if self.tag() == Tag::BRANCH { self.0.words()[4].to_count() } else { 0 }
    }

    /// The tree that a settled string stands for.
    fn root(self) -> Text {
        if self.tag() == Tag::TREE { self.part(2) } else { self }
    }
}

impl Heap {
    /// The characters from `from` up to `below - 1`.
    #[inline(never)]
    pub(super) fn cut_rope(&self, rope: Text, from: usize, below: usize) -> Text {
        self.settle(rope);
        if rope.is_rope() {
            self.count_read(rope);
        }
        let part = self.cut_tree(rope.root(), from, below);
        if part.tag() != Tag::BRANCH {
            return part;
        }
        self.node(Tag::TREE, part.bytes(), part.characters(), [part.word(), Word::ZERO])
    }

    /// Flattens a tree that is read over and over.
    fn count_read(&self, tree: Text) {
        let TreeReads { count, longest } = self.tree_reads.get();
        let reads = TreeReads { count: count + 1, longest: longest.max(tree.bytes()) };
        // A shorter tree may be just a passing part of the longest, so it waits longer for its turn.
        let price = if tree.bytes() == reads.longest { reads.longest } else { 2 * reads.longest };
        self.tree_reads.set(reads);
        if reads.count * BYTES_PER_OPERATION >= price {
            self.tree_reads.take();
            self.flatten(tree);
        }
    }

    /// Leaves no `ROPE` in `text`. Each level of recursion is on less than half of the bytes.
    fn settle(&self, text: Text) {
        if text.tag() != Tag::ROPE {
            return;
        }
        if text.bytes() <= BYTES_PER_OPERATION {
            return self.flatten(text);
        }
        // The nodes that hold at least half of the string lie on one path. Each has its offset in bytes.
        let (mut path, mut node, mut offset) = (Vec::new(), text, 0);
        while node.tag() == Tag::ROPE && 2 * node.bytes() >= text.bytes() {
            path.push((node, offset));
            if path.len() * BYTES_PER_OPERATION >= text.bytes() {
                let whole = self.copy(text);
                return path.iter().for_each(|(node, offset)| self.rewrite(*node, Tag::SLICE, whole, *offset));
            }
            let [left, right] = node.halves();
            (node, offset) =
                if left.bytes() >= right.bytes() { (left, offset) } else { (right, offset + left.bytes()) };
        }
        // A string that is still growing would soon be a rope again.
        self.tree_reads.take();
        for (node, _) in path.into_iter().rev() {
            let halves = node.halves();
            halves.into_iter().for_each(|half| self.settle(half));
            let tree = self.join(halves[0].root(), halves[1].root());
            self.rewrite(node, Tag::TREE, tree, 0);
        }
    }

    fn cut_tree(&self, tree: Text, from: usize, below: usize) -> Text {
        if below - from == tree.characters() {
            return tree;
        }
        if tree.tag() != Tag::BRANCH {
            return self.cut_contiguous(tree, from, below);
        }
        let [left, right] = tree.halves();
        let middle = left.characters();
        if below <= middle {
            self.cut_tree(left, from, below)
        } else if from >= middle {
            self.cut_tree(right, from - middle, below - middle)
        } else {
            self.join(self.cut_tree(left, from, middle), self.cut_tree(right, 0, below - middle))
        }
    }

    /// The result is as high as the higher tree, or one more. A leaf goes all the way down, to meet its neighbour.
    fn join(&self, left: Text, right: Text) -> Text {
        let sinks_into = |low: Text, high: Text| high.height() > low.height() + usize::from(low.height() > 0);
        if sinks_into(right, left) {
            let [outer, inner] = left.halves();
            self.balanced(outer, self.join(inner, right))
        } else if sinks_into(left, right) {
            let [inner, outer] = right.halves();
            self.balanced(self.join(left, inner), outer)
        } else if left.height() == 0 && left.bytes() + right.bytes() <= LEAF {
            self.flat_pair(left, right)
        } else {
            self.branch(left, right)
        }
    }

    /// Joins trees whose heights differ by two at most.
    fn balanced(&self, left: Text, right: Text) -> Text {
        if left.height() > right.height() + 1 {
            let [outer, inner] = left.halves();
            if outer.height() >= inner.height() {
                return self.branch(outer, self.branch(inner, right));
            }
            let [first, second] = inner.halves();
            self.branch(self.branch(outer, first), self.branch(second, right))
        } else if right.height() > left.height() + 1 {
            let [inner, outer] = right.halves();
            if outer.height() >= inner.height() {
                return self.branch(self.branch(left, inner), outer);
            }
            let [first, second] = inner.halves();
            self.branch(self.branch(left, first), self.branch(second, outer))
        } else {
            self.branch(left, right)
        }
    }

    fn branch(&self, left: Text, right: Text) -> Text {
        let (bytes, characters) = (left.bytes() + right.bytes(), left.characters() + right.characters());
        let height = 1 + left.height().max(right.height());
        let words = [Word::count(bytes), Word::count(characters), left.word(), right.word(), Word::count(height)];
        self.object(Tag::BRANCH, words).to_text().expect("a branch is a string")
    }
}
