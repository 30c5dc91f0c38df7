//! Builds the hefty tree of one instance.
//!
//! Its variables, types and constructors are numbered on from those of the program, so the evaluator
//! can tell them apart without knowing of them.

use bumpalo::Bump;

use super::SearchData;
use super::random::Random;
use crate::context::LawContext;
use crate::reference::Value;
use crate::types::{Form, Type, Unifier};
use hefty_bytecode::{Constructor, Lists, Notation};
use hefty_frontend::hefty::{
    Arm, Binary, Binding, Claims, Clause, ConstructorId, EffectId, Expr, ExprKind, Function, Handler, LawId, Let,
    Literal, NamedLaw, NodeId, OperationId, Pattern, PatternKind, Statement, TypeId, VariableId,
};
use hefty_frontend::source::Span;

/// `Int`, under a name of its own by which a computation's results can be found within an answer.
pub const RESULT: TypeId = TypeId(u32::MAX);

/// An instance whose result takes more bytes than this to print counts as unfinished.
const LONGEST_RESULT: usize = 200_000;

/// An expression with its type.
#[derive(Clone)]
pub struct Typed<'t> {
    pub code: Expr<'t>,
    pub type_: Type,
}

/// A constructor of a type that the instance declares.
pub struct NewConstructor {
    pub name: String,
    pub owner: TypeId,
    pub fields: Vec<Type>,
}

/// The state of one side of one instance while it is generated.
pub struct Builder<'t> {
    pub context: &'t LawContext<'t>,
    pub(super) shared: &'t SearchData<'t>,
    pub(super) arena: &'t Bump,
    pub random: Random,
    pub unifier: Unifier,
    /// The labels of what the code being built may perform, the nearest of each effect first.
    pub ambient: Vec<Type>,
    /// The variables that generated code may mention, with their types.
    pub(super) locals: Vec<(VariableId, Type)>,
    /// The references, arrays and tables that any generated code may mention, with their types.
    pub(super) mutables: Vec<(VariableId, Type)>,
    /// The `let`s that make those of the instance itself.
    pub(super) makings: Vec<Statement<'t>>,
    /// The types that a type variable may be given besides the built-in ones.
    pub(super) favourites: Vec<Type>,
    /// The names of the types that the instance declares.
    pub(super) new_types: Vec<&'static str>,
    pub(super) new_constructors: Vec<NewConstructor>,
    /// The number that the next new variable gets.
    variables: usize,
    /// How many nodes have been built.
    pub size: usize,
}

pub fn pattern(kind: PatternKind) -> Pattern {
    Pattern { kind, span: Span::default() }
}

impl<'t> Builder<'t> {
    pub(super) fn new(
        context: &'t LawContext<'t>,
        shared: &'t SearchData<'t>,
        arena: &'t Bump,
        random: Random,
    ) -> Self {
        Self {
            context,
            shared,
            arena,
            random,
            unifier: Unifier::default(),
            ambient: Vec::new(),
            locals: Vec::new(),
            mutables: Vec::new(),
            makings: Vec::new(),
            favourites: Vec::new(),
            new_types: Vec::new(),
            new_constructors: Vec::new(),
            variables: context.program.variables.len(),
            size: 0,
        }
    }

    /// Runs `inside` on a subtree of choices of its own, so that shrinking it leaves the rest unchanged.
    pub fn part<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.part_at(None, inside)
    }

    /// Like [`Self::part`], with an index for parts that the two sides build in different orders.
    pub fn part_at<T>(&mut self, index: Option<usize>, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.random.enter(index);
        let result = inside(self);
        self.random.leave(outer);
        result
    }

    /// Runs `inside`, and then forgets the locals that it bound.
    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.locals.len();
        let result = inside(self);
        self.locals.truncate(mark);
        result
    }

    /// Runs `inside` with `ambient` as what its code may perform.
    pub(super) fn under<T>(&mut self, ambient: Vec<Type>, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.ambient, ambient);
        let result = inside(self);
        self.ambient = outer;
        result
    }

    /// Makes a variable that generated code will not mention by chance.
    pub(super) fn variable(&mut self) -> VariableId {
        self.variables += 1;
        VariableId::new(self.variables - 1)
    }

    /// Makes a variable that generated code may mention.
    pub(super) fn local(&mut self, type_: &Type) -> VariableId {
        let variable = self.variable();
        self.locals.push((variable, type_.clone()));
        variable
    }

    pub(super) fn patterns(&self, variables: &[VariableId]) -> &'t [Pattern<'t>] {
        self.arena.alloc_slice_fill_iter(variables.iter().map(|id| pattern(PatternKind::Variable(*id))))
    }

    pub(super) fn node(&mut self, kind: ExprKind<'t>) -> Expr<'t> {
        self.size += 1;
        Expr { kind, span: Span::default() }
    }

    pub(super) fn literal(&mut self, literal: Literal<'t>) -> Expr<'t> {
        self.node(ExprKind::Literal(literal))
    }

    pub(super) fn mention(&mut self, variable: VariableId) -> Expr<'t> {
        self.node(ExprKind::Variable(variable))
    }

    pub(super) fn call(&mut self, callee: ExprKind<'t>, arguments: &[Expr<'t>]) -> Expr<'t> {
        let callee = self.arena.alloc(Expr { kind: callee, span: Span::default() });
        self.node(ExprKind::Call(callee, self.arena.alloc_slice_copy(arguments)))
    }

    pub(super) fn tuple(&mut self, fields: &[Expr<'t>]) -> Expr<'t> {
        if fields.is_empty() {
            self.literal(Literal::Unit)
        } else {
            self.node(ExprKind::Tuple(self.arena.alloc_slice_copy(fields)))
        }
    }

    pub(super) fn binary(&mut self, operator: Binary, left: Expr<'t>, right: Expr<'t>) -> Expr<'t> {
        self.node(ExprKind::Binary(NodeId(u32::MAX), operator, self.arena.alloc([left, right])))
    }

    pub(super) fn branch(&mut self, test: Expr<'t>, then: Expr<'t>, otherwise: Expr<'t>) -> Expr<'t> {
        self.node(ExprKind::If(self.arena.alloc([test, then]), Some(self.arena.alloc(otherwise))))
    }

    pub(super) fn matching(&mut self, value: Expr<'t>, arms: &[Arm<'t>]) -> Expr<'t> {
        self.node(ExprKind::Match(self.arena.alloc(value), self.arena.alloc_slice_copy(arms)))
    }

    /// Builds an arm that takes apart a value with this constructor, or a tuple if there is none.
    pub(super) fn arm(&self, constructor: Option<ConstructorId>, fields: &[VariableId], body: Expr<'t>) -> Arm<'t> {
        let fields = self.patterns(fields);
        Arm {
            pattern: pattern(constructor.map_or(PatternKind::Tuple(fields), |id| PatternKind::Constructor(id, fields))),
            guard: None,
            body,
        }
    }

    pub(super) fn function(&mut self, parameters: &[VariableId], body: Expr<'t>) -> Expr<'t> {
        self.node(ExprKind::Function(self.arena.alloc(Function {
            parameters: self.patterns(parameters),
            result: None,
            body,
        })))
    }

    pub(super) fn binding(&self, pattern: Pattern<'t>, value: Expr<'t>) -> Statement<'t> {
        Statement::Let(Let::Plain(self.arena.alloc(Binding { pattern, value })))
    }

    pub(super) fn block(&mut self, statements: &[Statement<'t>], result: Expr<'t>) -> Expr<'t> {
        if statements.is_empty() {
            result
        } else {
            self.node(ExprKind::Block(self.arena.alloc_slice_copy(statements), self.arena.alloc(result)))
        }
    }

    pub fn handle(&mut self, handler: Expr<'t>, body: Expr<'t>) -> Expr<'t> {
        self.node(ExprKind::Handle(self.arena.alloc([handler, body])))
    }

    pub(super) fn elab(&mut self, elaboration: Expr<'t>, body: Expr<'t>) -> Expr<'t> {
        self.node(ExprKind::Elab(self.arena.alloc([elaboration, body])))
    }

    pub(super) fn clause(
        &mut self,
        operation: OperationId,
        parameters: &[VariableId],
        resume: VariableId,
        body: Expr<'t>,
    ) -> Clause<'t> {
        let (parameters, resume_with) = (self.patterns(parameters), self.variable());
        Clause { operation, parameters, resume, resume_with, body, head: Span::default() }
    }

    /// Builds a deep handler. If it has a parameter, `state` is that variable and its first value.
    pub(super) fn handler(
        &mut self,
        state: Option<(VariableId, Expr<'t>)>,
        respects: &[LawId],
        on_return: Option<(VariableId, Expr<'t>)>,
        clauses: &[Clause<'t>],
    ) -> Expr<'t> {
        let (arena, span) = (self.arena, Span::default());
        let mut effects: Vec<EffectId> = clauses.iter().map(|it| self.context.program[it.operation].effect).collect();
        effects.dedup();
        let respects =
            arena.alloc_slice_fill_iter(respects.iter().map(|&law| NamedLaw { law, span, is_from_theory: false }));
        let handler = ExprKind::Handler(arena.alloc(Handler {
            is_shallow: false,
            effects: arena.alloc_slice_copy(&effects),
            parameters: state.map(|(variable, _)| self.patterns(&[variable])),
            claims: Claims { respects, given: &[] },
            clauses: arena.alloc_slice_copy(clauses),
            on_return: on_return.map(|(variable, body)| Arm {
                pattern: pattern(PatternKind::Variable(variable)),
                guard: None,
                body,
            }),
            head: span,
        }));
        match state {
            Some((_, first)) => self.call(handler, &[first]),
            None => self.node(handler),
        }
    }

    /// Declares a type, as yet without constructors.
    pub(super) fn declare(&mut self, name: &'static str) -> Type {
        self.new_types.push(name);
        Type::named(TypeId::new(self.context.program.types.len() + self.new_types.len() - 1))
    }

    /// Gives a type from [`Self::declare`] one more constructor, and applies that to `fields`.
    pub(super) fn construct_new(&mut self, owner: &Type, name: &str, fields: &[Typed<'t>]) -> Expr<'t> {
        let Form::Named(owner) = owner.form else { return self.literal(Literal::Unit) };
        let mut name = name.to_owned();
        while self.new_constructors.iter().any(|other| other.owner == owner && other.name == name) {
            name.push('\'');
        }
        self.new_constructors.push(NewConstructor {
            name,
            owner,
            fields: fields.iter().map(|field| field.type_.clone()).collect(),
        });
        let id = ConstructorId::new(self.context.program.constructors.len() + self.new_constructors.len() - 1);
        self.call(ExprKind::Constructor(id), &fields.iter().map(|field| field.code).collect::<Vec<_>>())
    }

    pub(super) fn new_constructor(&self, id: ConstructorId) -> Option<&NewConstructor> {
        self.new_constructors.get(id.index().checked_sub(self.context.program.constructors.len())?)
    }

    /// The position of `owner` among the types that the instance declares.
    pub(super) fn index_of(&self, owner: TypeId) -> usize {
        owner.index() - self.context.program.types.len()
    }

    /// Prints a result of the instance as the VM would, unless it is too long.
    pub fn show(&self, value: Value) -> Option<String> {
        let constructor = |id| match self.new_constructor(id) {
            Some(made) => Constructor {
                name: format!("{}::{}", self.new_types[self.index_of(made.owner)], made.name),
                arity: made.fields.len() as u32,
                notation: Notation::Positional,
            },
            None => self.context.program.constructor(id),
        };
        value.show(LONGEST_RESULT, Lists::AsConstructors, constructor, |_| Ok(())).ok()
    }

    /// The types of the fields of a value of type `of` that has this constructor.
    pub fn fields(&self, of: &Type, id: ConstructorId) -> Vec<Type> {
        let declared = || self.context.constructors(of).into_iter().find(|it| it.0 == id).map(|it| it.1);
        self.new_constructor(id).map(|made| made.fields.clone()).or_else(declared).unwrap_or_default()
    }
}
