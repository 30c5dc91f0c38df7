//! Which prompts each delimiter can see, for a look-up that the delimiter's cache cannot answer.
//!
//! Each delimiter has a version of a map from an effect's key to the list of its visible prompts, the
//! nearest first. A prompt adds to a list, a mask takes from one, and a clause that steps outside goes
//! back to an earlier version. Versions share all that they have in common, so none of this depends on
//! the number of delimiters.
//!
//! Delimiters are entered only when a look-up has walked too far, and each at most once for each time that
//! it is pushed.

/// A node of a binary tree. The bits of a key, from the lowest, spell the way to its branch.
#[derive(Clone, Copy, Default)]
struct Branch {
    /// The visible prompts for the key that leads here.
    list: List,
    /// The branches for keys whose next bit is 0, and 1.
    children: [u32; 2],
}

/// The position of a list's first item.
#[derive(Clone, Copy, Default)]
struct List(u32);

#[derive(Clone, Copy, Default)]
struct Item {
    /// The offset of a prompt, which is never zero.
    prompt: u32,
    /// The prompts that are further out.
    rest: List,
}

#[derive(Clone, Copy)]
struct Version {
    /// The position of the branch at which its tree starts.
    root: u32,
    /// How many branches belong to the versions before it. It may change only the later ones.
    branches: u32,
    /// How many items belong to the versions before it.
    items: u32,
}

/// The first branch is the empty tree, and the first item the empty list. Each leads to itself.
pub(super) struct Index {
    /// One for each delimiter that was taken in, by its position on the stack.
    versions: Vec<Version>,
    /// The branches of the trees of all versions.
    branches: Vec<Branch>,
    /// The items of the lists of all versions.
    items: Vec<Item>,
}

impl Index {
    /// It starts with the version of the root delimiter, which sees nothing.
    pub fn new() -> Self {
        let versions = vec![Version { root: 0, branches: 1, items: 1 }];
        Self { versions, branches: vec![Branch::default()], items: vec![Item::default()] }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.branches[..]) + size_of_val(&self.items[..])
    }

    /// Forgets the versions from `position` on.
    pub fn truncate(&mut self, position: usize) {
        if let Some(version) = self.versions.get(position) {
            self.branches.truncate(version.branches as usize);
            self.items.truncate(version.items as usize);
            self.versions.truncate(position);
        }
    }

    /// Starts the version of the next delimiter, as a copy of the one at `outer`.
    pub fn push(&mut self, outer: usize) {
        let (branches, items) = (self.branches.len() as u32, self.items.len() as u32);
        self.versions.push(Version { root: self.versions[outer].root, branches, items });
    }

    /// The offset of the prompt that the delimiter at `position` sees for `key`, after the `hidden` nearest.
    pub fn prompt(&self, position: usize, mut key: u32, hidden: usize) -> Option<u32> {
        let mut branch = &self.branches[self.versions[position].root as usize];
        while key > 1 {
            (branch, key) = (&self.branches[branch.children[key as usize & 1] as usize], key >> 1);
        }
        let list = (0..hidden).fold(branch.list, |list, _| self.first(list).rest);
        Some(self.first(list).prompt).filter(|prompt| *prompt != 0)
    }

    pub fn add_prompt(&mut self, key: u32, prompt: u32) {
        self.change(key, |index, rest| index.list(Item { prompt, rest }));
    }

    pub fn hide_nearest(&mut self, key: u32) {
        self.change(key, |index, list| index.first(list).rest);
    }

    pub fn hide_second(&mut self, key: u32) {
        self.change(key, |index, list| {
            let Item { prompt, rest } = index.first(list);
            index.list(Item { prompt, rest: index.first(rest).rest })
        });
    }

    fn first(&self, list: List) -> Item {
        self.items[list.0 as usize]
    }

    fn list(&mut self, first: Item) -> List {
        self.items.push(first);
        List(self.items.len() as u32 - 1)
    }

    /// Replaces the list for `key` in the last version, which gets its own branches on the way there.
    #[inline(always)]
    fn change(&mut self, mut key: u32, change: impl FnOnce(&mut Self, List) -> List) {
        let (Some(version), branches) = (self.versions.last_mut(), &mut self.branches) else { return };
        let first_own = version.branches;
        let own = |branches: &mut Vec<Branch>, branch: u32| {
            if branch >= first_own {
                return branch;
            }
            branches.push(branches[branch as usize]);
            branches.len() as u32 - 1
        };
        version.root = own(branches, version.root);
        let mut branch = version.root as usize;
        while key > 1 {
            let side = key as usize & 1;
            let child = branches[branch].children[side];
            let child = own(branches, child);
            branches[branch].children[side] = child;
            (branch, key) = (child as usize, key >> 1);
        }
        self.branches[branch].list = change(self, self.branches[branch].list);
    }
}
