//! A checked program as text, as each stage of the compiler leaves it.

use hefty_bytecode::Scope;
use hefty_frontend::{Checked, Compiler};

pub fn types(compiler: &mut Compiler) -> String {
    compiler.signatures().iter().map(|(name, type_)| format!("{name} : {type_}\n")).collect()
}

pub fn hefty(compiler: &Compiler) -> String {
    hefty_frontend::hefty::dump(&compiler.program, 0)
}

pub fn core(compiler: &mut Compiler, checked: &Checked) -> String {
    hefty_frontend::core::dump(&compiler.core(checked), &compiler.program)
}

pub fn bytecode(compiler: &mut Compiler, checked: &Checked) -> String {
    let core = compiler.core(checked);
    Scope { unit: &compiler.emit(core), declarations: compiler.declared() }.to_string()
}
