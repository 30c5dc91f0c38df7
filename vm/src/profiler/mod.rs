//! A machine with linked code goes in, and after its runs a [`Profile`] comes out.
//!
//! The routine of each cell that does something worth counting is swapped for a probe, which counts
//! and goes on to the original. For a sample every cell is swapped for a moment (`sampler`).
//!
//! A probe is in a cell only while the profiler is the state's observer. At the end every cell gets its own routine
//! back, so code that is not being profiled pays nothing.

mod census;
mod probes;
mod sampler;

use std::any::Any;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::sampler::Sampler;
use crate::clock::cpu_time_since;
use crate::heap::Word;
use crate::interpreter::code::{Cell, Note, Role, Routine};
use crate::interpreter::operands::Perform;
use crate::interpreter::routines::effects;
use crate::interpreter::{Observer, State};
use crate::profile::{Counts, Marked, Memory, Profile, Route};
use crate::stack::{Clause, Delimiter, Frozen, Stack};
use hefty_bytecode::{OperationId, SiteId};

/// A continuation's stamp is the number of its route, shifted left. This lowest bit says that it has been resumed.
const WAS_RESUMED: usize = 1;
/// A stamp has room for this many routes. Any more are not counted.
const MOST_ROUTES: usize = 1 << 20;

/// What the profiler keeps for one cell.
pub(crate) struct Probe {
    /// The routine that the cell had before the profile, and gets back afterwards.
    linked: Routine,
    /// The routine that does the cell's work. It is the linked one, unless that is fused and would pass over a probe.
    pub original: Routine,
    /// The routine that is in the cell while no sample is due.
    pub resting: Routine,
    /// A copy of the cell's note, which spares a probe the search for it.
    pub note: Note,
    /// The code of the clause that a `Perform` last went to.
    pub clause: *const Cell,
    /// A `Perform` has the stamp of its route to that clause here, and a `Mark` has how often it ran.
    pub number: usize,
    /// How many performs have yet to be added to the counts of that route.
    pub performs: u64,
    /// Whether those take a fast path, and so never run the clause.
    pub skips_clause: bool,
}

/// A profile that is under way. A route is the way from one `Perform` to one clause.
pub(crate) struct Profiler {
    /// The probes of each unit, with the address of its cells. The unit that was last asked for comes first.
    units: Vec<(usize, Box<[Probe]>)>,
    /// The routes that were taken. The first stands for continuations from before the profile.
    routes: Vec<Route>,
    /// The number of each route, by the addresses of its `Perform` and its clause.
    numbers: FxHashMap<(usize, usize), usize>,
    /// Earlier profiles have stamped continuations with the numbers below this.
    first_route: usize,
    /// The stamp of the last resume, and the stack's count of thawed words then. Its route is charged for those since.
    thawing: (usize, usize),
    /// What native code counts in, each for a cell and a stamp.
    counters: Vec<(*const Cell, usize, Box<std::cell::Cell<u64>>)>,
    /// Takes the samples of time and allocation.
    pub sampler: Sampler,
    /// What the collections so far have shown.
    memory: Memory,
    /// How many bytes the heap had ever allocated when the profile started.
    allocated: u64,
    /// How many bytes were alive at the last census, if there has been one.
    counted: Option<usize>,
}

fn unused_route(operation: u32, call: SiteId, clause: SiteId) -> Route {
    Route { operation: OperationId(operation), call, clause, counts: Counts::default(), live: 0, live_bytes: 0 }
}

impl Profiler {
    /// The cell's probe, if it is in the unit that was last asked for.
    #[inline(always)]
    pub fn near(&mut self, cell: *const Cell) -> Option<&mut Probe> {
        let (address, probes) = self.units.first_mut()?;
        probes.get_mut(cell.addr().wrapping_sub(*address) / size_of::<Cell>())
    }

    #[inline(always)]
    pub fn probe(&mut self, cell: *const Cell) -> &mut Probe {
        if self.near(cell).is_none() {
            self.bring_to_front(cell);
        }
        self.near(cell).expect("the cell's unit is now the first")
    }

    #[cold]
    fn bring_to_front(&mut self, cell: *const Cell) {
        let holds =
            |unit: &(usize, Box<[Probe]>)| (unit.0..unit.0 + unit.1.len() * size_of::<Cell>()).contains(&cell.addr());
        let position = self.units.iter().position(holds).expect("only cells of functions are probed");
        self.units[..=position].rotate_right(1);
    }

    /// Hands the performs that a probe has counted to its route.
    fn settle(&mut self, cell: *const Cell) {
        let probe = self.probe(cell);
        let (performs, stamp, skips_clause) = (std::mem::take(&mut probe.performs), probe.number, probe.skips_clause);
        let counts = self.counts(stamp);
        counts.performs += performs;
        counts.in_place += if skips_clause { performs } else { 0 };
    }

    fn settle_all(&mut self) {
        for (cell, stamp, counter) in std::mem::take(&mut self.counters) {
            match self.probe(cell).note.role {
                Role::Perform => self.counts(stamp).performs += counter.get(),
                Role::ResumeInPlace => self.counts(stamp).in_place += counter.get(),
                _ => self.probe(cell).number += counter.get() as usize,
            }
        }
        let unsettled = self.units.iter().flat_map(|(address, probes)| {
            let indices = (0..probes.len()).filter(|index| probes[*index].performs > 0);
            indices.map(move |index| std::ptr::without_provenance(address + index * size_of::<Cell>()))
        });
        unsettled.collect::<Vec<*const Cell>>().into_iter().for_each(|cell| self.settle(cell));
        // A resume in place was counted once, for both.
        self.routes.iter_mut().for_each(|route| route.counts.resumes += route.counts.in_place);
    }

    /// Points the probe of the `Perform` at `cell` to its route to `clause`. It is not inlined, because its locals
    /// would keep the routine that calls it from ending in a tail call.
    #[inline(never)]
    pub fn route(&mut self, cell: *const Cell, operation: u32, &Clause { code: clause, fast_path, .. }: &Clause) {
        self.settle(cell);
        let (call, function) = (self.probe(cell).note.site, self.probe(clause).note.function);
        let number = *self.numbers.entry((cell.addr(), clause.addr())).or_insert_with(|| {
            self.routes.push(unused_route(operation, call, function));
            self.first_route + self.routes.len() - 1
        });
        let stamp = if number < MOST_ROUTES { number << 1 } else { 0 };
        let probe = self.probe(cell);
        (probe.clause, probe.number) = (clause, stamp);
        probe.skips_clause = fast_path != effects::CALL && fast_path == probe.note.fast_path;
    }

    #[inline(always)]
    fn route_of(&mut self, stamp: usize) -> &mut Route {
        let index = (stamp >> 1).wrapping_sub(self.first_route);
        if index >= self.routes.len() {
            std::hint::cold_path();
            return &mut self.routes[0];
        }
        &mut self.routes[index]
    }

    #[inline(always)]
    pub fn counts(&mut self, stamp: usize) -> &mut Counts {
        &mut self.route_of(stamp).counts
    }

    /// `thawed` is the stack's count before the resume.
    #[inline(always)]
    pub fn count_resume(&mut self, continuation: Frozen, thawed: usize) {
        let stamp = continuation.stamp();
        continuation.add_to_stamp(WAS_RESUMED);
        let counts = self.counts(stamp);
        counts.resumes += 1;
        counts.later_resumes += (stamp & WAS_RESUMED) as u64;
        let (charged, since) = std::mem::replace(&mut self.thawing, (stamp, thawed));
        self.counts(charged).words += (thawed - since) as u64;
    }

    /// Gives every cell the routine that `choose` picks for it.
    fn patch(&mut self, state: &mut State, choose: impl Fn(&Probe) -> Routine) {
        for (address, probes) in &self.units {
            let cells = state.code.0.get_mut(address).into_iter().flat_map(|unit| &mut unit.cells);
            cells.zip(probes).for_each(|(cell, probe)| cell.set_routine(choose(probe)));
        }
    }

    fn patch_continuations(state: &mut State, routine: Routine) {
        state
            .code
            .0
            .values_mut()
            .flat_map(|unit| &mut unit.handler_tables)
            .for_each(|handler_table| handler_table.resume.set_routine(routine));
    }
}

impl Observer for Profiler {
    fn at_safepoint(&mut self, state: &mut State) {
        self.arm_if_wanted(state);
    }

    fn wants_safepoint(&self) -> bool {
        self.sampler.is_busy()
    }

    /// Native code runs every clause, so each resume in place is counted where it happens.
    fn count(&mut self, stack: &mut Stack, cell: &Cell, prompt: Option<&Delimiter>) {
        let Perform { operation, .. } = *cell.operands();
        let probe = self.probe(cell);
        match prompt.and_then(|prompt| prompt.handler_table()?.clause(operation)) {
            Some(clause) => {
                if probe.clause != clause.code {
                    self.route(cell, operation, &clause);
                }
                stack.stamp = self.probe(cell).number;
                self.counts(stack.stamp).performs += 1;
            }
            None => self.counts(stack.stamp).in_place += 1,
        }
    }

    fn counter(&mut self, cell: &Cell, route: Option<(&Cell, &Clause)>) -> (*mut u64, usize) {
        let stamp = route.map_or(0, |(perform, clause)| {
            self.route(perform, perform.operands::<Perform>().operation, clause);
            self.probe(perform).number
        });
        let counter = Box::new(std::cell::Cell::new(0));
        (self.counters.push_mut((cell, stamp, counter)).2.as_ptr(), stamp)
    }

    fn coarse_time(&self) -> Duration {
        self.sampler.coarse_time()
    }

    fn after_long_cell(&mut self, state: &mut State, took: Duration) {
        self.sampler.charge_long_cell(state, took);
    }

    /// Until the old objects have been collected once, it is not known what is alive.
    fn wants_full_collection(&self) -> bool {
        self.counted.is_none()
    }

    fn after_collection(&mut self, state: &mut State, started: Duration, bytes: usize, roots: Option<&[Word]>) {
        let (pause, memory) = (cpu_time_since(started), &mut self.memory);
        (memory.collections, memory.paused) = (memory.collections + 1, memory.paused + pause);
        memory.longest_pause = memory.longest_pause.max(pause);
        memory.peak = memory.peak.max(bytes.max(state.heap.bytes()) as u64);
        if let Some(roots) = roots {
            let alive = state.heap.alive();
            memory.peak_alive = memory.peak_alive.max(alive as u64);
            // A census costs more than a collection, so one is taken only when the heap has grown.
            if self.counted.is_none_or(|counted| alive > counted + counted / 2) {
                self.counted = Some(alive);
                self.take_census(roots);
            }
        }
        self.sampler.charge_collection(pause, cpu_time_since(started + pause));
    }
}

impl Profiler {
    /// Profiles what is loaded by now, until `stop`. Earlier profiles have numbered the routes below `first_route`.
    pub fn start(state: &mut State, first_route: usize) {
        let probes = |cells: &[Cell], notes: &[Note]| {
            let probe = |(index, (cell, note)): (usize, (&Cell, &Note))| {
                // A routine for two or three cells would pass over a probe in the later ones.
                let is_before_probe =
                    notes[index + 1..].iter().take(note.reach.into()).any(|next| next.role != Role::Nothing);
                let original = note.alone.filter(|_| is_before_probe).unwrap_or(cell.routine());
                let resting: Routine = match note.role {
                    Role::Nothing => original,
                    Role::Perform => probes::perform,
                    Role::ResumeInPlace => probes::resume_in_place,
                    Role::Capture => probes::capture,
                    Role::Abort => probes::abort,
                    Role::ResumeOnce(None) => probes::resume_once,
                    Role::ResumeOnce(Some(_)) | Role::ResumeWith => probes::resume_from_slot,
                    Role::Mark(..) => probes::mark,
                };
                Probe {
                    linked: cell.routine(),
                    original,
                    resting,
                    note: *note,
                    clause: std::ptr::null(),
                    number: 0,
                    performs: 0,
                    skips_clause: false,
                }
            };
            cells.iter().zip(notes).enumerate().map(probe).collect()
        };
        let mut profiler = Profiler {
            units: state
                .code
                .0
                .iter()
                .rev()
                .map(|(address, unit)| (*address, probes(&unit.cells, &unit.notes)))
                .collect(),
            routes: vec![unused_route(0, SiteId(0), SiteId(0))],
            numbers: FxHashMap::default(),
            first_route,
            thawing: (0, state.stack.thawed),
            counters: Vec::new(),
            sampler: Sampler::start(state.heap.allocated()),
            memory: Memory::default(),
            allocated: state.heap.allocated(),
            counted: None,
        };
        state.heap.take_snapshot_costs();
        profiler.patch(state, |probe| probe.resting);
        Profiler::patch_continuations(state, probes::resume);
        state.observer = Some(Box::new(profiler));
    }

    /// Ends the profile under way, if there is one. Its routes are still with the profiler.
    pub fn stop(state: &mut State) -> Option<(Box<Self>, Profile)> {
        let mut profiler = (state.observer.take()? as Box<dyn Any>).downcast::<Self>().ok()?;
        let (elapsed, samples, samples_taken) = profiler.sampler.finish(state.heap.allocated());
        profiler.patch(state, |probe| probe.linked);
        Profiler::patch_continuations(state, effects::resume);
        profiler.memory.peak = profiler.memory.peak.max(state.heap.bytes() as u64);
        profiler.settle_all();
        let (charged, since) = profiler.thawing;
        profiler.counts(charged).words += (state.stack.thawed - since) as u64;
        profiler.units.sort_by_key(|unit| unit.0);
        let marks = profiler.units.iter().flat_map(|unit| &unit.1).filter_map(|probe| match probe.note.role {
            Role::Mark(operation, is_clause) if probe.number > 0 => {
                Some(Marked { operation, is_clause, site: probe.note.site, count: probe.number as u64 })
            }
            _ => None,
        });
        let memory = Memory { allocated: state.heap.allocated() - profiler.allocated, ..profiler.memory };
        let profile = Profile {
            elapsed,
            marks: marks.collect(),
            routes: Vec::new(),
            samples,
            samples_taken,
            memory,
            snapshots: state.heap.take_snapshot_costs(),
        };
        Some((profiler, profile))
    }

    pub fn lacks_census(&self) -> bool {
        self.counted.is_none()
    }

    /// It adds the number of routes that it has numbered to `numbered`.
    pub fn into_routes(mut self, numbered: &mut usize) -> Vec<Route> {
        *numbered += self.routes.len();
        self.routes.split_off(1)
    }
}
