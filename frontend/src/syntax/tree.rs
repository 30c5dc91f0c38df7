//! The syntax tree.

use crate::source::Span;

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Name<'_> {
    pub fn is_higher_order(self) -> bool {
        self.text.ends_with('!')
    }
}

/// `a::b::c`
#[derive(Clone, Copy, Debug)]
pub struct Path<'a> {
    pub modules: &'a [Name<'a>],
    pub last: Name<'a>,
}

impl Path<'_> {
    pub fn span(self) -> Span {
        self.modules.first().unwrap_or(&self.last).span.to(self.last.span)
    }
}

impl std::fmt::Display for Path<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.modules.iter().try_for_each(|module| write!(out, "{}::", module.text))?;
        write!(out, "{}", self.last.text)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Declaration<'a> {
    pub is_public: bool,
    /// Whether it is a type that is exported without its constructors.
    pub is_opaque: bool,
    pub kind: DeclarationKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum DeclarationKind<'a> {
    Use(Path<'a>, Imports<'a>),
    Module(Name<'a>, &'a [Declaration<'a>]),
    Let(Let<'a>),
    Type(Header<'a>, &'a [Constructor<'a>]),
    /// Another name for a type, or for a row.
    Alias(Header<'a>, &'a Type<'a>),
    Effect(Header<'a>, &'a [Signature<'a>]),
    /// A function written in Rust. Only the library declares these.
    Native(&'a Signature<'a>),
    /// A test has a name, which is written as a string, and a body.
    Test(Name<'a>, &'a Expr<'a>),
    Law(&'a Law<'a>),
    Theory(Name<'a>, &'a [Path<'a>]),
    /// Text that declares nothing, because of a syntax error.
    Error {
        understood: Option<&'a DeclarationKind<'a>>,
        /// Whether it may have been meant to import, so that any name could come from it.
        has_import: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Law<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Pattern<'a>],
    pub given: &'a [Path<'a>],
    pub sides: [Expr<'a>; 2],
}

/// `respects a, b given c`
#[derive(Clone, Copy, Debug)]
pub struct Claims<'a> {
    pub respects: &'a [Path<'a>],
    pub given: &'a [Path<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum Imports<'a> {
    /// All that the path exports, if it is a module, or else the name at its end.
    Whole,
    Renamed(Name<'a>),
    Listed(&'a [Import<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    pub name: Name<'a>,
    pub alias: Option<Name<'a>>,
}

/// `Name[a, b]`
#[derive(Clone, Copy, Debug)]
pub struct Header<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Name<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Constructor<'a> {
    pub name: Name<'a>,
    pub fields: &'a [Type<'a>],
    /// There is one for each field, or none.
    pub field_names: &'a [Name<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Type<'a>],
    pub result: Outcome<'a>,
    pub span: Span,
}

/// `<row> Type`
#[derive(Clone, Copy, Debug)]
pub struct Outcome<'a> {
    pub row: Option<Row<'a>>,
    pub value: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub labels: &'a [Label<'a>],
    /// The variables after the bar. Only some effect algebras allow more than one.
    pub tails: &'a [Name<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Label<'a> {
    pub effect: Path<'a>,
    pub arguments: &'a [Type<'a>],
    /// `/{law, law}`
    pub laws: &'a [Path<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    /// A type or a variable.
    Named(Path<'a>, &'a [Type<'a>]),
    Tuple(&'a [Type<'a>]),
    Function(&'a [Type<'a>], &'a Outcome<'a>),
    /// A handler's type: the row and the result of its body, and then those of the `handle`.
    Handler(&'a [Outcome<'a>; 2]),
    /// `elaboration One!, Other! -> <targets>`
    Elaboration(&'a [Label<'a>], &'a Row<'a>),
    /// `elaboration <inside> -> <outside>`
    AnyElaboration(&'a [Row<'a>; 2]),
    Row(&'a Row<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Let<'a> {
    pub is_recursive: bool,
    /// Only a `let rec` has more than one binding.
    pub bindings: &'a [Binding<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub pattern: Pattern<'a>,
    pub value: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal<'a> {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
}

impl std::fmt::Display for Literal<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Unit => write!(out, "()"),
            Self::Bool(value) => write!(out, "{value}"),
            Self::Int(value) => write!(out, "{value}"),
            Self::Float(value) => write!(out, "{value:?}"),
            Self::Text(text) => write!(out, "{}", hefty_bytecode::quoted(text)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    Any,
    Name(&'a str),
    Literal(Literal<'a>),
    Tuple(&'a [Pattern<'a>]),
    Constructor(&'a Path<'a>, &'a [Pattern<'a>]),
    List(&'a [Pattern<'a>], Option<&'a Pattern<'a>>),
    Annotated(&'a Pattern<'a>, &'a Type<'a>),
    Record(&'a RecordPattern<'a>),
    /// `p | q`
    Alternatives(&'a [Pattern<'a>]),
    /// `p as name`, with the name as a pattern.
    As(&'a [Pattern<'a>; 2]),
}

/// `Point(x = 0, ..)`
#[derive(Clone, Copy, Debug)]
pub struct RecordPattern<'a> {
    pub constructor: Path<'a>,
    pub fields: &'a [(Name<'a>, Pattern<'a>)],
    /// Whether `..` stands for the other fields.
    pub has_rest: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
}

impl Unary {
    pub fn spelling(self) -> &'static str {
        if self == Self::Negate { "-" } else { "!" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

impl Binary {
    /// How it is written, and how tightly it binds.
    fn row(self) -> (&'static str, u8) {
        match self {
            Self::Or => ("||", 1),
            Self::And => ("&&", 2),
            Self::Equal => ("==", 3),
            Self::NotEqual => ("!=", 3),
            Self::Less => ("<", 3),
            Self::LessOrEqual => ("<=", 3),
            Self::Greater => (">", 3),
            Self::GreaterOrEqual => (">=", 3),
            Self::Concatenate => ("++", 4),
            Self::Add => ("+", 5),
            Self::Subtract => ("-", 5),
            Self::Multiply => ("*", 6),
            Self::Divide => ("/", 6),
            Self::Modulo => ("%", 6),
        }
    }

    pub fn spelling(self) -> &'static str {
        self.row().0
    }

    pub fn precedence(self) -> u8 {
        self.row().1
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    /// An expression with a syntax error, and what was understood of it, if anything.
    Error(Option<&'a Expr<'a>>),
    Literal(Literal<'a>),
    Name(&'a Path<'a>),
    Parenthesised(&'a Expr<'a>),
    Tuple(&'a [Expr<'a>]),
    List(&'a [Expr<'a>], Option<&'a Expr<'a>>),
    Function(&'a Function<'a>),
    Call(&'a Expr<'a>, &'a [Expr<'a>]),
    /// `Point(..p, y = 5)`. The part without a name is the value that is copied.
    Record(&'a Path<'a>, &'a [(Option<Name<'a>>, Expr<'a>)]),
    /// `p.x`, or `pair.0` with the digits for a name.
    Field(&'a Expr<'a>, &'a Name<'a>),
    /// A string with holes.
    Interpolation(&'a [Segment<'a>]),
    /// `value |> function`
    Pipe(&'a [Expr<'a>; 2]),
    Unary(Unary, &'a Expr<'a>),
    Binary(Binary, &'a [Expr<'a>; 2]),
    /// The condition and the first branch, and any `else`.
    If(&'a [Expr<'a>; 2], Option<&'a Expr<'a>>),
    Match(&'a Expr<'a>, &'a [Arm<'a>]),
    Block(&'a [Statement<'a>]),
    Handler(&'a Handler<'a>),
    /// The handler and the body.
    Handle(&'a [Expr<'a>; 2]),
    Mask(&'a Path<'a>, &'a Expr<'a>),
    /// `region`, and its block.
    Region(&'a Expr<'a>),
    Elaboration(&'a Elaboration<'a>),
    Elab(Option<&'a Expr<'a>>, &'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Segment<'a> {
    Text(&'a str, Span),
    Hole(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Function<'a> {
    pub parameters: &'a [Pattern<'a>],
    pub result: Option<Outcome<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Arm<'a> {
    pub pattern: Pattern<'a>,
    pub guard: Option<&'a Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Statement<'a> {
    Let(Let<'a>),
    Do(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Handler<'a> {
    pub is_shallow: bool,
    pub effect: Option<Path<'a>>,
    pub parameters: Option<&'a [Pattern<'a>]>,
    pub claims: Claims<'a>,
    /// The return clause is among them, named `return`.
    pub clauses: &'a [Clause<'a>],
    /// The span of all that comes before the brace, at which diagnostics point.
    pub head: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Elaboration<'a> {
    pub effects: &'a [Label<'a>],
    pub targets: Row<'a>,
    pub claims: Claims<'a>,
    pub clauses: &'a [Clause<'a>],
    pub head: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Clause<'a> {
    pub operation: Path<'a>,
    pub parameters: &'a [Pattern<'a>],
    pub body: Expr<'a>,
    /// The name and the parameters.
    pub head: Span,
}

impl Clause<'_> {
    pub fn is_return(&self) -> bool {
        self.operation.last.text == "return"
    }
}
