//! The clauses of a handler, in each of the ways that they can use `resume`.

use crate::containers::Container;
use crate::effects::{Operation, Slot};
use crate::expressions::digest;
use crate::scope::{Kind, Scope};
use crate::types::{Label, Row, Signature, Tail, Type};
use crate::{Form, Generator};

/// What the clauses of one handler share.
#[derive(Clone)]
pub struct Handling {
    /// Those that `resume` takes.
    pub parameters: Vec<(String, Type)>,
    pub resumed_row: Row,
    pub resumed_result: Type,
    pub output: Type,
    /// A shallow handler's effect, if each resume needs a new handler for it.
    pub around_resume: Option<Label>,
    /// Whether every clause that can resumes twice.
    pub forks: bool,
}

#[derive(Clone, Copy)]
struct Clause<'c> {
    handling: &'c Handling,
    label: &'c Label,
    answer: &'c Answer,
    /// Within a function that other code calls, such as the handler's answer, that code decides the row.
    /// It may leave no room for more handlers around `resume`.
    is_shared: bool,
}

/// What a clause can resume with.
pub enum Answer {
    Value(Type),
    /// Only the result of this parameter, which has that row and gives that type.
    Computation(String, Row, Type),
    Nothing,
}

impl Generator {
    pub(super) fn clauses(&mut self, scope: &Scope, labels: &[Label], input: &Type, handling: &Handling) -> String {
        let mut text = String::from("{\n");
        if self.random.one_in(if handling.parameters.is_empty() { 3 } else { 1 }) && self.node.fuel > 0
            || *input != handling.output
        {
            text += &self.return_clause(scope, input, &handling.output, &handling.parameters);
        }
        for label in labels {
            let effect = self.effects[label.effect].clone();
            if label.effect >= self.higher_order.end {
                self.note(Form::HandlerOfLibraryEffect);
            }
            for operation in &effect.operations {
                let (head, scope, answer) = self.clause_head(scope, label, operation);
                let fuel = self.share(effect.operations.len() * labels.len()).max(self.node.fuel.min(2));
                let clause = Clause { handling, label, answer: &answer, is_shared: false };
                let mut body = self.clause_body(&scope, clause, fuel);
                if handling.forks {
                    let second = self.clause_body(&scope, clause, 0);
                    body = self.combined(body, second, &handling.output);
                }
                text += &format!("{head} {{\n{body}\n}}\n");
            }
        }
        text + "}"
    }

    fn return_clause(&mut self, scope: &Scope, input: &Type, output: &Type, state: &[(String, Type)]) -> String {
        self.note(Form::ReturnClause);
        let mut scope = scope.without_resume();
        let name = self.bind(&mut scope, input);
        let result = match output {
            Type::Function(it) if it.result == *input => {
                format!("fn({}) {{ {name} }}", vec!["_"; it.parameters.len()].join(", "))
            }
            _ => self.converted(&scope, name.clone(), input, output),
        };
        let more = match state {
            [_, ..] if !self.random.one_in(4) => {
                let numbers: Vec<String> = state.iter().map(|(name, type_)| self.number(name.clone(), type_)).collect();
                self.converted(&scope, digest(&numbers), &Type::Int, output)
            }
            _ if matches!(output, Type::Function(_)) => return format!("return({name}) {{ {result} }}\n"),
            _ => self.expression(&scope, output, self.share(4)),
        };
        format!("return({name}) {{ {} }}\n", self.combined(result, more, output))
    }

    pub(super) fn clause_head(
        &mut self,
        scope: &Scope,
        label: &Label,
        operation: &Operation,
    ) -> (String, Scope, Answer) {
        let (mut scope, id) = (scope.without_resume(), self.serial());
        let (own, row) = (Type::Rigid(id), Row::new(std::slice::from_ref(label), Tail::Inferred(id)));
        if operation.parameters == [Slot::Computation] {
            return (format!("{}(run{id})", operation.name), scope, Answer::Computation(format!("run{id}"), row, own));
        }
        let types: Vec<Type> = operation.parameters.iter().map(|slot| slot.at(label, &own, &row)).collect();
        let head = format!("{}({})", operation.name, self.binders(&mut scope, &types));
        let result = operation.result.at(label, &own, &row);
        let answer = if result == own && !types.contains(&own) { Answer::Nothing } else { Answer::Value(result) };
        (head, scope, answer)
    }

    /// Each clause passes the rest of the computation to the function `again`, with a new state.
    pub(super) fn looping_clauses(&mut self, scope: &Scope, label: &Label, again: &str, goal: &Type) -> String {
        let mut text = String::from("{\n");
        for operation in &self.effects[label.effect].clone().operations {
            let (head, scope, answer) = self.clause_head(scope, label, operation);
            let state = self.expression(&scope, &Type::Int, self.share(4));
            let body = match answer {
                Answer::Nothing => self.expression(&scope, goal, self.share(4)),
                Answer::Computation(name, ..) => format!("{again}({state}, fn() {{ resume_with({name}) }})"),
                Answer::Value(type_) => {
                    let value = self.expression(&scope, &type_, self.share(4));
                    format!("{{ let answer = {value}; {again}({state}, fn() {{ resume(answer) }}) }}")
                }
            };
            text += &format!("{head} {{\n{body}\n}}\n");
        }
        text + "}"
    }

    fn clause_body(&mut self, scope: &Scope, clause: Clause, fuel: usize) -> String {
        self.child(fuel, |this| {
            let output = &clause.handling.output;
            if this.heap.is_some()
                && this.node.fuel > 1
                && let Some(body) = this.clause_with_state(scope, clause)
            {
                return body;
            }
            let choice = this.random.below(if this.node.fuel > 2 { 40 } else { 64 });
            let is_deep = clause.handling.resumed_row == scope.row && clause.handling.resumed_result == *output;
            let (form, body) = match (choice, output) {
                _ if matches!(clause.answer, Answer::Nothing) => {
                    (Form::ResumesNever, this.expression(scope, output, this.node.fuel))
                }
                _ if this.node.fuel == 0 => (Form::ResumesInTailPosition, this.resume(scope, clause)),
                (0..24, Type::Function(it)) if is_deep && it.row == scope.row => {
                    (Form::ResumesLater, this.resumes_later(scope, clause, it))
                }
                (0..24, Type::Container(Container::Task, it))
                    if is_deep && it[1] == Type::Row(scope.row.clone().into()) =>
                {
                    let (inside, clause) = (scope.within(&scope.row), Clause { is_shared: true, ..clause });
                    (
                        Form::ResumesFromData,
                        format!("Later(fn() {{\n{}\n}})", this.clause_body(&inside, clause, this.share(4))),
                    )
                }
                (0..2, _) => (Form::ResumesNever, this.expression(scope, output, this.share(1))),
                (2..8, _) => {
                    let mut scope = scope.clone();
                    let step = this.step(&mut scope, this.share(2).max(1));
                    return format!("{{\n{step}{}\n}}", this.clause_body(&scope, clause, this.share(2)));
                }
                (8..14, _) => (Form::ResumesOnSomeBranches, this.resumes_on_branches(scope, clause)),
                (14..19, _) => {
                    let resumed = this.clause_body(scope, clause, this.share(3));
                    let after = this.expression(scope, output, this.share(2).max(1));
                    (Form::ResumesThenWorks, this.combined(resumed, after, output))
                }
                (19..24, _) if this.resumes_often => {
                    let [first, second] = [(); 2].map(|()| this.clause_body(scope, clause, this.share(3)));
                    (Form::ResumesOften, this.combined(first, second, output))
                }
                (24..26, _) => (Form::ResumesInClosure, this.resumes_in_closure(scope, clause)),
                (26 | 27, _) => (Form::ResumesInLoop, this.resumes_in_loop(scope, clause)),
                (28..31, _)
                    if is_deep
                        && !clause.is_shared
                        && let Some(label) = this.plain_label() =>
                {
                    let labels = [label];
                    let handler = this.child(this.share(3), |this| this.deep_handler(scope, &labels, output, output));
                    let resumed = this.resume(&scope.under(scope.row.with(&labels)), clause);
                    (Form::ResumesUnderHandler, format!("(handle[{handler}] {resumed})"))
                }
                (31..34, _)
                    if is_deep
                        && this.resumes_often
                        && !clause.is_shared
                        && let Answer::Value(answer) = clause.answer =>
                {
                    let kept = clause.handling.parameters.iter().map(|it| it.1.clone());
                    let parameters = std::iter::once(answer.clone()).chain(kept).collect();
                    let signature = Signature { parameters, row: scope.row.clone(), result: output.clone() };
                    let (functions, mut scope) = (scope.functions, scope.clone());
                    // Several entries make it likelier to be chosen than the other functions in scope.
                    for _ in 0..3 {
                        this.declare(&mut scope, "resume", Kind::Resume(signature.clone(), functions));
                    }
                    let body = this.call(&scope, output).unwrap_or_else(|| this.resume(&scope, clause));
                    let more = this.expression(&scope, output, this.share(1));
                    (Form::ResumesAnywhere, this.combined(more, body, output))
                }
                _ => (Form::ResumesInTailPosition, this.resume(scope, clause)),
            };
            this.note(form);
            body
        })
    }

    /// Writes before it resumes, or resumes within a region of its own.
    fn clause_with_state(&mut self, scope: &Scope, clause: Clause) -> Option<String> {
        let fuel = self.share(1);
        match self.random.below(10) {
            0..3 => {
                let write = self.any_mutable(scope).map(|it| self.child(2, |this| this.write(scope, &it)))?;
                Some(format!("{{\n{write};\n{}\n}}", self.clause_body(scope, clause, fuel)))
            }
            3 if scope.row.has_room() => {
                self.note(Form::ResumesWithinRegion);
                self.region_around(scope, &clause.handling.output, |this, inside| {
                    this.outside_region(inside, |this, outside| this.clause_body(outside, clause, fuel))
                })
            }
            _ => None,
        }
    }

    /// One call of `resume` or `resume_with`, as an expression of the clause's own type.
    fn resume(&mut self, scope: &Scope, clause: Clause) -> String {
        let Handling { parameters, resumed_row, resumed_result, output, around_resume, .. } = clause.handling;
        let inside = if around_resume.is_some() { scope.under(resumed_row.clone()) } else { scope.clone() };
        let fuel = self.share(1 + parameters.len());
        let mut call = match clause.answer {
            Answer::Value(type_) if self.node.fuel > 0 && self.random.one_in(8) => {
                self.note(Form::ResumesWith);
                // An operation in there comes back to this handler, which may never end.
                let labels =
                    if self.random.one_in(8) && self.resumes_often { std::slice::from_ref(clause.label) } else { &[] };
                let mut labels = labels.to_vec();
                // A target that the handler has too would come back to it in the same way.
                let is_target = |it: &&Label| self.effects[it.effect].is_target && it.effect != clause.label.effect;
                let targets: Vec<Label> = inside.row.nearest().filter(is_target).cloned().collect();
                if !targets.is_empty() && self.random.one_in(2) {
                    self.note(Form::ResumesWithTargets);
                    labels.extend(targets);
                }
                let at_operation = scope.within(&Row::new(&labels, Tail::Inferred(self.serial())));
                format!("resume_with(fn() {{ {} }}", self.expression(&at_operation, type_, fuel.max(1)))
            }
            Answer::Value(type_) => format!("resume({}", self.expression(&inside, type_, fuel)),
            Answer::Computation(name, row, own) => {
                self.note(Form::ResumesWith);
                format!("resume_with({}", self.around_computation(scope, name, row, own))
            }
            Answer::Nothing => unreachable!("such a clause never resumes"),
        };
        for (name, type_) in parameters {
            let next = match (self.random.below(5), type_) {
                (0, _) => name.clone(),
                (1..4, Type::Int) => format!("{name} + {}", 1 + self.random.below(3)),
                (1..4, Type::Text) => format!(r#"{name} ++ "a""#),
                (1..4, Type::Shape) => format!("Fork({name}, Dot())"),
                (1..4, Type::List(item)) => format!("[{}, ..{name}]", self.expression(&inside, item, 0)),
                _ => self.expression(&inside, type_, fuel),
            };
            call += &format!(", {next}");
        }
        call += ")";
        let Some(label) = around_resume else { return self.converted(scope, call, resumed_result, output) };
        let labels = std::slice::from_ref(label);
        let handler = self.child(self.share(2), |this| this.deep_handler(scope, labels, resumed_result, output));
        format!("(handle[{handler}] {call})")
    }

    fn around_computation(&mut self, scope: &Scope, name: &str, row: &Row, own: &Type) -> String {
        let (mut inside, label) = (scope.within(row), self.algebraic_label());
        inside.looping.extend(row.labels.iter().map(|label| label.effect));
        match self.random.below(4) {
            0 if self.node.fuel > 0 => format!("fn() {{ {name}(); {name}() }}"),
            1 if self.node.fuel > 0 && label == row.labels[0] && !self.effects[label.effect].is_target => {
                let result = self.bind(&mut inside, own);
                let handler = self.child(self.share(2), |this| this.deep_handler(&inside, &[label], own, own));
                let effect = &self.effects[row.labels[0].effect].name;
                format!("fn() {{ let {result} = {name}(); handle[{handler}] mask[{effect}] {name}() }}")
            }
            _ => name.into(),
        }
    }

    fn resumes_on_branches(&mut self, scope: &Scope, clause: Clause) -> String {
        let branch = |this: &mut Self, scope: &Scope| match this.random.one_in(4) {
            true => this.expression(scope, &clause.handling.output, this.share(3)),
            false => {
                let least = this.random.below(2);
                this.clause_body(scope, clause, this.share(2).max(least))
            }
        };
        if self.random.one_in(3) { self.arms(scope, branch) } else { self.branches(scope, branch) }
    }

    /// The handler's answer is a function, which resumes only when it is called.
    fn resumes_later(&mut self, scope: &Scope, clause: Clause, answer: &Signature) -> String {
        let mut inside = scope.within(&answer.row);
        let parameters = self.binders(&mut inside, &answer.parameters);
        let resumed = self.clause_body(&inside, Clause { is_shared: true, ..clause }, self.share(4));
        format!("fn({parameters}) {{\n({resumed})({})\n}}", self.arguments(&inside, &answer.parameters))
    }

    fn resumes_in_closure(&mut self, scope: &Scope, clause: Clause) -> String {
        let (output, mut inside, mut after) = (&clause.handling.output, scope.within(&scope.row), scope.clone());
        let parameter = self.bind(&mut inside, &Type::Int);
        let is_shared = self.random.one_in(2);
        let body =
            self.clause_body(&inside, Clause { is_shared: is_shared || clause.is_shared, ..clause }, self.share(3));
        let type_ = Type::function(vec![Type::Int], &scope.row, output);
        let name = if is_shared { self.bind(&mut after, &type_) } else { self.name("f") };
        let callee = if self.random.one_in(2) { format!("hide({name})") } else { name.clone() };
        let mut rest = format!("{callee}({})", self.expression(&after, &Type::Int, self.share(3)));
        if self.random.one_in(2) && self.resumes_often {
            let more = self.expression(&after, output, self.share(2));
            rest = self.combined(more, rest, output);
        }
        format!("{{\nlet {name} = fn({parameter}) {{\n{body}\n}};\n{rest}\n}}")
    }

    fn resumes_in_loop(&mut self, scope: &Scope, clause: Clause) -> String {
        let (name, mut inside) = (self.name("retry"), scope.within(&scope.row));
        let (left, turns) = (self.bind(&mut inside, &Type::Int), 1 + self.random.below(2));
        let (last, mut next) = (self.clause_body(&inside, clause, self.share(4)), format!("{name}({left} - 1)"));
        if self.random.one_in(2) && self.resumes_often {
            let resumed = self.resume(&inside, clause);
            next = self.combined(resumed, next, &clause.handling.output);
        }
        format!(
            "{{\nlet rec {name} = fn({left}) {{\nif {left} <= 0 {{ {last} }} else {{ {next} }}\n}};\n{name}({turns})\n}}"
        )
    }
}
