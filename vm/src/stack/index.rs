//! Which prompts each node can see, for a look-up that the node's cache cannot answer.
//!
//! Each node has a version of a map from an effect's key to the list of its visible prompts, the
//! nearest first. A prompt adds to a list, a mask takes from one, and a clause that steps outside goes
//! back to an earlier version. Versions share all that they have in common, so none of this depends on
//! the number of nodes.
//!
//! Nodes are entered only when a look-up has walked too far, and each at most once for each time that
//! it is pushed.

/// A node of a binary tree. The bits of a key, from the lowest, spell the way to its branch.
#[derive(Clone, Copy, Default)]
struct Branch {
    list: List,
    children: [u32; 2],
}

/// The position of a list's first link.
#[derive(Clone, Copy, Default)]
struct List(u32);

#[derive(Clone, Copy, Default)]
struct Link {
    /// The offset of a prompt, which is never zero.
    prompt: u32,
    rest: List,
}

#[derive(Clone, Copy)]
struct Version {
    root: u32,
    /// How many branches and links belong to the versions before it.
    branches: u32,
    links: u32,
}

/// The first branch is the empty tree, and the first link the empty list. Each leads to itself.
pub(super) struct Index {
    /// By the position of the node.
    versions: Vec<Version>,
    branches: Vec<Branch>,
    links: Vec<Link>,
}

impl Index {
    /// It starts with the version of the root node, which sees nothing.
    pub fn new() -> Self {
        let versions = vec![Version { root: 0, branches: 1, links: 1 }];
        Self { versions, branches: vec![Branch::default()], links: vec![Link::default()] }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.branches[..]) + size_of_val(&self.links[..])
    }

    /// Forgets the versions from `position` on.
    pub fn truncate(&mut self, position: usize) {
        if let Some(version) = self.versions.get(position) {
            self.branches.truncate(version.branches as usize);
            self.links.truncate(version.links as usize);
            self.versions.truncate(position);
        }
    }

    /// Starts the version of the next node, as a copy of the one at `outer`.
    pub fn push(&mut self, outer: usize) {
        let (branches, links) = (self.branches.len() as u32, self.links.len() as u32);
        self.versions.push(Version { root: self.versions[outer].root, branches, links });
    }

    /// The offset of the prompt that the node at `position` sees for `key`, after the `hidden` nearest.
    pub fn prompt(&self, position: usize, mut key: u32, hidden: usize) -> Option<u32> {
        let mut branch = &self.branches[self.versions[position].root as usize];
        while key > 1 {
            (branch, key) = (&self.branches[branch.children[key as usize & 1] as usize], key >> 1);
        }
        let list = (0..hidden).fold(branch.list, |list, _| self.first(list).rest);
        Some(self.first(list).prompt).filter(|prompt| *prompt != 0)
    }

    pub fn add_prompt(&mut self, key: u32, prompt: u32) {
        self.change(key, |index, rest| index.list(Link { prompt, rest }));
    }

    pub fn hide_nearest(&mut self, key: u32) {
        self.change(key, |index, list| index.first(list).rest);
    }

    pub fn hide_second(&mut self, key: u32) {
        self.change(key, |index, list| {
            let Link { prompt, rest } = index.first(list);
            index.list(Link { prompt, rest: index.first(rest).rest })
        });
    }

    fn first(&self, list: List) -> Link {
        self.links[list.0 as usize]
    }

    fn list(&mut self, first: Link) -> List {
        self.links.push(first);
        List(self.links.len() as u32 - 1)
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
