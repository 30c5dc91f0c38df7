//! Expressions.

use super::layout::{Opening, OpeningKind, Piece};
use super::lists::Style;
use super::printer::{Blanks, Printer};
use hefty_frontend::limits::deep;
use hefty_frontend::syntax::lex::Token;
use hefty_frontend::syntax::{Arm, Claims, Clause, Expr, ExprKind, Function, Handler, Literal, Name, Path, Statement};

/// Statements, arms and clauses are hard to tell apart on a long line, so wider braces are broken even if they fit.
const SHORT_BRACES: usize = 60;

fn is_crowded(braces: Piece) -> bool {
    braces.is_compound || braces.width > SHORT_BRACES
}

/// How tightly the operator of `it` binds, and its operands.
fn operation<'a>(it: &Expr<'a>) -> Option<(u8, &'a [Expr<'a>; 2])> {
    match it.kind {
        ExprKind::Binary(operator, operands) => Some((operator.precedence(), operands)),
        ExprKind::Pipe(operands) => Some((0, operands)),
        _ => None,
    }
}

impl<'d> Printer<'d> {
    pub fn expression(&mut self, it: &Expr) -> Piece<'d> {
        deep(|| match it.kind {
            ExprKind::Error(_) | ExprKind::Literal(_) | ExprKind::Name(_) | ExprKind::Interpolation(_) => {
                self.through(it.span)
            }
            ExprKind::Parenthesised(inside) => self.list(Style::PARENTHESES, [inside], Self::expression).group(),
            ExprKind::Tuple(fields) => self.list(Style::TUPLE, fields, Self::expression).group(),
            ExprKind::List(items, rest) => self.list(Style::LIST, items.iter().chain(rest), Self::item).group(),
            ExprKind::Function(function) => self.function(function, Self::block),
            ExprKind::Call(callee, arguments) => {
                self.expression(callee) + self.list(Style::ARGUMENTS, arguments, Self::expression).group()
            }
            ExprKind::Record(path, parts) => {
                self.through(path.span()) + self.list(Style::FIELDS, parts, Self::field).group()
            }
            ExprKind::Field(subject, name) => {
                // Without the space, the position would be the fraction of a `Float`.
                let gap = if let ExprKind::Literal(Literal::Int(_)) = subject.kind { " " } else { "" };
                (self.expression(subject) + gap).opening(None) + self.through(name.span)
            }
            ExprKind::Unary(_, operand) => self.word() + self.expression(operand),
            ExprKind::Binary(..) | ExprKind::Pipe(_) => self.operators(it).group(),
            ExprKind::If(..) => self.conditional(it),
            ExprKind::Match(value, arms) => self.selection(value, arms),
            ExprKind::Block(_) => self.block(it).group(),
            ExprKind::Region(body) => (self.word() + " " + self.block(body)).group(),
            ExprKind::Handler(handler) => self.handler(handler),
            ExprKind::Elaboration(it) => self.through(it.targets.span) + self.clauses(it.claims, it.clauses),
            ExprKind::Handle(_) | ExprKind::Mask(..) | ExprKind::Elab(..) => self.scopes(it),
        })
    }

    /// What follows `=`, `=>` or `handle[…]`: on the same line, or indented on the next.
    pub fn attached(&mut self, it: &Expr, lay_out: impl FnOnce(&mut Self) -> Piece<'d>) -> Piece<'d> {
        if let Some(comments) = self.gap(Blanks::Neither) {
            return (comments + lay_out(self)).indented();
        }
        let value = lay_out(self);
        let beside = self.empty + " " + value;
        use ExprKind as K;
        if let K::Function(_) | K::Handler(_) | K::Elaboration(_) | K::Block(_) | K::Region(_) = it.kind {
            return beside;
        }
        let below = (self.empty.line() + value).indented().group();
        match beside.opening {
            None => below,
            Some(Opening { width, kind: OpeningKind::Reluctant }) => {
                below.if_room_below(value.width, beside.if_room(width, below))
            }
            Some(Opening { width, .. }) => beside.if_room(width, below),
        }
    }

    fn item(&mut self, it: &Expr) -> Piece<'d> {
        let dots = if self.next().token == Token::Dots { self.word() } else { self.empty };
        dots + self.expression(it)
    }

    fn field(&mut self, (name, value): &(Option<Name>, Expr)) -> Piece<'d> {
        match name {
            Some(_) => self.keyword(true) + self.word() + self.attached(value, |this| this.expression(value)),
            None => self.item(value),
        }
    }

    pub fn function(&mut self, it: &Function, body: fn(&mut Self, &Expr) -> Piece<'d>) -> Piece<'d> {
        let head = self.word() + self.signature(it.result.map(|result| result.value.span)) + self.space();
        (head + deep(|| body(self, &it.body))).group()
    }

    /// Lays out a block. The caller makes it a group, or part of one.
    pub fn block(&mut self, it: &Expr) -> Piece<'d> {
        let ExprKind::Block(statements) = it.kind else { unreachable!("the parser puts a block here") };
        let block =
            self.list(Style::STATEMENTS, statements.iter().enumerate(), |this, (index, statement)| match statement {
                Statement::Let(it) => {
                    (this.bindings(*it) + if index + 1 == statements.len() { ";" } else { "" }).broken_if(true)
                }
                Statement::Do(it) => this.expression(it),
            });
        block.broken_if(statements.len() > 1 && is_crowded(block))
    }

    /// The block of a named function, a clause or a branch, which is on one line only if it is plain or short.
    pub fn body(&mut self, it: &Expr) -> Piece<'d> {
        let block = self.block(it);
        block.broken_if(block.is_compound && block.width > SHORT_BRACES)
    }

    /// A run of operators that bind equally. If it is broken, each starts a line.
    fn operators(&mut self, it: &Expr) -> Piece<'d> {
        let (mut first, mut operands, mut precedence) = (it, Vec::new(), None);
        while let Some((own, [left, right])) = operation(first)
            && *precedence.get_or_insert(own) == own
        {
            operands.push(right);
            first = left;
        }
        // The stages of a longer pipeline are easier to follow one below the other.
        let may_hug = operands.len() == 1 || !matches!(it.kind, ExprKind::Pipe(_));
        let first = self.expression(first);
        let (mut others, mut on_one_line) = (self.empty, first);
        for operand in operands.into_iter().rev() {
            let (comments, operator) = (self.gap(Blanks::Neither), self.word());
            // A comment after an operator stays with the operand before, while the operator starts the next line.
            let line = comments.or_else(|| self.gap(Blanks::Neither)).unwrap_or(self.empty.line());
            let operation = operator + self.space() + self.expression(operand);
            others += line + operation;
            // A comment before the operator leaves no opening, so this layout, which lacks it, is not chosen.
            on_one_line = (on_one_line + " ").broken_if(line.is_broken()).opening(None) + operation;
        }
        let spread = (first + others.indented()).opening(None);
        match on_one_line.opening {
            Some(Opening { width, kind: OpeningKind::Braces }) if may_hug => on_one_line.if_room(width, spread),
            _ => spread,
        }
    }

    /// What stands between `if` or `match` and the brace, which starts a line if operators do.
    fn subject(&mut self, it: &Expr) -> Piece<'d> {
        let subject = match it.kind {
            ExprKind::Binary(..) | ExprKind::Pipe(_) => (deep(|| self.operators(it)) + self.line()).group(),
            _ => self.expression(it) + self.space(),
        };
        if subject.is_broken() { subject } else { subject.opening(None) }
    }

    /// An `if` with all its `else if`s, whose branches are broken together.
    fn conditional(&mut self, it: &Expr) -> Piece<'d> {
        let (mut chain, mut next, mut opening) = (self.empty, Some(it), None);
        while let Some(link) = next.take() {
            if let ExprKind::If([condition, branch], otherwise) = link.kind {
                chain += self.keyword(true) + self.subject(condition);
                opening.get_or_insert(Opening { width: chain.width.saturating_add(1), kind: OpeningKind::Reluctant });
                chain += self.body(branch);
                next = otherwise;
            } else {
                chain += self.body(link);
            }
            if next.is_some() {
                chain += self.space() + self.keyword(true);
            }
        }
        chain.group().opening(opening).compound()
    }

    fn selection(&mut self, value: &Expr, arms: &[Arm]) -> Piece<'d> {
        let head = self.keyword(true) + self.subject(value);
        let list = self.list(Style::CASES, arms, |this, arm| {
            let mut pattern = this.through(arm.pattern.span) + this.space();
            if let Some(guard) = arm.guard {
                pattern += this.keyword(true) + this.expression(guard).opening(None) + this.space();
            }
            pattern += this.word();
            pattern + this.attached(&arm.body, |this| this.arm_body(&arm.body))
        });
        (head + list.broken_if(is_crowded(list))).group().compound()
    }

    /// A broken `if` starts its own line, or its `else` would look like an arm.
    fn arm_body(&mut self, it: &Expr) -> Piece<'d> {
        let body = self.expression(it);
        if let ExprKind::If(..) = it.kind { body.opening(None) } else { body }
    }

    fn handler(&mut self, it: &Handler) -> Piece<'d> {
        let mut head = self.keyword(it.is_shallow) + self.word();
        if let Some(effect) = it.effect {
            head += self.space() + self.through(effect.span());
        }
        if it.parameters.is_some() {
            head += self.signature(None);
        }
        head + self.clauses(it.claims, it.clauses)
    }

    fn clauses(&mut self, claims: Claims, clauses: &[Clause]) -> Piece<'d> {
        let claims = match (claims.respects, claims.given) {
            ([], []) => self.space(),
            (respects, given) => ((self.claim(respects) + self.claim(given)).indented() + self.line()).group(),
        };
        let list = self.list(Style::LINES, clauses, |this, clause| {
            (this.through(clause.head) + this.space() + this.body(&clause.body)).group()
        });
        (claims + list.broken_if(clauses.len() > 1 || is_crowded(list))).group().compound()
    }

    /// Lays out `respects a, b` or `given a, b`, with a place to break the line before it.
    pub fn claim(&mut self, laws: &[Path]) -> Piece<'d> {
        let Some((first, others)) = laws.split_first() else { return self.empty };
        let start = self.line() + self.keyword(true) + self.through(first.span());
        let others =
            others.iter().fold(self.empty, |all, law| all + "," + self.line().group() + self.through(law.span()));
        start + others.indented()
    }

    /// A run of `handle[…]`, `elab` and `mask[…]`, on one line or each on its own, and then the body.
    fn scopes(&mut self, it: &Expr) -> Piece<'d> {
        let (mut scopes, mut body) = (Vec::new(), it);
        while let ExprKind::Handle([_, inside]) | ExprKind::Mask(_, inside) | ExprKind::Elab(_, inside) = body.kind {
            let comments = if scopes.is_empty() { None } else { self.gap(Blanks::Neither) };
            scopes.push((comments, self.scope(body)));
            body = inside;
        }
        // A handler that is written out on several lines is not a reason to stack the others.
        let between =
            if scopes.iter().any(|(_, scope)| scope.is_broken()) { self.empty + " " } else { self.empty.line() };
        let run =
            scopes[1..].iter().fold(scopes[0].1, |run, &(comments, scope)| run + comments.unwrap_or(between) + scope);
        run.group() + self.attached(body, |this| this.expression(body))
    }

    /// A `handle`, `elab` or `mask`, without its body.
    fn scope(&mut self, it: &Expr) -> Piece<'d> {
        let keyword = self.word();
        match it.kind {
            ExprKind::Handle([value, _]) | ExprKind::Elab(Some(value), _) => {
                let brackets = self.list(Style::PARENTHESES, [value], Self::expression).group();
                keyword + if brackets.is_broken() { brackets } else { brackets.opening(None) }
            }
            ExprKind::Mask(effect, _) => {
                keyword
                    + self.list(Style::PARENTHESES, [effect], |this, it| this.through(it.span())).group().opening(None)
            }
            _ => keyword,
        }
    }
}
