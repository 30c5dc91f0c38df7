//! Decides what is compiled and when, and keeps the right routine in each cell.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::backend::{Backend, Refused};
use super::decode::{self, Function};
use super::exits::RareExit;
use super::sites::{Needs, Site, Sites, Start, is_guessed};
use super::translate::{self, Surroundings};
use super::worker::{LARGEST_FRAME, MachineCode, Worker};
use super::{EXACT_STEPS, routines};
use crate::heap::Word;
use crate::interpreter::code::{Cell, Linked, Role, Routine};
use crate::interpreter::form::Form;
use crate::interpreter::operands::BeforeEntry;
use crate::interpreter::{Compiler, Compiling, State};

/// No cell is watched until so many slices have run, and one more for every so many cells, so a short run pays nothing.
const QUIET_SLICES: usize = 16;
const CELLS_PER_SLICE: usize = 256;
/// After so many arrivals a piece is compiled.
const HOT: u32 = 1000;
/// A cell at which no piece starts is watched for so many.
const WATCHED: u32 = 200;
/// A piece is compiled again after so many wrong guesses. The number doubles with each version.
const MISSES: u32 = 500;
/// The most native stack that the mirror takes. It also leaves three quarters of what there is to native functions.
const LARGEST_MIRROR: usize = 512 << 10;
/// With less room than this only the interpreter runs.
const SMALLEST_MIRROR: usize = 6 * LARGEST_FRAME;

pub(super) struct Jit {
    compiling: Compiling,
    /// How many slices have run since the JIT last forgot everything.
    slices: usize,
    /// Whether the loaded code has its sites.
    has_sites: bool,
    /// Whether the cells have the JIT's routines.
    is_patched: bool,
    is_refused: bool,
    /// The state of the generator for `Compiling::AtRandom`.
    random: u64,
    pub sites: Sites,
    pub exits: Vec<RareExit>,
    /// Those that were decoded, by their first cells.
    functions: FxHashMap<*const Cell, Rc<Function>>,
    backend: Option<Backend>,
    /// The pieces that the worker has, in order.
    submitted: VecDeque<(*const Cell, Needs)>,
}

impl Compiler for Jit {
    fn at_safepoint(&mut self, state: &mut State) {
        self.slices += 1;
        if self.wants_safepoint() {
            let outcome = self.install_finished(state);
            self.give_up_if(state, outcome);
        }
        let is_sampling = state.observer.as_ref().is_some_and(|it| it.wants_safepoint());
        if !self.has_sites {
            if self.is_refused || is_sampling || self.compiling == Compiling::WhenHot && !self.has_run_long(state) {
                return;
            }
            self.has_sites = true;
            state.code.0.values().for_each(|unit| add_sites(&mut self.sites, unit, state.observer.is_some()));
        }
        let mirror = stacker::remaining_stack().map_or(0, |bytes| LARGEST_MIRROR.min(bytes / 4));
        state.mirror_floor = std::ptr::from_ref(&mirror).addr().saturating_sub(mirror);
        let is_near_limit = self.compiling == Compiling::WhenHot && state.steps.left() < EXACT_STEPS;
        let runs = mirror >= SMALLEST_MIRROR && !is_near_limit && !is_sampling;
        if runs != self.is_patched {
            self.patch_all(state, runs);
        }
    }

    fn wants_safepoint(&self) -> bool {
        self.backend.as_ref().and_then(|backend| backend.worker.as_ref()).is_some_and(Worker::has_result)
    }

    fn after_load(&mut self, state: &mut State, cells: *const Cell) {
        if self.has_sites {
            let mut new = Sites::default();
            add_sites(&mut new, &state.code.0[&cells.addr()], false);
            new.iter().for_each(|(cell, site)| patch(state, *cell, site, self.is_patched));
            self.sites.extend(new);
        }
    }

    fn discard(&mut self, state: &mut State) {
        self.patch_all(state, false);
        for (cell, _) in self.sites.iter().filter(|(_, site)| site.start == Some(Start::Function)) {
            set_native(state, *cell, Word::ZERO);
        }
        *self = Self { is_refused: self.is_refused, ..Self::new(self.compiling) };
    }
}

/// Makes a site of each cell at which a piece may start, or about which one may guess.
fn add_sites(sites: &mut Sites, unit: &Linked, is_profiled: bool) {
    for extent in unit.functions.iter().filter(|extent| decode::is_compilable(unit, extent)) {
        let start = |index: usize| match unit.notes[index - 1].form {
            // A capture or an abort has no use for a mirror, even at the start of a clause.
            _ if unit.notes[index].form.leaves_place() => Some(Start::Continuation),
            _ if index == extent.closure || index == extent.direct => Some(Start::Function),
            form if form.is_call() => Some(Start::Continuation).filter(|_| unit.cells[index - 1].frame_size() > 0),
            form if form.leaves_place() || form == Form::ResumeOnce => Some(Start::Continuation),
            _ => None,
        };
        let is_watched = |index: usize| start(index).is_some() || is_guessed(unit.notes[index].form);
        for index in extent.closure..extent.end {
            let (cell, note) = (&unit.cells[index], &unit.notes[index]);
            let alone = note.alone.filter(|_| (1..=note.reach.into()).any(|ahead: usize| is_watched(index + ahead)));
            if alone.is_some() || is_watched(index) {
                let site = Site::new(cell, note.form);
                // A cell with a role may hold a profile's probe, which has to stay.
                let plain = alone.filter(|_| !is_profiled || note.role == Role::Nothing).unwrap_or(site.plain);
                sites.insert(cell, Site { plain, start: start(index), is_watched: is_watched(index), ..site });
            }
        }
    }
}

fn patch(state: &mut State, cell: *const Cell, site: &Site, is_patched: bool) {
    let routine = match site.piece {
        _ if !is_patched => site.original,
        Some((routine, _)) => routine,
        None if site.is_watched => routines::warm,
        None => site.plain,
    };
    state.code.cell_mut(cell).expect("a site is in a loaded unit").set_routine(routine);
}

/// Sets what native code calls for the function that starts at `entry`.
fn set_native(state: &mut State, entry: *const Cell, native: Word) {
    let before = state.code.cell_mut(entry.wrapping_sub(1)).expect("a function has a header");
    before.operands_mut::<BeforeEntry>().native = native;
}

impl Jit {
    pub fn new(compiling: Compiling) -> Self {
        let (sites, exits, functions, submitted) = Default::default();
        Self {
            compiling,
            slices: 0,
            has_sites: false,
            is_patched: false,
            is_refused: false,
            random: if let Compiling::AtRandom(seed) = compiling { seed } else { 0 },
            sites,
            exits,
            functions,
            backend: None,
            submitted,
        }
    }

    fn has_run_long(&self, state: &State) -> bool {
        let cells = || state.code.0.values().map(|unit| unit.cells.len()).sum::<usize>();
        self.slices.is_multiple_of(QUIET_SLICES) && self.slices > cells() / CELLS_PER_SLICE
    }

    fn patch_all(&mut self, state: &mut State, is_patched: bool) {
        self.is_patched = is_patched;
        self.sites.iter().for_each(|(cell, site)| patch(state, *cell, site, is_patched));
    }

    /// Whether it is time to compile, now that `count` has grown by one.
    fn is_due(&mut self, count: u32, threshold: u32) -> bool {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        match self.compiling {
            Compiling::WhenHot => count >= threshold,
            Compiling::Never => false,
            Compiling::AtOnce => true,
            Compiling::AtRandom(_) => (self.random >> 32).is_multiple_of(3),
        }
    }

    /// Whether a site has been watched for long enough.
    #[inline(always)]
    pub fn is_hot(&mut self, heat: u32, start: Option<Start>) -> bool {
        self.is_due(heat, if start.is_some() { HOT } else { WATCHED })
    }

    /// Gives the routine for the cell that has just become hot.
    pub fn promote(&mut self, state: &mut State, plain: Routine) -> Routine {
        self.renew(state, state.pc);
        self.sites.get(&state.pc).and_then(|site| site.piece).map_or(plain, |piece| piece.0)
    }

    /// Gives the routine for the cell at which the piece that starts at `root` has guessed wrong.
    pub fn after_miss(&mut self, state: &mut State, root: *const Cell) -> Routine {
        let (plain, site) = (self.sites[&state.pc].plain, self.sites.get_mut(&root).expect("a piece is at a site"));
        site.misses += 1;
        let (misses, threshold) = (site.misses, MISSES << site.versions.min(20));
        if self.is_due(misses, threshold) {
            self.renew(state, root);
        }
        plain
    }

    /// Stops watching `cell`, and has the piece compiled that starts there, if any does.
    fn renew(&mut self, state: &mut State, cell: *const Cell) {
        let site = self.sites.get_mut(&cell).expect("the cell is a site");
        if site.is_waiting {
            return;
        }
        (site.is_watched, site.misses, site.versions) = (false, 0, site.versions + 1);
        patch(state, cell, site, self.is_patched);
        if let Some(start) = site.start {
            // The translator recurses, and the thread may have little stack.
            let outcome = stacker::maybe_grow(1 << 20, 4 << 20, || self.compile(state, cell, start));
            self.give_up_if(state, outcome);
        }
    }

    fn give_up_if(&mut self, state: &mut State, outcome: Result<(), Refused>) {
        if outcome.is_err() {
            self.is_refused = true;
            self.discard(state);
        }
    }

    fn compile(&mut self, state: &mut State, cell: *const Cell, start: Start) -> Result<(), Refused> {
        let is_plain = self.compiling == Compiling::WhenHot;
        let backend = match &mut self.backend {
            Some(backend) => backend,
            none => none.insert(Backend::new(std::ptr::from_mut(state).expose_provenance(), is_plain)?),
        };
        let mut observer = state.observer.take();
        let surroundings = Surroundings {
            state,
            observer: observer.as_deref_mut(),
            sites: &self.sites,
            functions: &mut self.functions,
            exits: &mut self.exits,
            stubs: backend.stubs,
            convention: backend.convention(),
            is_eager: self.compiling == Compiling::AtOnce,
            is_thrifty: is_plain,
        };
        let translated = translate::piece(surroundings, cell, start);
        state.observer = observer;
        let Some((function, needs)) = translated else { return Ok(()) };
        let Some(worker) = &backend.worker else {
            let code = backend.compile(function);
            return self.install(state, cell, needs, code);
        };
        worker.submit(function);
        self.submitted.push_back((cell, needs));
        self.sites.entry(cell).and_modify(|site| site.is_waiting = true);
        Ok(())
    }

    fn install_finished(&mut self, state: &mut State) -> Result<(), Refused> {
        while let Some(code) = self.backend.as_ref().and_then(|backend| backend.worker.as_ref()?.take_result()) {
            let (cell, needs) = self.submitted.pop_front().expect("each result is for a piece that was submitted");
            self.install(state, cell, needs, code)?;
        }
        Ok(())
    }

    /// Other pieces may count on there being one at the cell, so an old version stays if there is no new one.
    #[allow(unsafe_code)]
    fn install(
        &mut self,
        state: &mut State,
        cell: *const Cell,
        needs: Needs,
        code: MachineCode,
    ) -> Result<(), Refused> {
        let site = self.sites.get_mut(&cell).expect("a piece is at a site");
        (site.is_waiting, site.misses) = (false, 0);
        let Some((backend, code)) = self.backend.as_mut().zip(code) else { return Ok(()) };
        let mut address = backend.load(&code)?;
        if site.start == Some(Start::Function) {
            set_native(state, cell, Word(std::mem::replace(&mut address, backend.stubs.enter) as u64));
        }
        // SAFETY: the stub and a continuation's piece are routines. `discard` takes them out before it unmaps them.
        site.piece = Some((unsafe { routines::routine_at(address) }, needs));
        patch(state, cell, site, self.is_patched);
        Ok(())
    }
}
