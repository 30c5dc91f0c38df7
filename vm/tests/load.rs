//! What loading does to a machine.

use hefty_bytecode::{
    Constant, ConstantId, Constructor, ConstructorId, Declarations, EffectId, Function, FunctionId, FunctionKind,
    GlobalId, Instruction, NativeImport, Operand, Operation, SiteId, Unit,
};
use hefty_vm::{Console, Limits, Machine};

/// A unit that declares one thing of each kind, and returns the machine's first constructor.
fn unit(name: &str) -> Unit {
    let declarations = Declarations {
        constructors: vec![Constructor { name: name.into(), arity: 0, notation: Default::default() }],
        operations: vec![Operation { name: name.into(), effect: EffectId(0), arity: 0 }],
        globals: 1,
    };
    let main = Function {
        name: name.into(),
        site: SiteId(0),
        kind: FunctionKind::Ordinary,
        parameters: 0,
        captures: 0,
        code: vec![
            Instruction::GetGlobal { global: GlobalId(0) },
            Instruction::Return { value: Operand::Constant(ConstantId(0)) },
        ],
        sites: vec![SiteId(0); 2],
    };
    Unit {
        declarations,
        constants: vec![Constant::Bare(ConstructorId(0))],
        natives: Vec::new(),
        handlers: Vec::new(),
        functions: vec![main],
        entry: FunctionId(0),
        fuses: true,
        compiles: true,
    }
}

#[test]
fn a_refused_unit_declares_nothing() {
    let mut machine = Machine::new(Limits::default(), &[], Console::detached());
    let mut refusal = |unit: &Unit| machine.load(unit).err().expect("the unit is invalid").0;
    let unlinkable = Unit { natives: vec![NativeImport { name: "absent".into(), arity: 0 }], ..unit("Unlinkable") };
    assert_eq!(refusal(&unlinkable), "there is no native function `absent`");

    let mut second_global = unit("Unverifiable");
    second_global.functions[0].code[0] = Instruction::GetGlobal { global: GlobalId(1) };
    assert_eq!(refusal(&second_global), "an argument is out of range, in `Unverifiable` at 0");

    let entry = machine.load(&unit("Accepted")).expect("its effect is still new");
    let shown = machine.run(entry, |_| Ok(Vec::new()), |context, value| context.show(value));
    assert_eq!(shown.ok().as_deref(), Some("Accepted()"));
}
