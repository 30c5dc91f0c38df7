//! SplitMix64, written out so that a seed means the same program whatever crates are updated.

pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// An index, as likely as its weight.
    pub fn weighted(&mut self, weights: impl Iterator<Item = usize> + Clone) -> usize {
        let (draw, mut sum) = (self.below(weights.clone().sum()), 0);
        weights
            .take_while(|weight| {
                sum += weight;
                sum <= draw
            })
            .count()
    }

    pub fn pick_weighted<T: Clone>(&mut self, items: &[(usize, T)]) -> T {
        items[self.weighted(items.iter().map(|item| item.0))].1.clone()
    }

    /// One of `items`, which stays the same when shrinking takes others away.
    pub fn among<T>(&mut self, items: impl Iterator<Item = T>, key: impl Fn(&T) -> u64) -> Option<T> {
        let draw = self.bits();
        items.max_by_key(|item| Random(draw ^ key(item)).bits())
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|index| items.swap(index, self.below(index + 1)));
    }
}
