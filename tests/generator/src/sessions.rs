//! Well-typed sessions for the REPL. The source of one is a file that stands for it: there, what follows a `:with`
//! is the body of that handler, and `main` is a tuple of the results.

use crate::declarations::HASHING;
use crate::effects::{Operation, Slot, TRACE};
use crate::scope::Scope;
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator};

#[derive(Clone)]
pub enum Input {
    Accepted(String),
    Refused(String),
    /// It may be accepted or refused.
    Daring(String),
    /// Its value is the next field of the file's `main`.
    Number(String),
    /// A call of a function of the file, with no handler for what that performs.
    Waits {
        function: String,
        answers: Vec<Answer>,
    },
}

/// A value to resume an operation with, and the name that it has in the file.
#[derive(Clone)]
pub struct Answer {
    pub operation: String,
    pub text: String,
    pub global: String,
}

/// A clause that has no value to resume with would end the input, and not the whole body of its handler.
fn can_be_resumed(operation: &Operation) -> bool {
    operation.result != Slot::Own || operation.parameters.contains(&Slot::Own)
}

impl Generator {
    pub(super) fn session(&mut self) -> String {
        let (scope, declarations) = self.top_level(false);
        let mut inputs = Vec::new();
        let mut file = self.kept_handlers(&scope, &mut inputs);
        inputs.push(Input::Accepted(":without all".into()));
        file += &self.waiting(&scope, &mut inputs);

        let refused = inputs.iter().map(|input| if let Input::Refused(text) = input { &**text } else { "" });
        let needed = self.needed_by(&format!("{}{file}{}", declarations.concat(), refused.collect::<String>()));
        let declarations = [Vec::from_iter(self.has_std.then(|| "use std;".into())), needed, declarations].concat();
        let source = format!("{}\n{file}", declarations.join("\n"));
        self.program.inputs = declarations.into_iter().map(Input::Accepted).chain(inputs).collect();
        source
    }

    /// An `Int` that is likely to perform one of the effects of `scope`, and shows what it traced. With state,
    /// it also writes to the global region and shows what that holds.
    fn recorded(&mut self, scope: &Scope) -> String {
        let effect = self.random.among(scope.row.nearest(), |label| label.effect as u64).map_or(TRACE, |it| it.effect);
        let (inside, fuel) = (scope.within(&scope.row.with(&[Label::plain(TRACE)])), self.random.pick(&[2, 6, 14]));
        let mut body = self.performing(&inside, effect, &Type::Int, fuel);
        if let Some(mutable) = self.heap.and_then(|_| self.any_mutable(&inside)) {
            let write = self.child(2, |this| this.write(&inside, &mutable));
            body = format!("{{\n{write};\nmix({body}, {})\n}}", self.contents(&inside, &mutable));
        }
        format!("match (handle[{HASHING}] {body}) {{ (x, seen) => mix(x, seen) }}")
    }

    fn kept_handlers(&mut self, scope: &Scope, inputs: &mut Vec<Input>) -> String {
        let (mut scope, mut file, mut results) = (scope.clone(), String::from("let main = {\n"), Vec::new());
        scope.row = scope.row.with(self.global().as_slice());
        let (mut names, mut depth) = (Vec::<String>::new(), 1);
        for index in 0..self.random.below(8) {
            self.child(1, |this| {
                scope.row.tail = Tail::Inferred(this.serial());
                let label = this.algebraic_label();
                match this.random.below(8) {
                    _ if this.node.fuel == 0 => {}
                    choice
                        if (choice < 2 || index == 0)
                            && this.effects[label.effect].operations.iter().all(can_be_resumed) =>
                    {
                        // Without fuel, every clause ends in `resume` and there is no return clause.
                        let labels = [label];
                        let handler = this.child(0, |this| this.deep_handler(&scope, &labels, &Type::Int, &Type::Int));
                        this.note(if handler.starts_with("handler(") {
                            Form::KeptParameters
                        } else {
                            Form::KeptHandler
                        });
                        inputs.push(Input::Accepted(format!(":with {handler}")));
                        (file, depth) = (format!("{file}handle[{handler}] {{\n"), depth + 1);
                        scope.row = scope.row.with(&labels);
                    }
                    2 => {
                        this.note(Form::FailingInput);
                        let failing = this.random.pick(&["{ @; 1 / 0 }", "let x = @; 1 / 0", r#"(@) ++ "a""#]);
                        inputs.push(Input::Refused(failing.replace('@', &this.recorded(&scope))));
                    }
                    choice => {
                        let (value, result) = (this.recorded(&scope), this.name("result"));
                        if choice == 3 && !names.is_empty() {
                            this.note(Form::Redefinition);
                            names.push(this.random.pick(&names));
                        } else {
                            names.push(this.bind(&mut scope, &Type::Int));
                        }
                        let name = &names[names.len() - 1];
                        inputs.extend(match this.random.one_in(2) {
                            true => [Input::Number(value.clone()), Input::Accepted(format!("let {name} = it"))],
                            false => [Input::Accepted(format!("let {name} = {value}")), Input::Number(name.clone())],
                        });
                        file += &format!("let {name} = {value};\nlet {result} = {name};\n");
                        results.push(result + ", ");
                    }
                }
            });
        }
        format!("{file}({}0, 0){};\n", results.concat(), "\n}".repeat(depth))
    }

    fn waiting(&mut self, scope: &Scope, inputs: &mut Vec<Input>) -> String {
        let mut labels = vec![self.algebraic_label(), self.algebraic_label()];
        labels.dedup_by_key(|label| label.effect);
        let (row, function) = (Row::new(&labels, Tail::Closed).with(self.global().as_slice()), self.name("input"));
        let written = self.written_row(&row).unwrap_or_default();
        let declaration =
            format!("let {function} = fn() {written} Int {{\n{}\n}};", self.recorded(&scope.within(&row)));
        let (mut file, mut answers) = (format!("{declaration}\n"), Vec::new());
        for label in &labels {
            for operation in self.effects[label.effect].clone().operations.iter().filter(|it| it.result != Slot::Own) {
                let type_ = operation.result.at(label, &Type::Unit, &row);
                self.note(if type_.has_row() { Form::FunctionAsAnswer } else { Form::WaitingOperation });
                for fuel in [0, 3] {
                    let (text, global) = (self.expression(scope, &type_, fuel), self.name("answer"));
                    file += &format!("let {global} = {text};\n");
                    let operation = operation.name.rsplit("::").next().unwrap_or_default().into();
                    answers.push(Answer { operation, text, global });
                }
            }
        }
        inputs.extend([Input::Accepted(declaration), Input::Waits { function, answers }]);
        file
    }
}
