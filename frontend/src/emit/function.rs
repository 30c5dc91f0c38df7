//! Writes the instructions of one function, keeping count of the stack's height.

use hefty_bytecode::{FunctionId, Instruction, Label, Operand};
use rustc_hash::FxHashMap;

use super::Lifted;
use super::pools::Pools;
use crate::core::{Block, Expr, Hiding, Shape, SiteId, Statement, Unit, Var};
use crate::hefty::Program;
use crate::limits::deep;

/// Up to this many fields are all pushed, even if only one of them is used.
const FEW_FIELDS: usize = 4;

/// The body of a mask in tail position is written twice. So many of them, one within another, may be.
const MOST_CANCELLED: u32 = 4;

/// What is to become of an expression's value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Returned,
    Pushed,
    Nothing,
}

pub(super) struct Emitter<'e, 'a> {
    pub unit: &'e Unit<'a>,
    pub program: &'e Program<'a>,
    uses: &'e [u32],
    pub pools: &'e mut Pools<'a>,
    slots: &'e mut [u32],
    pub function: &'e Lifted<'a>,
    /// The function itself, if its tail calls of itself are to be jumps.
    pub repeats: Option<FunctionId>,
    code: Vec<Instruction>,
    sites: Vec<SiteId>,
    pub site: SiteId,
    pub height: u32,
    is_reachable: bool,
    /// How many masks around the code were replaced by a `CancelPrompt`.
    cancelled: u32,
    /// For each label, whether anything jumps to it, and its position.
    labels: Vec<(bool, Label)>,
    /// For each join point, its label and the height beneath its parameters.
    pub points: FxHashMap<Var, (Label, u32)>,
}

impl<'e, 'a> Emitter<'e, 'a> {
    pub fn new(
        unit: &'e Unit<'a>,
        program: &'e Program<'a>,
        uses: &'e [u32],
        pools: &'e mut Pools<'a>,
        slots: &'e mut [u32],
        function: &'e Lifted<'a>,
        repeats: Option<FunctionId>,
    ) -> Self {
        let (code, sites, labels, points) = Default::default();
        Self {
            unit,
            program,
            uses,
            pools,
            slots,
            function,
            repeats,
            code,
            sites,
            site: function.site,
            height: 1,
            is_reachable: true,
            cancelled: 0,
            labels,
            points,
        }
    }

    pub fn finish(mut self) -> (Vec<Instruction>, Vec<SiteId>) {
        self.name_slots(self.function.parameters);
        self.name_slots(self.function.captures);
        self.expression(self.function.body, Destination::Returned);
        for instruction in &mut self.code {
            targets(instruction).iter_mut().for_each(|target| *target = self.labels[target.index()].1);
        }
        (self.code, self.sites)
    }

    /// Writes an instruction that leaves the stack at `height`.
    pub fn write(&mut self, mut instruction: Instruction, height: u32) {
        self.height = height;
        if self.is_reachable {
            targets(&mut instruction).iter().for_each(|target| self.labels[target.index()].0 = true);
            self.is_reachable = !instruction.is_final();
            self.code.push(instruction);
            self.sites.push(self.site);
        }
    }

    pub fn new_label(&mut self) -> Label {
        self.labels.push((false, Label(0)));
        Label::new(self.labels.len() - 1)
    }

    /// The next instruction is the target of `label`, and starts at `height`.
    pub fn place(&mut self, label: Label, height: u32) {
        let (is_used, position) = &mut self.labels[label.index()];
        *position = Label::new(self.code.len());
        self.is_reachable |= *is_used;
        self.height = height;
    }

    /// The next slots hold `variables`.
    pub fn name_slots(&mut self, variables: &[Var]) {
        for variable in variables {
            self.slots[variable.index()] = self.height;
            self.height += 1;
        }
    }

    /// The operand that holds `node`, if no instruction is needed to compute it.
    pub fn direct(&mut self, node: Expr<'a>) -> Option<Operand> {
        match node {
            Expr::Constant(constant) => Some(Operand::Constant(self.pools.constant(constant))),
            Expr::Variable(variable) if !self.unit.is_global(variable) => {
                Some(Operand::Slot(self.slots[variable.index()]))
            }
            _ => None,
        }
    }

    pub fn operand(&mut self, node: Expr<'a>) -> Operand {
        self.direct(node).unwrap_or_else(|| {
            self.expression(node, Destination::Pushed);
            Operand::Top
        })
    }

    /// An operand that can be read more than once, and stays on the stack if it had to be pushed.
    pub fn lasting_operand(&mut self, node: Expr<'a>) -> Operand {
        match self.operand(node) {
            Operand::Top => Operand::Slot(self.height - 1),
            operand => operand,
        }
    }

    /// Does what is wanted with a value that has just been pushed.
    pub fn deliver(&mut self, destination: Destination) {
        match destination {
            Destination::Returned => self.write(Instruction::Return { value: Operand::Top }, self.height),
            Destination::Pushed => {}
            Destination::Nothing => self.write(Instruction::Pop { count: 1 }, self.height - 1),
        }
    }

    /// Drops what lies between `base` and any value that was pushed.
    pub fn shrink_to(&mut self, base: u32, destination: Destination) {
        let height = base + u32::from(destination == Destination::Pushed);
        match (destination, self.height.saturating_sub(height)) {
            (Destination::Returned, _) | (_, 0) => self.height = height,
            (Destination::Pushed, count) => self.write(Instruction::Slide { count }, height),
            (Destination::Nothing, count) => self.write(Instruction::Pop { count }, height),
        }
    }

    pub fn expression(&mut self, node: Expr<'a>, destination: Destination) {
        let base = self.height;
        match node {
            Expr::Constant(_) | Expr::Variable(_) if destination == Destination::Nothing => {}
            Expr::Variable(variable) if let Some(global) = self.unit.variables[variable.index()].global => {
                self.write(Instruction::GetGlobal { global }, base + 1);
                self.deliver(destination);
            }
            Expr::Constant(_) | Expr::Variable(_) => {
                let value = self.operand(node);
                self.write(
                    if destination == Destination::Returned {
                        Instruction::Return { value }
                    } else {
                        Instruction::Push { value }
                    },
                    base + 1,
                );
            }
            Expr::Application(application) => deep(|| self.application(application, destination)),
            Expr::Lambda(_) => unreachable!("every lambda was lifted"),
            Expr::Block(block) => deep(|| self.block(block, destination)),
            Expr::If(&[condition, then, otherwise]) => deep(|| self.if_(condition, then, otherwise, destination)),
            Expr::Match(it) => deep(|| self.match_(it, destination)),
            Expr::Join(join) => deep(|| self.join(join, destination)),
            Expr::Within(&(hiding, body)) => deep(|| self.within(hiding, body, destination)),
        }
    }

    fn within(&mut self, hiding: Hiding, body: Expr<'a>, destination: Destination) {
        let base = self.height;
        // `handle[h] mask[E] e` is just `e`. Without this, a loop through the two would keep both.
        if let (Hiding::Mask(effect), Destination::Returned, ..MOST_CANCELLED) = (hiding, destination, self.cancelled)
            && !self.unit.is_under_removed_handler(body)
        {
            let target = self.new_label();
            self.write(Instruction::CancelPrompt { effect, target }, base);
            self.cancelled += 1;
            self.expression(body, destination);
            self.cancelled -= 1;
            self.place(target, base);
        }
        let (enter, leave) = match hiding {
            Hiding::Mask(effect) => (Instruction::Mask { effect, behind: false }, Instruction::Unmask),
            Hiding::MaskBehind(effect) => (Instruction::Mask { effect, behind: true }, Instruction::Unmask),
            Hiding::Outside => (Instruction::StepOutside, Instruction::StepInside),
        };
        self.write(enter, base);
        self.expression(body, Destination::Pushed);
        self.write(leave, base + 1);
        self.deliver(destination);
    }

    fn block(&mut self, block: &Block<'a>, destination: Destination) {
        let base = self.height;
        for statement in block.statements {
            match *statement {
                Statement::Let(variable, value) if let Some(global) = self.unit.variables[variable.index()].global => {
                    let (height, value) = (self.height, self.operand(value));
                    self.write(Instruction::SetGlobal { global, value }, height);
                }
                Statement::Let(variable, value) => {
                    self.expression(value, Destination::Pushed);
                    self.slots[variable.index()] = self.height - 1;
                }
                Statement::Do(value) => self.expression(value, Destination::Nothing),
                Statement::Unpack(fields, shape, value) => {
                    let value = if self.takes_all(fields) { self.operand(value) } else { self.lasting_operand(value) };
                    self.unpack(value, shape, fields);
                }
                Statement::Recursive(_) => unreachable!("every lambda was lifted"),
            }
        }
        self.expression(block.result, destination);
        self.shrink_to(base, destination);
    }

    fn is_used(&self, variable: Var) -> bool {
        self.uses.get(variable.index()).is_none_or(|uses| *uses > 0)
    }

    fn takes_all(&self, fields: &[Var]) -> bool {
        let used = fields.iter().filter(|field| self.is_used(**field)).count();
        used > 0 && (fields.len() <= FEW_FIELDS || 3 * used >= fields.len())
    }

    /// Pushes the fields that are used.
    pub fn unpack(&mut self, value: Operand, shape: Shape, fields: &[Var]) {
        if self.takes_all(fields) {
            self.write(Instruction::Unpack { value, shape }, self.height - u32::from(value == Operand::Top));
            return self.name_slots(fields);
        }
        for (index, field) in (0..).zip(fields) {
            if self.is_used(*field) {
                self.write(Instruction::Field { value, shape, index }, self.height);
                self.name_slots(&[*field]);
            }
        }
    }
}

fn targets(instruction: &mut Instruction) -> &mut [Label] {
    match instruction {
        Instruction::Jump { target }
        | Instruction::Branch { target, .. }
        | Instruction::Expect { target, .. }
        | Instruction::CancelPrompt { target, .. } => std::slice::from_mut(target),
        Instruction::Switch { targets, .. } => targets,
        _ => &mut [],
    }
}
