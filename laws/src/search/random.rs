//! Random choices that can be replayed and simplified.
//!
//! The choices form a tree that follows the generator's calls, so changing one part of a program leaves
//! the others as they were. Zero is always the simplest choice, and one that is missing counts as zero.

/// While shrinking, a part may replace one that is at most this many levels above it.
const MOST_HOISTED: usize = 5;
/// The eagerness of the first instances, of the frugal ones, and of a replay.
const LEAST_EAGERNESS: u32 = 25;

/// The numbers that one call of the generator drew, and the choices of the calls that it made.
#[derive(Clone, Default, PartialEq)]
pub struct Choices {
    draws: Vec<usize>,
    parts: Vec<Choices>,
}

/// A part of the tree that is being read or written.
#[derive(Default)]
pub struct Cursor {
    choices: Choices,
    /// How many of the draws have been used.
    drawn: usize,
    /// How many of the parts have been used.
    entered: usize,
}

/// A source of choices, which draws them afresh or replays them, and records them either way.
pub struct Random {
    cursor: Cursor,
    /// The state of SplitMix64, unless the choices are replayed.
    generator: Option<u64>,
    /// How likely a sequence of statements is to go on, in percent. The first instances are the shortest.
    pub eagerness: u32,
    /// Some faults show only when several rare choices meet, so some instances make one kind of choice
    /// common: the literals of the code under test, or functions that give back what they were given.
    pub favours_literals: bool,
    pub favours_locals: bool,
}

impl Random {
    /// `is_frugal` keeps the program short, for a handler under which long ones do not end in time.
    pub fn seeded(seed: u64, instance: usize, is_frugal: bool) -> Self {
        let state = seed.wrapping_mul(0xd134_2543_de82_ef95) ^ (instance as u64).wrapping_mul(0x2545_f491_4f6c_dd1d);
        let eagerness = if instance < 20 || is_frugal { LEAST_EAGERNESS } else { [30, 50, 65, 85][instance % 4] };
        let (favours_literals, favours_locals) = (instance % 3 > 1, instance % 5 > 2);
        Self { cursor: Cursor::default(), generator: Some(state), eagerness, favours_literals, favours_locals }
    }

    pub fn replay(choices: Choices) -> Self {
        Self { cursor: Cursor { choices, drawn: 0, entered: 0 }, generator: None, ..Self::seeded(0, 0, false) }
    }

    fn next(&mut self, below: usize) -> Option<usize> {
        let state = self.generator.as_mut()?;
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Some(((mixed ^ (mixed >> 31)) % below.max(1) as u64) as usize)
    }

    fn recorded(&self) -> usize {
        self.cursor.choices.draws.get(self.cursor.drawn).copied().unwrap_or(0)
    }

    fn record(&mut self, draw: usize) -> usize {
        let Cursor { choices, drawn, .. } = &mut self.cursor;
        match choices.draws.get_mut(*drawn) {
            Some(place) => *place = draw,
            None => choices.draws.push(draw),
        }
        *drawn += 1;
        draw
    }

    pub fn below(&mut self, count: usize) -> usize {
        let draw = self.next(count).unwrap_or(self.recorded().min(count.saturating_sub(1)));
        self.record(draw)
    }

    pub fn one_of<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        options.get(self.below(options.len())).cloned()
    }

    /// Picks an index with a chance in proportion to its weight. It picks a weight of zero only if all are.
    pub fn weighted(&mut self, weights: &[u32]) -> usize {
        let draw = match self.next(weights.iter().sum::<u32>() as usize) {
            Some(point) => {
                let mut sums = weights.iter().scan(0, |sum, weight| {
                    *sum += *weight as usize;
                    Some(*sum)
                });
                sums.position(|sum| point < sum)
            }
            None => Some(self.recorded()).filter(|draw| weights.get(*draw).is_some_and(|weight| *weight > 0)),
        };
        self.record(draw.or_else(|| weights.iter().position(|weight| *weight > 0)).unwrap_or(0))
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.weighted(&[100 - percent, percent]) > 0
    }

    /// Decides whether to build something long, which is rare in a frugal instance. The chance is never zero,
    /// because a replay has the least eagerness and must be able to make the same choice.
    pub fn chance_if_eager(&mut self) -> bool {
        self.chance(1 + self.eagerness - LEAST_EAGERNESS)
    }

    /// Goes into the next part, or into the one with this index. `leave` takes what this gives.
    pub fn enter(&mut self, index: Option<usize>) -> (usize, Cursor) {
        let index = index.unwrap_or(self.cursor.entered);
        let parts = &mut self.cursor.choices.parts;
        parts.resize_with(parts.len().max(index + 1), Choices::default);
        let choices = std::mem::take(&mut parts[index]);
        (index, std::mem::replace(&mut self.cursor, Cursor { choices, drawn: 0, entered: 0 }))
    }

    pub fn leave(&mut self, (index, mut outer): (usize, Cursor)) {
        outer.choices.parts[index] = self.finish();
        outer.entered = outer.entered.max(index + 1);
        self.cursor = outer;
    }

    /// Returns the choices that were used, and drops any that were left over.
    pub fn finish(&mut self) -> Choices {
        let Cursor { mut choices, drawn, entered } = std::mem::take(&mut self.cursor);
        choices.draws.truncate(drawn);
        choices.parts.truncate(entered);
        choices
    }
}

impl Choices {
    pub fn total(&self) -> usize {
        self.draws.iter().sum::<usize>() + self.parts.iter().map(Self::total).sum::<usize>()
    }

    /// The paths of the parts that are not all zero, down to `depth`, each before those within it.
    fn paths(&self, depth: usize) -> Vec<Vec<usize>> {
        let parts = self.parts.iter().enumerate().filter(|(_, part)| depth > 0 && part.total() > 0);
        let below = parts
            .flat_map(|(index, part)| part.paths(depth - 1).into_iter().map(move |path| [vec![index], path].concat()));
        [Vec::new()].into_iter().chain(below).collect()
    }

    fn at(&self, path: &[usize]) -> &Self {
        path.iter().fold(self, |whole, index| &whole.parts[*index])
    }

    /// Yields variations in which the part at `position` is simpler, the boldest first. Returns `None` if there are
    /// not that many parts.
    pub fn simpler_at(&self, position: usize) -> Option<impl Iterator<Item = Self> + use<>> {
        let path = self.paths(usize::MAX).into_iter().nth(position)?;
        let part = self.at(&path);
        let mut simpler = vec![Self::default()];
        let mut vary = |change: &dyn Fn(&mut Self)| {
            let mut varied = part.clone();
            change(&mut varied);
            simpler.push(varied);
        };
        for index in (0..part.parts.len().saturating_sub(1)).filter(|index| part.parts[*index].total() > 0) {
            vary(&|it| _ = it.parts.remove(index));
        }
        for (index, &draw) in part.draws.iter().enumerate() {
            let lower =
                std::collections::BTreeSet::from([0, 1, 2, draw / 2, draw.saturating_sub(2), draw.saturating_sub(1)]);
            lower.range(..draw).for_each(|lower| vary(&|it| it.draws[index] = *lower));
        }
        if position > 0 {
            simpler.extend(part.paths(MOST_HOISTED)[1..].iter().take(12).map(|path| part.at(path).clone()));
        }
        let whole = self.clone();
        Some(simpler.into_iter().map(move |part| {
            let mut whole = whole.clone();
            *path.iter().fold(&mut whole, |whole, index| &mut whole.parts[*index]) = part;
            whole
        }))
    }
}
