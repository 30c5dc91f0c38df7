//! Random values and computations of a given type.

use super::build::{Builder, RESULT, Typed, pattern};
use crate::types::{Form, Type};
use crate::typing::include;
use hefty_frontend::hefty::{
    Binary, Binding, ConstructorId, Expr, ExprKind, Let, Literal, OperationId, PatternKind, Statement, TypeId,
    VariableId,
};

/// Once an instance has this many nodes, the rest is as simple as its type allows.
const LARGE: usize = 120;
const MOST_STATEMENTS: usize = 12;
const LARGEST: i64 = (1 << 62) - 1;
const MOST_REPEATS: i64 = 150;

const INTS: [i64; 9] = [0, 1, 2, 3, -1, 4, 5, 7, 10];
const FLOATS: [f64; 7] = [0.0, 1.0, 0.5, 2.0, -1.5, 0.1, 0.7];
const TEXTS: [&str; 6] = ["", "a", "b", "ab", "c", "a b\n"];

/// Returns `weight` if the choice is possible, and otherwise zero.
pub(super) fn when(is_possible: bool, weight: u32) -> u32 {
    if is_possible { weight } else { 0 }
}

impl<'t> Builder<'t> {
    /// Lets type variables stand for the data in `types` and in the operations at hand, so that a
    /// computation can give back what it was given.
    pub fn favour(&mut self, types: &[Type]) {
        let effects = self.ambient.iter().filter_map(Type::effect);
        let operations = effects.flat_map(|effect| self.context.program[effect].operations());
        let signatures = operations.filter_map(|id| self.context.operation(id)).map(|it| it.body.clone());
        for whole in types.iter().map(|it| self.unifier.resolve(it)).chain(signatures).collect::<Vec<_>>() {
            whole.any(&mut |part| {
                let is_ground = !part.any(&mut |it| !matches!(it.form, Form::Named(_) | Form::Tuple));
                if is_ground && !part.is_unit() && !self.favourites.contains(part) && self.context.is_data(part) {
                    self.favourites.push(part.clone());
                }
                false
            });
        }
    }

    /// Resolves `type_`, and chooses a type for it if it is still a variable.
    pub fn settle(&mut self, type_: &Type) -> Type {
        let type_ = self.unifier.resolve(type_);
        let Form::Variable(_) = type_.form else { return type_ };
        let chosen = self.part(|this| match this.random.weighted(&[12, when(!this.favourites.is_empty(), 6), 1, 1]) {
            0 => Type::named(TypeId::INT),
            1 => this.favourites[this.random.below(this.favourites.len())].clone(),
            2 => Type::named(TypeId::STRING),
            _ => Type::named(TypeId::BOOL),
        });
        self.unifier.unify(&type_, &chosen);
        chosen
    }

    /// The locals whose types pass `test`, starting with the latest.
    fn locals_where(&self, test: impl Fn(&Type) -> bool) -> Vec<(VariableId, Type)> {
        let locals = self.locals.iter().rev().map(|(id, type_)| (*id, self.unifier.resolve(type_)));
        locals.filter(|(_, type_)| test(type_)).collect()
    }

    /// A handle such as a label can only be one that an operation gave out, so its type takes the arguments of a local's.
    fn at_types_of_a_local(&mut self, type_: Type) -> Type {
        let is_open = type_.any(&mut |part| matches!(part.form, Form::Variable(_)));
        if is_open && self.context.is_abstract(&type_) {
            let locals = self.locals_where(|own| own.form == type_.form);
            if !locals.is_empty() {
                self.unifier.unify(&type_, &locals[self.random.below(locals.len())].1);
            }
        }
        self.unifier.resolve(&type_)
    }

    /// Generates an expression that performs nothing, or `None` if it knows no value of the type.
    pub fn value(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        self.part(|this| {
            let depth = if this.size > LARGE { depth.min(0) } else { depth };
            let type_ = this.settle(type_);
            let is_result = type_ == Type::named(RESULT);
            let type_ = if is_result { Type::named(TypeId::INT) } else { type_ };
            let type_ = this.at_types_of_a_local(type_);
            let locals = this.locals_where(|own| *own == type_ && !own.is_unit());
            let operators: &[Binary] = match type_.form {
                Form::Named(TypeId::INT) => &[Binary::Add, Binary::Add, Binary::Subtract, Binary::Multiply],
                Form::Named(TypeId::STRING) => &[Binary::Concatenate],
                _ => &[],
            };
            let has_locals = !locals.is_empty();
            let favour = if this.random.favours_locals { 16 } else { 4 };
            match this.random.weighted(&[
                4,
                when(has_locals, favour),
                when(has_locals && depth > 0 && !operators.is_empty(), 2),
            ]) {
                0 => this.constructed(&type_, depth).or_else(|| Some(this.mention(locals.first()?.0))),
                1 => this.random.one_of(&locals).map(|(id, _)| this.mention(id)),
                _ => {
                    let (operator, (id, _)) = (this.random.one_of(operators)?, this.random.one_of(&locals)?);
                    let (left, right) = (this.mention(id), this.value(&type_, depth - 1)?);
                    Some(this.binary(operator, left, right))
                }
            }
        })
    }

    pub(super) fn values(&mut self, types: &[Type], depth: i32) -> Option<Vec<Expr<'t>>> {
        types.iter().map(|type_| self.value(type_, depth)).collect()
    }

    fn constructed(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let literal = match type_.form {
            _ if depth < -6 => return None,
            Form::Named(TypeId::INT) => self.constant(&INTS.map(Literal::Int)),
            Form::Named(TypeId::FLOAT) => self.constant(&FLOATS.map(Literal::Float)),
            Form::Named(TypeId::STRING) => self.constant(&TEXTS.map(Literal::Text)),
            Form::Named(TypeId::BOOL) => Literal::Bool(self.random.chance(50)),
            Form::Tuple => return self.values(&type_.parts, depth).map(|fields| self.tuple(&fields)),
            Form::Function => return self.lambda(type_, depth),
            _ if let Some(accessors) = self.context.accessors_of(type_) => {
                return self.mutable(type_, accessors, depth);
            }
            _ if self.context.is_abstract(type_) => {
                let context = self.context;
                let constant = context.abstract_values.iter().find(|id| {
                    let own = self.unifier.instance(&context.signatures.variables[id]);
                    self.unifier.unify(&own, type_)
                });
                return constant.map(|id| self.mention(*id));
            }
            _ => {
                let mut all = self.context.constructors(type_);
                let is_recursive =
                    |fields: &[Type]| fields.iter().any(|it| it.any(&mut |part| part.form == type_.form));
                all.sort_by_key(|(_, fields)| (is_recursive(fields), fields.len()));
                let weight = |fields: &[Type]| if is_recursive(fields) { when(depth > 0, 3) } else { 1 };
                let mut weights: Vec<u32> = all.iter().map(|(_, fields)| weight(fields)).collect();
                weights.truncate(if depth < -2 { 1 } else { all.len() });
                let (id, fields) = all.get(self.random.weighted(&weights))?;
                return self.values(fields, depth - 1).map(|fields| self.call(ExprKind::Constructor(*id), &fields));
            }
        };
        Some(self.literal(literal))
    }

    /// Picks one of `usual`, a literal of their type from the code under test, or a larger integer.
    fn constant(&mut self, usual: &[Literal<'t>]) -> Literal<'t> {
        let kind = std::mem::discriminant(&usual[0]);
        let own: Vec<Literal> =
            self.shared.literals.iter().copied().filter(|it| std::mem::discriminant(it) == kind).collect();
        let rare: Vec<Literal> = own.iter().copied().filter(|it| !usual[..3].contains(it)).collect();
        let (is_int, favour) = (matches!(usual[0], Literal::Int(_)), if self.random.favours_literals { 60 } else { 5 });
        match self.random.weighted(&[
            10,
            when(!rare.is_empty(), favour),
            when(is_int && !own.is_empty(), 3),
            when(is_int, 1),
        ]) {
            0 => usual[self.random.below(usual.len())],
            1 => rare[self.random.below(rare.len())],
            2 => match (own[self.random.below(own.len())], self.random.below(3)) {
                (Literal::Int(value @ ..LARGEST), way) => {
                    Literal::Int([value + 1, value - 1, -value][way].max(-LARGEST))
                }
                (other, _) => other,
            },
            _ => {
                let (size, scale) = (self.random.below(200) as i64, [1, -1, 1009, -1009][self.random.below(4)]);
                Literal::Int(size * scale)
            }
        }
    }

    fn lambda(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let (parameters, row, result) = type_.function()?;
        let ambient = self.allowed_by(row);
        self.scoped(|this| {
            let parameters: Vec<VariableId> = parameters.iter().map(|it| this.local(it)).collect();
            let body = this.under(ambient, |this| this.computation(result, depth - 1))?;
            Some(this.function(&parameters, body))
        })
    }

    /// What code with this row may perform here.
    fn allowed_by(&mut self, row: &Type) -> Vec<Type> {
        let row = self.unifier.resolve(row);
        let mut allowed = row.labels();
        if row.tail().form != Form::Closed {
            include(&mut self.unifier, &mut allowed, &self.ambient);
        }
        allowed
    }

    /// Generates a block of statements that ends in an expression of `type_`.
    pub fn computation(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        self.part(|this| {
            this.scoped(|this| {
                let statements = this.statements(depth);
                let result = this.part(|this| this.ending(type_, depth))?;
                Some(this.block(&statements, result))
            })
        })
    }

    /// Generates a long run of statements that tend to use each other's results, and then an integer that tends to
    /// depend on them all. It takes such a program to notice a handler that goes back to an earlier point.
    pub fn transcript(&mut self) -> Option<Expr<'t>> {
        let outer = std::mem::replace(&mut self.random.favours_locals, true);
        let code = self.scoped(|this| {
            let statements: Vec<Statement> = this.part(|this| {
                let statement = |this: &mut Self| {
                    let depth = this.random.weighted(&[15, 60, 25]).checked_sub(1)?;
                    this.action(None, None, 2 * depth as i32)
                };
                (0..MOST_STATEMENTS)
                    .filter_map(|_| this.part(|this| statement(this).map(|it| this.statement(&it))))
                    .collect()
            });
            let mut data = this.data_locals();
            this.part(|this| data.retain(|_| this.random.chance(85)));
            let result =
                this.part(|this| this.fingerprint(&data, 0).or_else(|| this.value(&Type::named(RESULT), 0)))?;
            Some(this.block(&statements, result))
        });
        self.random.favours_locals = outer;
        code
    }

    fn data_locals(&self) -> Vec<(VariableId, Type)> {
        self.locals_where(|it| !it.is_unit() && !matches!(it.form, Form::Variable(_)) && self.context.is_data(it))
    }

    /// Generates some statements, and leaves the variables that they bind in scope.
    pub(super) fn statements(&mut self, depth: i32) -> Vec<Statement<'t>> {
        let eagerness = self.random.eagerness * (depth.clamp(0, 3) as u32 + 3) / 6;
        self.part(|this| {
            let mut statements = Vec::new();
            for _ in 0..MOST_STATEMENTS {
                let goes_on = this.part(|this| {
                    let is_possible = depth >= 0 && this.size <= LARGE && !this.ambient.is_empty();
                    let kind = this.random.weighted(&[
                        400 - 4 * eagerness,
                        when(is_possible, 4 * eagerness),
                        when(is_possible && depth > 2, 1 + eagerness.saturating_sub(40)),
                    ]);
                    match kind {
                        0 => return false,
                        1 => statements.extend(this.action(None, None, depth).map(|it| this.statement(&it))),
                        _ => statements.extend(this.repeated().into_iter().flatten()),
                    }
                    true
                });
                if !goes_on {
                    break;
                }
            }
            statements
        })
    }

    pub(super) fn statement(&mut self, action: &Typed<'t>) -> Statement<'t> {
        let result = self.local(&action.type_);
        self.binding(pattern(PatternKind::Variable(result)), action.code)
    }

    /// Generates a loop over one operation, to catch a handler that behaves differently after some count.
    fn repeated(&mut self) -> Option<[Statement<'t>; 2]> {
        let action = self.action(None, None, 0)?;
        let Literal::Int(count) = self.part(|this| this.constant(&INTS.map(Literal::Int))) else { return None };
        let (again, left) = (self.variable(), self.variable());
        let [zero, one, count] = [0, 1, (count.abs() + 1).min(MOST_REPEATS)].map(|it| self.literal(Literal::Int(it)));
        let (now, unit) = (self.mention(left), self.literal(Literal::Unit));
        let (test, fewer) = (self.binary(Binary::Greater, now, zero), self.binary(Binary::Subtract, now, one));
        let next = self.call(ExprKind::Variable(again), &[fewer]);
        let turn = self.block(&[Statement::Do(action.code)], next);
        let body = self.branch(test, turn, unit);
        let group = [Binding { pattern: pattern(PatternKind::Variable(again)), value: self.function(&[left], body) }];
        Some([
            Statement::Let(Let::Recursive(self.arena.alloc(group))),
            Statement::Do(self.call(ExprKind::Variable(again), &[count])),
        ])
    }

    fn ending(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let may_nest = depth > 0 && self.size <= LARGE;
        let data = self.data_locals();
        let shaped = self.locals_where(|it| !it.is_unit() && !self.cases(it).is_empty());
        let is_int = matches!(self.unifier.head(type_).form, Form::Named(TypeId::INT | RESULT));
        let may_act = depth >= 0 && !self.ambient.is_empty();
        let (plain, active) = if self.random.favours_locals { (15, 4) } else { (5, 10) };
        let weights = [
            plain,
            when(may_act, active),
            when(may_nest && !data.is_empty(), 3),
            when(may_nest && !shaped.is_empty(), 3),
            when(may_nest && may_act, active),
            when(may_nest && !data.is_empty() && is_int, 8),
        ];
        let ending = match self.random.weighted(&weights) {
            0 => None,
            1 => self.action(Some(type_), None, depth).map(|it| it.code),
            2 => self.random.one_of(&data).and_then(|(id, own)| {
                let code = self.mention(id);
                self.conditional(Typed { code, type_: own }, type_, depth)
            }),
            3 => self.random.one_of(&shaped).and_then(|(id, own)| {
                let code = self.mention(id);
                self.by_cases(Typed { code, type_: own }, type_, depth)
            }),
            4 => self.decided_by_action(type_, depth),
            _ => {
                let count = 1 + self.random.below(data.len().min(3));
                self.fingerprint(&data[..count], 2)
            }
        };
        ending.or_else(|| self.value(type_, depth + 1))
    }

    /// An integer that tends to differ whenever one of `variables` does.
    pub(super) fn fingerprint(&mut self, variables: &[(VariableId, Type)], depth: i32) -> Option<Expr<'t>> {
        let number = |this: &mut Self, value: usize| this.literal(Literal::Int(value as i64));
        let mut whole = None;
        for (id, type_) in variables {
            let (code, type_) = (self.mention(*id), self.unifier.resolve(type_));
            let cases = self.cases(&type_);
            let part = match type_.form {
                Form::Named(TypeId::INT | RESULT) => code,
                Form::Named(TypeId::BOOL | TypeId::STRING | TypeId::FLOAT) => {
                    let (test, one, zero) = (self.test(Typed { code, type_ })?, number(self, 1), number(self, 0));
                    self.branch(test, one, zero)
                }
                _ if depth == 0 || type_.is_unit() || cases.is_empty() || self.size > LARGE => continue,
                _ => {
                    let arms = cases.into_iter().enumerate().map(|(index, (constructor, types))| {
                        let fields: Vec<(VariableId, Type)> =
                            types.into_iter().map(|it| (self.variable(), it)).collect();
                        let (tag, inner) = (number(self, 100 * index), self.fingerprint(&fields, depth - 1));
                        let body = inner
                            .map_or(tag, |inner| if index > 0 { self.binary(Binary::Add, tag, inner) } else { inner });
                        self.arm(constructor, &fields.iter().map(|field| field.0).collect::<Vec<_>>(), body)
                    });
                    let arms: Vec<_> = arms.collect();
                    self.matching(code, &arms)
                }
            };
            whole = Some(whole.map_or(part, |whole| {
                let scale = number(self, 7);
                let scaled = self.binary(Binary::Multiply, scale, whole);
                self.binary(Binary::Add, scaled, part)
            }));
        }
        whole
    }

    /// Branches on the result of an operation, most often one that gives a `Bool`.
    fn decided_by_action(&mut self, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let decision =
            (!self.random.chance(30)).then(|| self.action(Some(&Type::named(TypeId::BOOL)), None, 0)).flatten();
        let decision = decision.or_else(|| self.action(None, None, 0))?;
        let decision = Typed { type_: self.settle(&decision.type_), ..decision };
        if decision.type_.is_unit() || !self.context.is_data(&decision.type_) {
            None
        } else if self.cases(&decision.type_).is_empty() {
            self.conditional(decision, type_, depth)
        } else {
            self.by_cases(decision, type_, depth)
        }
    }

    /// Generates an `if` on the result of an operation, with `hole` in one branch and random code in the other.
    pub(super) fn in_one_branch(&mut self, hole: &Typed<'t>) -> Option<Expr<'t>> {
        let decision = self.action(Some(&Type::named(TypeId::BOOL)), None, 0).or_else(|| self.action(None, None, 0))?;
        let type_ = Some(self.settle(&decision.type_)).filter(|it| !it.is_unit() && self.context.is_data(it))?;
        let (test, other) = (self.test(Typed { type_, ..decision })?, self.computation(&hole.type_, 2)?);
        Some(if self.random.chance(50) {
            self.branch(test, other, hole.code)
        } else {
            self.branch(test, hole.code, other)
        })
    }

    fn test(&mut self, tested: Typed<'t>) -> Option<Expr<'t>> {
        let (mut test, own) = (tested.code, &tested.type_);
        if own.form != Form::Named(TypeId::BOOL) {
            let is_ordered = self.random.weighted(&[2, when(own.form == Form::Named(TypeId::INT), 1)]) > 0;
            let other = self.value(own, 1)?;
            test = self.binary(if is_ordered { Binary::Less } else { Binary::Equal }, test, other);
        }
        Some(test)
    }

    fn conditional(&mut self, tested: Typed<'t>, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let test = self.test(tested)?;
        let (then, otherwise) = (self.computation(type_, depth - 1)?, self.computation(type_, depth - 1)?);
        Some(self.branch(test, then, otherwise))
    }

    /// The ways to take apart a value of this type: each constructor, or none for a tuple, with its fields.
    pub(super) fn cases(&self, type_: &Type) -> Vec<(Option<ConstructorId>, Vec<Type>)> {
        if type_.form == Form::Tuple {
            return vec![(None, type_.parts.to_vec())];
        }
        let mut constructors =
            if self.context.is_abstract(type_) { Vec::new() } else { self.context.constructors(type_) };
        let made = (self.context.program.constructors.len()..).map(ConstructorId::new).zip(&self.new_constructors);
        constructors
            .extend(made.filter(|(_, it)| type_.form == Form::Named(it.owner)).map(|(id, it)| (id, it.fields.clone())));
        constructors.into_iter().map(|(id, fields)| (Some(id), fields)).collect()
    }

    fn by_cases(&mut self, tested: Typed<'t>, type_: &Type, depth: i32) -> Option<Expr<'t>> {
        let arms = self.cases(&tested.type_).into_iter().map(|(constructor, fields)| {
            self.scoped(|this| {
                let fields: Vec<VariableId> = fields.iter().map(|it| this.local(it)).collect();
                this.computation(type_, depth - 1).map(|body| this.arm(constructor, &fields, body))
            })
        });
        let arms = arms.collect::<Option<Vec<_>>>()?;
        Some(self.matching(tested.code, &arms))
    }

    /// Generates an operation, an access, or a call of a local function, whose result has the `wanted` type. If there
    /// is a `hole`, it generates a higher-order operation with the hole as one of its arguments.
    pub(super) fn action(&mut self, wanted: Option<&Type>, hole: Option<&Typed<'t>>, depth: i32) -> Option<Typed<'t>> {
        self.part(|this| {
            let context = this.context;
            let effects = this
                .ambient
                .iter()
                .filter_map(Type::effect)
                .filter(|it| hole.is_none() || context.is_higher_order(*it));
            let operations: Vec<OperationId> =
                effects.flat_map(|effect| context.program[effect].operations()).collect();
            let mut functions = this.locals_where(|it| hole.is_none() && it.function().is_some());
            if hole.is_none() {
                functions.extend(this.accesses());
            }
            let wanted = wanted.map(|it| this.unifier.head(it));
            let is_int_enough = wanted == Some(Type::named(RESULT));
            let weight = |id: &OperationId| {
                let result = context.operation(*id).and_then(|it| it.body.function()).map(|(.., result)| result.form);
                match (wanted.as_ref().map(|it| it.form), result) {
                    // An operation that cannot return would hide all that comes after it, so it is rare.
                    (None | Some(Form::Named(TypeId::BOOL)), _) if context.never_returns(*id) => 1,
                    (None | Some(Form::Variable(_)), _) | (_, Some(Form::Variable(_))) => 6,
                    (_, Some(Form::Named(TypeId::INT))) if is_int_enough => 6,
                    (wanted, result) => when(wanted == result, 6),
                }
            };
            let weights: Vec<u32> = operations.iter().map(weight).chain(functions.iter().map(|_| 4)).collect();
            let index = this.random.weighted(&weights);
            let (callee, type_) = match operations.get(index) {
                Some(id) => (ExprKind::Operation(*id), this.unifier.instance(context.operation(*id)?)),
                None => {
                    functions.get(index - operations.len()).map(|(id, it)| (ExprKind::Variable(*id), it.clone()))?
                }
            };
            let (parameters, row, result) = type_.function()?;
            let (mut handled, labels) = (this.ambient.clone(), row.labels());
            let is_allowed = include(&mut this.unifier, &mut handled, &labels) && handled.len() == this.ambient.len();
            let serves_as_result = is_int_enough && this.unifier.head(result) == Type::named(TypeId::INT);
            if !is_allowed || !serves_as_result && wanted.is_some_and(|wanted| !this.unifier.unify(&wanted, result)) {
                return None;
            }
            let code = match callee {
                ExprKind::Operation(id) if context.is_higher_order(context.program[id].effect) => {
                    let ambient = if context.program[id].result.row.is_some() { this.allowed_by(row) } else { handled };
                    let arguments = this.under(ambient, |this| this.delayed(parameters, hole, depth - 1))?;
                    this.node(ExprKind::HigherOrder(id, this.arena.alloc_slice_copy(&arguments)))
                }
                _ => this.values(parameters, depth.min(2)).map(|arguments| this.call(callee, &arguments))?,
            };
            Some(Typed { code, type_: result.clone() })
        })
    }

    fn delayed(&mut self, parameters: &[Type], hole: Option<&Typed<'t>>, depth: i32) -> Option<Vec<Expr<'t>>> {
        let filled = match hole {
            Some(hole) => {
                let first = self.random.below(parameters.len());
                let mut indices = (first..parameters.len()).chain(0..first);
                Some((indices.find(|index| self.unifier.unify(&parameters[*index], &hole.type_))?, hole.code))
            }
            None => None,
        };
        let arguments = parameters.iter().enumerate().map(|(index, type_)| match filled {
            Some((place, code)) if place == index => Some(code),
            _ => self.computation(type_, depth),
        });
        arguments.collect()
    }
}
