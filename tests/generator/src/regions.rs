//! Regions, and the scenes in which several versions of one are alive at once.

use crate::effects::{Effect, TRACE};
use crate::expressions::digest;
use crate::mutables::Mutable;
use crate::scope::Scope;
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator, Mutation};

/// Ways to get the variables `@` out of a region in which `#` makes them.
const ESCAPES: &[&str] = &[
    "region { # @ }",
    "(region { # fn() { @ } })()",
    "unbox(region { # Box(@) })",
    "handle[handler { return(_) { panic(\"\") } park(x) { x } wait() { panic(\"\") } }] region { # park(@) }",
    "{ let outer = array::empty(); region { # array::push(outer, @) }; array::get(outer, 0) }",
];

/// A region that is being written.
struct Region {
    inside: Scope,
    mutables: Vec<Mutable>,
    /// The `let`s that make those.
    makings: String,
}

impl Generator {
    pub(super) fn add_heap(&mut self) {
        self.heap = Some(self.effects.len());
        self.effects.push(Effect { name: "ref::Heap".into(), is_generic: true, ..Effect::default() }.into());
    }

    /// The label of the global region, in a program with state.
    pub(super) fn global(&self) -> Option<Label> {
        Some(Label { effect: self.heap?, argument: Some(Type::Global) })
    }

    /// Declarations that make some mutables at the top level.
    pub(super) fn global_mutables(&mut self, scope: &mut Scope, count: usize) -> Vec<String> {
        let mut inside = scope.under(scope.row.with(self.global().as_slice()));
        let (mutables, makings) = self.makings(&mut inside, count);
        if !mutables.is_empty() {
            self.note(Form::GlobalRegion);
        }
        scope.variables = inside.variables;
        makings
    }

    fn makings(&mut self, scope: &mut Scope, count: usize) -> (Vec<Mutable>, Vec<String>) {
        let made = (0..count).filter_map(|_| self.child(1, |this| (this.node.fuel > 0).then(|| this.making(scope))?));
        made.map(|(mutable, text)| (mutable, text + ";")).unzip()
    }

    fn open_region(&mut self, scope: &Scope) -> Option<Region> {
        let label = Label { effect: self.heap?, argument: Some(Type::Rigid(self.serial())) };
        let is_nested = scope.row.of(label.effect).any(|it| it.argument != Some(Type::Global));
        self.note(if is_nested { Form::NestedRegion } else { Form::Region });
        let mut inside = Scope { regions_here: scope.regions_here + 1, ..scope.under(scope.row.with(&[label])) };
        let count = self.random.pick(&[1, 1, 2, 3]);
        let (mutables, makings) = self.makings(&mut inside, count);
        Some(Region { inside, mutables, makings: makings.join("\n") })
    }

    fn close_region(&mut self, Region { mutables, makings, .. }: &Region, body: &str) -> String {
        if self.mutates(Mutation::LetMutableEscape) {
            let names = format!("({}0, 0)", String::from_iter(mutables.iter().map(|it| format!("{}, ", it.name))));
            let escaped = self.random.pick(ESCAPES).replace('@', &names).replace('#', makings);
            return format!("(region {{\nlet {} = {escaped};\n{body}\n}})", names.replace("0, 0)", "_, _)"));
        }
        format!("({}{{\n{makings}\n{body}\n}})", if self.mutates(Mutation::DropHandler) { "" } else { "region " })
    }

    /// Some statements that write to what is in scope, and mostly to `own`.
    fn writes(&mut self, scope: &Scope, own: &[Mutable]) -> String {
        let write = |this: &mut Self| {
            let own = (!own.is_empty() && !this.random.one_in(4)).then(|| this.random.pick(own));
            let mutable = own.or_else(|| this.any_mutable(scope)).filter(|_| this.node.fuel > 0)?;
            Some(this.write(scope, &mutable) + ";\n")
        };
        (0..1 + self.random.below(3)).filter_map(|_| self.child(2, write)).collect()
    }

    /// An `Int` that depends on all that the region holds.
    fn summary(&mut self, Region { inside, mutables, .. }: &Region) -> String {
        digest(&Vec::from_iter(mutables.iter().map(|it| self.contents(inside, it)).chain(["1".into()])))
    }

    /// A region that writes before and after `middle`, and whose result depends on that and on all that it holds.
    pub(super) fn region_around(
        &mut self,
        scope: &Scope,
        goal: &Type,
        middle: impl FnOnce(&mut Self, &Scope) -> String,
    ) -> Option<String> {
        let region = self.open_region(scope)?;
        let Region { inside, mutables, .. } = &region;
        let (before, middle, after) =
            (self.writes(inside, mutables), middle(self, inside), self.writes(inside, mutables));
        let (result, summary) = (self.name("x"), self.summary(&region));
        // A conversion keeps little of the summary, and a handler may drop the result.
        let last = if *goal != Type::Int && inside.row.of(TRACE).next().is_some() {
            format!("trace({summary});\n{result}")
        } else {
            let summary = self.converted(inside, summary, &Type::Int, goal);
            self.combined(result.clone(), summary, goal)
        };
        Some(self.close_region(&region, &format!("{before}let {result} = {middle};\n{after}{last}")))
    }

    /// Writes `body` under a mask that hides the nearest region.
    pub(super) fn outside_region(&mut self, scope: &Scope, body: impl FnOnce(&mut Self, &Scope) -> String) -> String {
        let row = self.heap.map_or(scope.row.clone(), |heap| scope.row.masking(heap));
        let body = body(self, &Scope { regions_here: scope.regions_here.saturating_sub(1), ..scope.under(row) });
        self.note(Form::MaskOfHeap);
        if self.mutates(Mutation::DropMask) { body } else { format!("(mask[ref::Heap] {body})") }
    }

    /// Gives nothing in a program without state, or to leave the node to the other rules.
    pub(super) fn with_state(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (heap, fuel) = (self.heap.filter(|_| self.node.fuel > 0)?, self.node.fuel);
        let has_room = fuel >= 4 && scope.row.has_room();
        let number = match self.random.below(40) {
            0..5 => self.any_mutable(scope).map(|it| self.read(scope, &it))?,
            5..12 => {
                let write = self.any_mutable(scope).map(|it| self.child(fuel / 2, |this| this.write(scope, &it)))?;
                return Some(format!("{{\n{write};\n{}\n}}", self.expression(scope, goal, fuel - 1)));
            }
            12..17 if has_room => return self.region(scope, goal),
            17 if fuel >= 3 => {
                let mut scope = scope.clone();
                let (_, making) = self.child(1, |this| this.making(&mut scope))?;
                return Some(format!("{{\n{making};\n{}\n}}", self.expression(&scope, goal, fuel - 1)));
            }
            18 if scope.row.of(heap).count() > 1 => {
                return Some(self.outside_region(scope, |this, outside| this.expression(outside, goal, fuel - 1)));
            }
            19 if has_room && self.random.one_in(2) => self.versions(scope)?,
            20 if has_room && self.random.one_in(2) => self.reentry(scope)?,
            21..25 if has_room && self.has_library => return Some(self.state_template(scope, goal)),
            _ => return None,
        };
        Some(self.converted(scope, number, &Type::Int, goal))
    }

    /// Its body is likely to perform an operation, so that the region is captured, or to handle one, so that it is not.
    fn region(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let outer = self.random.among(self.reachable(scope).into_iter(), |label| label.effect as u64);
        let fuel = self.share(1) * 4 / 5;
        self.region_around(scope, goal, |this, inside| match (outer, this.random.below(8)) {
            (_, 0) => this.outside_region(inside, |this, outside| this.expression(outside, goal, fuel)),
            (Some(label), 1..6) => {
                this.note(Form::OperationFromRegion);
                this.performing(inside, label.effect, goal, fuel)
            }
            _ => this.child(fuel, |this| this.handle_around(inside, goal, None)),
        })
    }

    /// A statement that runs a scene, for a place where it is sure to be reached and its result to be seen.
    pub(super) fn traced_scene(&mut self, scope: &Scope) -> Option<String> {
        let scene = match self.random.below(6) {
            _ if self.node.fuel == 0 => return None,
            0 | 1 => self.versions(scope)?,
            2 => self.reentry(scope)?,
            3 if self.has_library => self.state_template(scope, &Type::Int),
            _ => return None,
        };
        Some(format!("trace({scene});\n"))
    }

    /// A scope in which nothing can be performed that the scene does not handle itself.
    fn apart(&mut self, scope: &Scope) -> Scope {
        scope.within(&Row::new(&[], Tail::Inferred(self.serial())))
    }

    /// Keeps a region's continuations in an array of another, and resumes them in any order and any number of times.
    fn versions(&mut self, scope: &Scope) -> Option<String> {
        self.note(Form::VersionsOutOfOrder);
        let apart = self.apart(scope);
        let shared = self.open_region(&apart)?;
        let mut copied = self.open_region(&shared.inside)?;
        if self.random.one_in(3) {
            // What is made between a capture and the next write belongs to no epoch.
            copied.makings.insert_str(0, "halt(0);\n");
        }
        let (saved, again) = (self.name("saved"), self.name("again"));
        let mut inside = copied.inside.within(&copied.inside.row);
        let given = self.bind(&mut inside, &Type::Int);
        let [even, odd] = [(); 2].map(|()| self.writes(&inside, &copied.mutables));
        let summary = self.summary(&copied);
        let run = format!(
            "let rec {again} = fn({given}) {{\nif {given} % 2 == 0 {{\n{even}}} else {{\n{odd}}};\n{again}(halt({summary}))\n}};\n{again}(0)"
        );
        let (run, count) = (self.close_region(&copied, &run), self.random.pick(&[3, 5, 8]));
        let mut parts = vec![format!("(handle[handler {{ halt(n) {{ array::push({saved}, resume); n }} }}] {run})")];
        for _ in 0..count {
            self.child(1, |this| {
                let (version, given) = (this.random.below(parts.len()), this.random.below(50));
                parts.extend((this.node.fuel > 0).then(|| format!("array::get({saved}, {version})({given})")));
            });
        }
        parts.push(self.summary(&shared));
        Some(self.close_region(&shared, &format!("let {saved} = array::empty();\n{}", digest(&parts))))
    }

    /// Resumes a region's continuation from within its own run, so that two versions are on the stack.
    fn reentry(&mut self, scope: &Scope) -> Option<String> {
        self.note(Form::ResumesWithinOwnRun);
        let apart = self.apart(scope);
        let region = self.open_region(&apart)?;
        let mut inside = region.inside.clone();
        let (level, own) = (self.bind(&mut inside, &Type::Int), self.name("own"));
        let [first, before, after] =
            [&region.inside, &inside, &inside].map(|scope| self.writes(scope, &region.mutables));
        let ([early, late], depth) = ([(); 2].map(|()| self.summary(&region)), 1 + self.random.below(3));
        let body = format!(
            "{first}let Again({level}, {own}) = reenter();\n{before}\
             let inner = if {level} > 0 {{ mix({own}(Again({level} - 1, {own})), {early}) }} else {{ 0 }};\n\
             {after}mix(inner, {late})"
        );
        let region = self.close_region(&region, &body);
        Some(format!("(handle[handler {{ reenter() {{ resume(Again({depth}, resume)) }} }}] {region})"))
    }
}
