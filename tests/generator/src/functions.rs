//! Functions, calls and recursion.

use crate::expressions::digest;
use crate::scope::{Kind, Scope};
use crate::types::{Label, Row, Signature, Tail, Type};
use crate::{Form, Generator};

impl Generator {
    /// `fn(…)` for `signature`, with its types if they are wanted and can be written.
    fn head(&mut self, inside: &mut Scope, signature: &Signature, wants_types: bool) -> String {
        let types: Option<Vec<String>> = signature.parameters.iter().map(|it| self.written(it)).collect();
        match (types, self.written_row(&signature.row), self.written(&signature.result)) {
            (Some(types), Some(row), Some(result)) if wants_types => {
                let parameters = signature.parameters.iter().zip(types);
                let parameters = parameters.map(|(type_, written)| format!("{}: {written}", self.bind(inside, type_)));
                format!("fn({}) {row} {result}", parameters.collect::<Vec<_>>().join(", "))
            }
            _ => format!("fn({})", self.binders(inside, &signature.parameters)),
        }
    }

    fn function(&mut self, scope: &Scope, signature: &Signature, wants_types: bool) -> String {
        let mut inside = scope.within(&signature.row);
        let head = self.head(&mut inside, signature, wants_types);
        format!("{head} {{\n{}\n}}", self.expression(&inside, &signature.result, self.share(1)))
    }

    pub(super) fn closure(&mut self, scope: &Scope, signature: &Signature) -> String {
        self.note(Form::Closure);
        let wants_types = self.random.one_in(4);
        self.function(scope, signature, wants_types)
    }

    /// What a declaration will need of its callers: some of the labels here, or at the top level any.
    pub(super) fn needs(&mut self, scope: &Scope) -> Vec<Label> {
        let mut labels: Vec<Label> = scope.row.nearest().filter(|_| !self.random.one_in(3)).cloned().collect();
        if scope.row.labels.is_empty() {
            labels.push(Label::plain(super::effects::TRACE));
            let effect = self.any_effect();
            labels.extend((0..self.random.pick(&[0, 1, 1, 1, 2])).map(|_| self.label(effect)));
            labels.extend(self.global().filter(|_| self.random.one_in(2)));
        }
        labels
    }

    pub(super) fn function_declaration(&mut self, scope: &mut Scope) -> String {
        let (id, needs) = (self.serial(), self.needs(scope));
        let tails = [Tail::Inferred(id), Tail::Inferred(id), Tail::Closed, Tail::Written(id)];
        let can_be_written = self.written_row(&Row::new(&needs, Tail::Closed)).is_some();
        let tail = self.random.pick(&tails[..if can_be_written { 4 } else { 1 }]);
        match tail {
            Tail::Closed => self.note(Form::ClosedRow),
            Tail::Written(_) => self.note(Form::WrittenRowVariable),
            Tail::Inferred(_) => {}
        }
        let row = Row::new(&needs, tail);
        let signature = Signature { parameters: self.data_types(), row, result: self.data_type(1) };
        let (name, function) = (format!("f{id}"), self.function(scope, &signature, true));
        self.declare(scope, &name, Kind::Function(signature));
        format!("let {name} = {function}")
    }

    pub(super) fn call(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (name, signature) = self.find(scope, |variable| scope.callable(variable))?;
        self.note(Form::Call);
        let call = format!("{name}({})", self.arguments(scope, &signature.parameters));
        Some(self.converted(scope, call, &signature.result, goal))
    }

    /// Calls a function that is computed, so that a handler may have a function as its answer.
    pub(super) fn application(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let parameters = self.data_types();
        let type_ = Type::function(parameters.clone(), &scope.row, goal);
        let function = self.computed(scope, &type_);
        Some(format!("({function})({})", self.child(self.share(4), |this| this.arguments(scope, &parameters))))
    }

    /// An expression that is as likely as not to be the answer of a handler.
    pub(super) fn computed(&mut self, scope: &Scope, goal: &Type) -> String {
        let is_handled = self.random.one_in(2);
        self.child(self.share(1), |this| {
            let handled = (is_handled && this.node.fuel > 3).then(|| this.handle(scope, goal));
            handled.flatten().unwrap_or_else(|| this.expression(scope, goal, this.node.fuel))
        })
    }

    /// A function with an inferred row that hands itself to another, under one more handler at each level.
    pub(super) fn recursion_by_name(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let labels = [self.plain_label()?];
        self.note(Form::RecursionByName);
        let (name, int) = (self.name("walk"), &Type::Int);
        let mut inside = scope.within(&Row::new(&labels, Tail::Inferred(self.serial())));
        let level = self.bind(&mut inside, int);
        let callee = if self.random.one_in(6) { format!("fn(n) {{ {name}(n) }}") } else { name.clone() };
        let call = match self.random.below(4) {
            0 | 1 if self.has_library => format!("list::sum(list::map({callee}, [{level} - 1, {level} - 2]))"),
            0 => format!("hide({callee})({level} - 1)"),
            _ => format!("call_on({callee}, {level} - 1)"),
        };
        let [inner, outer] =
            [&inside, scope].map(|scope| self.child(self.share(6), |this| this.deep_handler(scope, &labels, int, int)));
        let [bottom, step] = [(); 2].map(|()| self.performing(&inside, labels[0].effect, int, self.share(5).max(1)));
        let walked = format!(
            "{{\nlet rec {name} = fn({level}) {{\nif {level} <= 0 {{\n{bottom}\n}} else {{\nmix({step}, handle[{inner}] {call})\n}}\n}};\nhandle[{outer}] {name}(2)\n}}"
        );
        Some(self.converted(scope, walked, int, goal))
    }

    /// A recursion that leaves a frame at each level, and does most of its work at the bottom.
    pub(super) fn recursion(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let depth = self.random.pick_weighted(&[(16, 2), (10, 7), (8, 30), (3, 150), (1, 1400)]);
        let (name, level, mut inside) = (self.name("down"), self.name("n"), scope.within(&scope.row));
        self.declare(&mut inside, &level, Kind::Value(Type::Int));
        let (mut head, mut call) = (format!("fn({level})"), format!("{name}({level} - 1)"));
        if depth >= 30 {
            self.note(Form::DeepRecursion);
        }
        // A closed row lets the function call itself under one more handler at each level.
        if let (Tail::Closed, Some(row), Some(result)) =
            (scope.row.tail, self.written_row(&scope.row), self.written(goal))
            && self.random.one_in(2)
            && depth <= 30
            && let Some(label) = self.plain_label()
        {
            self.note(Form::RecursionUnderHandlers);
            head = format!("fn({level}: Int) {row} {result}");
            let handler = self.child(self.share(4), |this| this.deep_handler(&inside, &[label], goal, goal));
            call = format!("(handle[{handler}] {call})");
        }
        let mut parts = [call, self.expression(&inside, goal, if depth > 30 { 0 } else { self.share(4).min(3) })];
        self.random.shuffle(&mut parts);
        let [first, second] = parts;
        let (bottom, step) = (self.expression(&inside, goal, self.share(2)), self.combined(first, second, goal));
        Some(format!(
            "{{\nlet rec {name} = {head} {{\nif {level} <= 0 {{\n{bottom}\n}} else {{\n{step}\n}}\n}};\n{name}({depth})\n}}"
        ))
    }

    /// Tail calls, within one function or between two, that pass their arguments in another order.
    pub(super) fn permuting_loop(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let names: Vec<String> = (0..self.random.pick(&[1, 1, 2])).map(|_| self.name("turn")).collect();
        self.note(if names.len() == 1 { Form::PermutingLoop } else { Form::MutualRecursion });
        let types = vec![Type::Int; self.random.pick(&[1, 2, 3, 3, 4, 5, 9])];
        let mut members = Vec::new();
        for (name, next) in names.iter().zip(names.iter().rev()) {
            let (mut inside, left) = (scope.within(&scope.row), self.name("n"));
            let parameters: Vec<String> = types.iter().map(|type_| self.bind(&mut inside, type_)).collect();
            self.declare(&mut inside, &left, Kind::Value(Type::Int));
            let end = self.converted(&inside, digest(&parameters), &Type::Int, goal);
            let step = self.step(&mut inside, self.share(3 * names.len()));
            let mut arguments = parameters.clone();
            self.random.shuffle(&mut arguments);
            for _ in 0..self.random.below(3) {
                let index = self.random.below(arguments.len());
                arguments[index] = self.expression(&inside, &Type::Int, self.share(4 * names.len()));
            }
            let (parameters, arguments) = (parameters.join(", "), arguments.join(", "));
            members.push(format!(
                "{name} = fn({left}, {parameters}) {{\nif {left} <= 0 {{ {end} }} else {{\n{step}{next}({left} - 1, {arguments})\n}}\n}}"
            ));
        }
        let (turns, first) =
            (1 + self.random.below(4), self.child(self.share(4), |this| this.arguments(scope, &types)));
        Some(format!("{{\nlet rec {};\n{}({turns}, {first})\n}}", members.join(" and "), names[0]))
    }
}
