//! A profile in the terms of the source: what the machine counted, by name, file and line.

mod advice;
mod table;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use hefty_frontend::Compiler;
use hefty_frontend::core::{Event, OperationId, Owner, Site, SiteId};
use hefty_frontend::source::{Location, Span};
use hefty_vm::Snapshots;
use hefty_vm::profile::{Activity, Counts, Memory, Profile, Route, Sample};

pub use self::advice::Advice;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
}

impl From<Location> for Place {
    fn from(Location { file, line, column }: Location) -> Self {
        Self { file, line, column }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

/// A function, a clause, a handler, or work of the machine's own, which has no place.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frame {
    pub name: String,
    pub place: Option<Place>,
    /// Whether it is code that the user wrote. A handler is not: only its clauses run.
    pub is_users: bool,
}

impl Frame {
    pub fn label(&self) -> String {
        self.place.as_ref().map_or_else(|| self.name.clone(), |place| format!("{} ({place})", self.name))
    }

    fn of_machine(name: &str) -> Self {
        Self { name: name.into(), place: None, is_users: false }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub time: Duration,
    pub bytes: u64,
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, more: Self) {
        (self.time, self.bytes) = (self.time + more.time, self.bytes + more.bytes);
    }
}

pub struct Function {
    pub frame: Frame,
    pub own: Cost,
    pub total: Cost,
    /// The fewest frames that were outside it in any sample.
    pub depth: usize,
}

#[derive(Default)]
pub struct Operation {
    pub name: String,
    pub effect: String,
    pub counts: Counts,
    pub clauses: BTreeMap<Place, Counts>,
    pub calls: BTreeMap<Place, Counts>,
}

/// The continuations that were captured at one place, when about the most was alive.
pub struct Held {
    pub operation: String,
    pub place: Place,
    pub count: u64,
    pub bytes: u64,
}

/// Each list has its largest first.
pub struct Report {
    pub elapsed: Duration,
    pub samples: u64,
    pub operations: Vec<Operation>,
    /// From the outermost frame in.
    pub stacks: BTreeMap<Vec<Frame>, Cost>,
    /// By own time.
    pub functions: Vec<Function>,
    /// By total time. The own cost of each includes the library's and the machine's work that it asked for.
    pub user_functions: Vec<Function>,
    pub memory: Memory,
    pub snapshots: Snapshots,
    pub held: Vec<Held>,
    pub advice: Vec<Advice>,
}

fn place_of(compiler: &Compiler, span: Span) -> Place {
    compiler.sources.locate(span).into()
}

/// Where `id` is. A place in the library that was inlined into the program goes by the latter.
fn own_place(compiler: &Compiler, id: SiteId) -> Place {
    let mut calls = compiler.sites.chain(id).take_while(|site| !matches!(site.owner, Owner::Handler(_)));
    let own = calls.find(|site| !compiler.sources.file(site.span).is_library);
    place_of(compiler, own.unwrap_or(compiler.sites.innermost(id)).span)
}

impl Report {
    pub fn new(compiler: &Compiler, profile: &Profile) -> Self {
        let (mut stacks, mut frames) = (BTreeMap::<_, Cost>::new(), Frames { compiler, known: Default::default() });
        for sample in &profile.samples {
            *stacks.entry(frames.of(sample)).or_default() += Cost { time: sample.time, bytes: sample.bytes };
        }
        let (mut functions, mut user_functions) = (costs(&stacks, |_| true), costs(&stacks, |frame| frame.is_users));
        functions.sort_by_key(|function| Reverse((function.own.time, function.total.time)));
        // A caller that does nothing else has the total of its callee, and comes before it.
        user_functions.sort_by_key(|function| (Reverse(function.total.time), function.depth));
        Self {
            elapsed: profile.elapsed,
            samples: profile.samples_taken,
            operations: operations(compiler, profile),
            functions,
            user_functions,
            stacks,
            memory: profile.memory,
            snapshots: profile.snapshots,
            held: held(compiler, profile),
            advice: advice::advise(compiler, profile),
        }
    }

    /// Each stack with its microseconds. A run too short to sample is all in one frame, so that every format has something to show.
    pub fn weighted(&self) -> Vec<(Vec<Frame>, u128)> {
        let stacks = self
            .stacks
            .iter()
            .map(|(stack, cost)| (stack.clone(), cost.time.as_micros()))
            .filter(|(_, time)| *time > 0);
        let stacks: Vec<_> = stacks.collect();
        if stacks.is_empty() {
            vec![(vec![Frame::of_machine("[too short to sample]")], self.elapsed.as_micros().max(1))]
        } else {
            stacks
        }
    }

    pub fn sampled_time(&self) -> Duration {
        self.stacks.values().map(|cost| cost.time).sum()
    }
}

/// The routes that the machine saw, and those whose clause was inlined, which it knows only as marks.
pub fn routes(compiler: &Compiler, profile: &Profile) -> Vec<Route> {
    let inlined = profile.marks.iter().filter_map(|mark| {
        let (event, clause) = compiler.sites.event(mark.site)?;
        let counts = match event {
            Event::Performed => Counts { performs: mark.count, ..Counts::default() },
            Event::Resumed => Counts { in_place: mark.count, resumes: mark.count, ..Counts::default() },
            Event::Aborted => Counts { aborted: mark.count, ..Counts::default() },
        };
        Some(Route { operation: mark.operation, call: mark.site, clause, counts, live: 0, live_bytes: 0 })
    });
    profile.routes.iter().copied().chain(inlined).collect()
}

fn operations(compiler: &Compiler, profile: &Profile) -> Vec<Operation> {
    let (program, mut all) = (&compiler.program, BTreeMap::<OperationId, Operation>::new());
    let mut add = |id: OperationId, counts: Counts, call: Option<SiteId>, clause: Option<SiteId>| {
        let operation = all.entry(id).or_default();
        (operation.name, operation.effect) =
            (program[id].name.text.into(), program[program[id].effect].name.text.into());
        if let Some(call) = call {
            operation.counts += counts;
            *operation.calls.entry(own_place(compiler, call)).or_default() += counts;
        }
        if let Some(clause) = clause {
            *operation.clauses.entry(place_of(compiler, compiler.sites.innermost(clause).span)).or_default() += counts;
        }
    };
    // The machine sees a higher-order operation only where it fetches its clause. Its marks are everywhere.
    for route in routes(compiler, profile).iter().filter(|route| !program[route.operation].name.is_higher_order()) {
        add(route.operation, route.counts, Some(route.call), Some(route.clause));
    }
    for mark in profile.marks.iter().filter(|mark| compiler.sites.event(mark.site).is_none()) {
        let counts = Counts { performs: mark.count, ..Counts::default() };
        add(mark.operation, counts, (!mark.is_clause).then_some(mark.site), mark.is_clause.then_some(mark.site));
    }
    let mut operations: Vec<Operation> = all.into_values().collect();
    operations.sort_by_key(|operation| Reverse(operation.counts.performs));
    operations
}

fn held(compiler: &Compiler, profile: &Profile) -> Vec<Held> {
    let mut by_place: BTreeMap<_, (u64, u64)> = BTreeMap::new();
    for route in profile.routes.iter().filter(|route| route.live > 0) {
        let sums = by_place.entry((own_place(compiler, route.call), route.operation)).or_default();
        *sums = (sums.0 + route.live, sums.1 + route.live_bytes);
    }
    let each = by_place.into_iter().map(|((place, id), (count, bytes))| Held {
        operation: compiler.program[id].name.text.into(),
        place,
        count,
        bytes,
    });
    let mut held: Vec<Held> = each.collect();
    held.sort_by_key(|it| Reverse(it.bytes));
    held
}

/// The costs of the frames that are shown, as if the stacks had no others.
fn costs(stacks: &BTreeMap<Vec<Frame>, Cost>, is_shown: fn(&Frame) -> bool) -> Vec<Function> {
    let mut functions: BTreeMap<&Frame, Function> = BTreeMap::new();
    for (stack, &cost) in stacks {
        let shown: Vec<&Frame> = stack.iter().filter(|frame| is_shown(frame)).collect();
        let mut counted = BTreeSet::new();
        for (depth, &frame) in shown.iter().enumerate() {
            let unseen = || Function { frame: frame.clone(), own: Cost::default(), total: Cost::default(), depth };
            let function = functions.entry(frame).or_insert_with(unseen);
            function.depth = function.depth.min(depth);
            if counted.insert(frame) {
                function.total += cost;
            }
            if depth + 1 == shown.len() {
                function.own += cost;
            }
        }
    }
    functions.into_values().collect()
}

struct Frames<'c, 'a> {
    compiler: &'c Compiler<'a>,
    known: std::collections::HashMap<(Span, Owner<'a>), Frame>,
}

impl<'a> Frames<'_, 'a> {
    fn frame(&mut self, site: Site<'a>) -> Frame {
        let is_handler = matches!(site.owner, Owner::Handler(_));
        let span = if is_handler { site.span } else { site.home };
        let frame = self.known.entry((span, site.owner)).or_insert_with(|| {
            let is_users = !is_handler && !self.compiler.sources.file(span).is_library;
            Frame { name: site.owner.title(), place: Some(place_of(self.compiler, span)), is_users }
        });
        frame.clone()
    }

    fn of(&mut self, sample: &Sample) -> Vec<Frame> {
        let sites = sample.stack.iter().flat_map(|level| self.compiler.sites.of_level(*level));
        let mut sites: Vec<Site> = sites.filter(|site| site.owner != Owner::Session).collect();
        // The call of a function `main` is placed at its name, and is no frame of its own.
        if matches!(sites[..], [.., inner, outer] if (inner.owner, outer.owner) == (Owner::Function("main"), Owner::TopLevel("main")))
        {
            sites.pop();
        }
        let mut frames: Vec<Frame> = sites.into_iter().rev().map(|site| self.frame(site)).collect();
        frames.dedup();
        let own = match sample.activity {
            Activity::Running => frames.is_empty().then_some("[top level]"),
            Activity::Copying => Some("[copying]"),
            Activity::Collecting => Some("[collection]"),
        };
        frames.extend(own.map(Frame::of_machine));
        frames
    }
}
