//! Writes one function in Cranelift's IR, a block at a time.

use std::mem::offset_of;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, DataFlowGraph, Function, Inst, InstBuilder, InstBuilderBase, InstructionData,
    MemFlagsData, Signature, Type, UserFuncName, Value,
};
use cranelift_codegen::isa::CallConv;

use crate::heap::{Tag, Word};
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Exit};

/// No program has this value. A function piece returns it while the mirror is dropped, and a helper when it has none.
pub(super) const NOTHING: Word = Word::bare(Tag::TEXT);
/// So many of its inputs a function piece gets in registers. The others are in its frame.
pub(super) const IN_REGISTERS: usize = 4;
/// The address of the native code for a call, counted from the cell at which the call starts.
pub(super) const NATIVE: i32 = -8;

// The parts of the `State` that native code reads or writes.
pub(super) const STACK: usize = offset_of!(State, stack);
pub(super) const HEAP: usize = offset_of!(State, heap);
pub(super) const GLOBAL_REGION: usize = offset_of!(State, global_region);
pub(super) const PC: usize = offset_of!(State, pc);
pub(super) const FRAME: usize = offset_of!(State, frame);
pub(super) const FUEL: usize = offset_of!(State, fuel);
pub(super) const ROUTINE: usize = offset_of!(State, routine);
pub(super) const MIRROR_FLOOR: usize = offset_of!(State, mirror_floor);
pub(super) const HANDED: usize = offset_of!(State, handed);
pub(super) const EXIT_VALUES: usize = offset_of!(State, exit_values);
pub(super) const EXIT_DETAIL: usize = offset_of!(State, exit_detail);

/// A signature that has only words in it.
pub(super) fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

/// A function piece takes its frame, the fuel and its first inputs. It gives a value, the fuel and its frame.
pub(super) fn function_signature(inputs: usize) -> Signature {
    signature(CallConv::Tail, 2 + inputs.min(IN_REGISTERS), 3)
}

pub(super) struct Builder {
    pub function: Function,
    /// Where instructions go.
    pub block: Block,
    /// The address of the `State`, which never moves.
    pub state: Value,
}

impl<'f> InstBuilderBase<'f> for &'f mut Builder {
    fn data_flow_graph(&self) -> &DataFlowGraph {
        &self.function.dfg
    }

    fn data_flow_graph_mut(&mut self) -> &mut DataFlowGraph {
        &mut self.function.dfg
    }

    fn build(mut self, data: InstructionData, controlling_type: Type) -> (Inst, &'f mut DataFlowGraph) {
        (self.build_aux_inst(data, controlling_type), &mut self.function.dfg)
    }

    fn build_aux_inst(&mut self, data: InstructionData, controlling_type: Type) -> Inst {
        let instruction = self.function.dfg.make_inst(data);
        self.function.dfg.make_inst_results(instruction, controlling_type);
        self.function.layout.append_inst(instruction, self.block);
        instruction
    }
}

impl Builder {
    /// Starts the entry block, and gives the parameters.
    pub fn new(signature: Signature, state: usize) -> (Self, Vec<Value>) {
        let mut function = Function::with_name_signature(UserFuncName::default(), signature);
        let block = function.dfg.make_block();
        function.layout.append_block(block);
        let parameters = (0..function.signature.params.len()).map(|_| function.dfg.append_block_param(block, I64));
        let parameters = parameters.collect();
        let state = FuncCursor::new(&mut function).at_bottom(block).ins().iconst(I64, state as i64);
        (Self { function, block, state }, parameters)
    }

    /// The receiver of Cranelift's own instructions.
    pub fn ins(&mut self) -> &mut Self {
        self
    }

    pub fn new_block(&mut self, is_cold: bool) -> Block {
        let block = self.function.dfg.make_block();
        self.function.layout.append_block(block);
        if is_cold {
            self.function.layout.set_cold(block);
        }
        block
    }

    pub fn is_cold(&self) -> bool {
        self.function.layout.is_cold(self.block)
    }

    pub fn parameter(&mut self, block: Block, of: Type) -> Value {
        self.function.dfg.append_block_param(block, of)
    }

    pub fn go_to(&mut self, block: Block, arguments: &[Value]) {
        self.ins().jump(block, &arguments.iter().copied().map(BlockArg::Value).collect::<Vec<_>>());
    }

    /// Leaves for `block` unless `condition` is zero, and goes on in a new block otherwise.
    pub fn leave_if(&mut self, condition: Value, block: Block) {
        let next = self.new_block(self.is_cold());
        // The moves on an edge that has no block of its own would go between this one and the next.
        let edge = if self.function.layout.is_cold(block) { block } else { self.new_block(self.is_cold()) };
        self.ins().brif(condition, edge, &[], next, &[]);
        if edge != block {
            self.block = edge;
            self.go_to(block, &[]);
        }
        self.block = next;
    }

    /// Goes on in a cold block if `condition` holds. Otherwise `values` go to the block that it gives.
    pub fn start_detour<const N: usize>(&mut self, condition: Value, values: &[Value; N]) -> Block {
        let (rare, next) = (self.new_block(true), self.new_block(self.is_cold()));
        self.ins().brif(condition, rare, &[], next, &values.map(BlockArg::Value));
        self.block = rare;
        next
    }

    /// Goes on in the block that `start_detour` gave, with either its values or these.
    pub fn end_detour<const N: usize>(&mut self, next: Block, values: [Value; N]) -> [Value; N] {
        self.go_to(next, &values);
        self.block = next;
        values.map(|_| self.parameter(next, I64))
    }

    pub fn number(&mut self, number: i64) -> Value {
        self.ins().iconst(I64, number)
    }

    pub fn word(&mut self, word: Word) -> Value {
        self.number(word.0 as i64)
    }

    pub fn address<T>(&mut self, pointer: *const T) -> Value {
        self.word(Word::address(pointer))
    }

    pub fn plus(&mut self, value: Value, number: i64) -> Value {
        if number == 0 { value } else { self.ins().iadd_imm_s(value, number) }
    }

    pub fn test(&mut self, value: Value, condition: IntCC, number: i64) -> Value {
        self.ins().icmp_imm_s(condition, value, number)
    }

    pub fn read_as(&mut self, of: Type, address: Value, offset: i32) -> Value {
        self.ins().load(of, MemFlagsData::trusted(), address, offset)
    }

    pub fn read(&mut self, address: Value, offset: i32) -> Value {
        self.read_as(I64, address, offset)
    }

    pub fn write(&mut self, address: Value, offset: i32, value: Value) {
        self.ins().store(MemFlagsData::trusted(), value, address, offset);
    }

    pub fn read_state(&mut self, offset: usize) -> Value {
        self.read(self.state, offset as i32)
    }

    pub fn write_state(&mut self, offset: usize, value: Value) {
        self.write(self.state, offset as i32, value);
    }

    pub fn call_at(&mut self, signature: Signature, callee: Value, arguments: &[Value]) -> Vec<Value> {
        let signature = self.function.import_signature(signature);
        let call = self.ins().call_indirect(signature, callee, arguments);
        self.function.dfg.inst_results(call).to_vec()
    }

    /// Ends a routine in native code. The registers are in the `State`.
    pub fn end_routine(&mut self) {
        let exit = self.number(Exit::Unwound as i64);
        self.ins().return_(&[exit]);
    }

    /// Replaces the return address of `frame` with `value`, and gives that address and the frame that it returns to.
    pub fn pop_frame(&mut self, frame: Value, value: Value) -> (Value, Value) {
        let address = self.read(frame, 0);
        self.write(frame, 0, value);
        (address, self.frame_beneath(frame, address))
    }

    /// The frame that `address`, which is that of `frame`, returns to.
    pub fn frame_beneath(&mut self, frame: Value, address: Value) -> Value {
        let size = offset_of!(Cell, raw) as i32 - size_of::<Cell>() as i32;
        let size = self.ins().uload32(MemFlagsData::trusted(), address, size);
        let bytes = self.ins().ishl_imm_u(size, 3);
        self.ins().isub(frame, bytes)
    }

    /// Leaves the registers in the `State`. Without a routine, the cell's own runs next.
    pub fn save_registers(&mut self, pc: Value, frame: Value, fuel: Value, routine: Option<Value>) {
        let routine = routine.unwrap_or_else(|| self.read(pc, 0));
        for (offset, value) in [(PC, pc), (FRAME, frame), (FUEL, fuel), (ROUTINE, routine)] {
            self.write_state(offset, value);
        }
    }
}
