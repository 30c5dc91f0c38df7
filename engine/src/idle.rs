//! A unit that does nothing.
//!
//! The machine collects only while it runs. A call whose arguments are refused never starts, and leaves behind the part
//! of them that was already made, so the engine runs this in its place.

use hefty_bytecode::{Constant, ConstantId, Function, FunctionId, FunctionKind, Instruction, Operand, SiteId, Unit};

pub(crate) fn unit() -> Unit {
    let function = Function {
        name: "idle".to_owned(),
        site: SiteId(0),
        kind: FunctionKind::Ordinary,
        parameters: 0,
        captures: 0,
        code: vec![Instruction::Return { value: Operand::Constant(ConstantId(0)) }],
        sites: vec![SiteId(0)],
    };
    Unit {
        declarations: Default::default(),
        constants: vec![Constant::Unit],
        natives: Vec::new(),
        handlers: Vec::new(),
        functions: vec![function],
        entry: FunctionId(0),
        fuses: false,
        compiles: false,
    }
}

/// This reads the memory of the whole process, so it is kept away from the tests that use much.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use crate::{Engine, ErrorKind};

    fn resident_kib() -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("VmRSS:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    #[test]
    fn refused_arguments_are_collected() {
        let source = "let second = fn(text: String, number: Int) { number };";
        let mut engine = Engine::builder().max_memory(4 << 20).compile("test.hft", source).unwrap();
        let (second, text) = (engine.get("second").unwrap(), "x".repeat(1 << 20));
        let before = resident_kib();
        for _ in 0..200 {
            assert_eq!(engine.call::<i64>(&second, (&text, true)).unwrap_err().kind(), ErrorKind::Mismatch);
        }
        assert!(resident_kib() < before + (50 << 10));
        assert_eq!(engine.call::<i64>(&second, (&text, 1)).unwrap(), 1);
    }
}
