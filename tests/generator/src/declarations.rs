//! A whole program: its effects, its declarations, and `main`.

use crate::effects::TRACE;
use crate::scope::Scope;
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator, Genre, Input, indented};

pub const HASHING: &str =
    "handler(seen) { return(x) { (x, seen) } trace(n) { resume((), (seen * 31 + n % 1009) % 1000003) } }(0)";
const PRINTING: &str = r#"handler { return(x) { (x, 0) } trace(n) { resume(io::print(show_int(n) ++ " ")) } }"#;

impl Generator {
    pub(super) fn whole_program(&mut self) -> String {
        let (is_crowded, prints) = (self.random.one_in(12), self.random.one_in(80));
        (self.has_std, self.may_fail) = (prints || self.random.one_in(80), self.random.one_in(12));
        let (scope, mut declarations) = self.top_level(is_crowded);
        let (goal, fuel) = (self.data_type(1), self.random.pick(&[16, 24, 36, 50, 80]));
        let row = Row::new(&[Label::plain(TRACE)], Tail::Closed).with(self.global().as_slice());
        let inside = scope.within(&row);
        let body = self.child(fuel, |this| match is_crowded {
            true => this.crowd(inside.clone(), &goal),
            false if this.has_library && this.random.one_in(2) => {
                this.library_handler(&inside, &goal).unwrap_or_default()
            }
            false => this.elab(&inside, &goal).or_else(|| this.handle(&inside, &goal)).unwrap_or_default(),
        });
        let scene = self.heap.and_then(|_| self.child(6, |this| this.traced_scene(&inside))).unwrap_or_default();
        let [mut row, mut written] = [self.written_row(&row), self.written(&goal)].map(Option::unwrap_or_default);
        if self.program.recipe.has_data && self.random.one_in(2) {
            self.note(Form::Alias);
            declarations.extend([format!("type Outer = {row};"), "type Same[a] = a;".into()]);
            declarations.push(format!("type Outcome = Same[{written}];"));
            (row, written) = ("<Outer>".into(), "Outcome".into());
        }
        declarations.push(format!("let program = fn() {row} {written} {{\n{scene}{body}\n}};"));
        declarations.push(format!("let main = handle[{}] program();", if prints { PRINTING } else { HASHING }));
        let declarations = [self.needed_by(&declarations.concat()), declarations].concat();

        let mut imports = Vec::new();
        for (is_used, form, line) in [(self.has_std, Form::Library, "use std;"), (prints, Form::Output, "use io;")] {
            if is_used {
                self.note(form);
                imports.push(line.to_owned());
            }
        }
        let fuel = usize::from(self.random.one_in(6));
        let nested = self.child(fuel, |this| (this.node.fuel > 0).then(|| this.in_modules(&declarations)));
        let flat = [&imports[..], &declarations].concat();
        self.program.without_modules = nested.is_some().then(|| indented(&flat.join("\n")));
        let items = nested.map_or(flat, |nested| [imports, nested].concat());
        let source = items.join("\n");
        self.program.inputs = items.into_iter().map(Input::Accepted).collect();
        source
    }

    /// Chooses the effects, and writes the declarations that come before the program proper.
    pub(super) fn top_level(&mut self, is_crowded: bool) -> (Scope, Vec<String>) {
        self.has_library =
            self.random.one_in(5) || self.program.recipe.has_cleanups || self.program.recipe.has_watchers;
        self.has_std |= self.has_library;
        (self.resumes_often, self.left_out) = (self.random.one_in(2), self.random.bits() & self.random.bits());
        let has_state = self.program.recipe.has_state;
        if has_state {
            self.has_library |= self.random.one_in(4);
            (self.has_std, self.resumes_often) = (true, self.resumes_often || self.random.one_in(2));
        }
        self.add_trace();
        for _ in 0..if is_crowded { 9 + self.random.below(10) } else { 1 + self.random.below(3) } {
            self.add_effect(is_crowded);
        }
        let first = self.effects.len();
        (0..self.random.pick(&[0, 0, 0, 1, 1, 2])).for_each(|_| self.add_higher_order_effect());
        self.higher_order = first..self.effects.len();
        if self.has_library {
            self.add_library_effects();
        }
        if has_state {
            self.add_heap();
        }
        let row = Row::new(&[], Tail::Closed);
        let mut scope = Scope {
            variables: Vec::new(),
            row,
            functions: 0,
            regions_here: 0,
            looping: Vec::new(),
            is_careless: false,
        };
        let globals = match self.program.recipe.genre {
            _ if !has_state => 0,
            Genre::File => self.random.below(3),
            _ => 1 + self.random.below(3),
        };
        let declarations = [self.global_mutables(&mut scope, globals), self.declarations(&mut scope)].concat();
        (scope, declarations)
    }

    fn declarations(&mut self, scope: &mut Scope) -> Vec<String> {
        let mut declarations = Vec::new();
        let mut add = |this: &mut Self, write: &mut dyn FnMut(&mut Self) -> Vec<String>| {
            let fuel = this.random.pick(&[4, 8, 12]);
            let written = this.child(fuel, |this| if this.node.fuel == 0 { Vec::new() } else { write(this) });
            declarations.extend(written.into_iter().map(|text| text + ";"));
        };
        for _ in 0..self.random.below(4) {
            add(self, &mut |this| match this.random.below(8) {
                0 if this.has_library => {
                    this.note(Form::KeyAtTopLevel);
                    let (mut steps, result) = this.key_scene(scope);
                    steps.push(format!("let {} = {result}", this.bind(scope, &Type::Int)));
                    steps
                }
                0..3 => vec![this.function_declaration(scope)],
                3..5 => vec![this.handler_declaration(scope)],
                5 | 6 => vec![this.handling_declaration(scope)],
                _ => {
                    let type_ = this.data_type(1);
                    let value = this.expression(scope, &type_, this.node.fuel);
                    vec![format!("let {} = {value}", this.bind(scope, &type_))]
                }
            });
        }
        for effect in self.higher_order.clone() {
            for _ in 0..if self.effects[effect].is_single { 1 } else { 2 } {
                add(self, &mut |this| vec![this.elaboration_declaration(scope, effect)]);
            }
        }
        declarations
    }

    /// Handles more effects at once than the machine's look-up cache has entries.
    fn crowd(&mut self, mut scope: Scope, goal: &Type) -> String {
        let mut effects = self.algebraic.clone();
        self.random.shuffle(&mut effects);
        let mut text = String::new();
        for effect in effects {
            let (labels, fuel) = ([self.label(effect)], self.random.pick(&[0, 0, 0, 0, 0, 3]));
            self.child(1, |this| {
                if this.node.fuel > 0 {
                    let handler = this.child(fuel, |this| this.deep_handler(&scope, &labels, &Type::Int, &Type::Int));
                    (text, scope.row) = (format!("{text}handle[{handler}] "), scope.row.with(&labels));
                }
            });
        }
        if scope.row.labels.len() > 8 {
            self.note(Form::MoreThanEightEffects);
        }
        let parts: Vec<String> =
            [1, 1, 1, 1, 1, self.share(2), 1, 1, 1, 1, 1].map(|fuel| self.expression(&scope, &Type::Int, fuel)).into();
        scope.row = Row::new(&[Label::plain(TRACE)], Tail::Closed);
        self.converted(&scope, format!("({text}{})", super::expressions::digest(&parts)), &Type::Int, goal)
    }
}
