//! The functions that cannot be written in Hefty. The modules declare their types with `native`.

mod io;
mod numbers;
mod text;

use hefty_vm::{Fault, Native, Value};

type Outcome<'h> = Result<Value<'h>, Fault>;

/// Lists functions that take the context and then each argument.
macro_rules! natives {
    ($($module:ident::$name:ident($($argument:ident),*);)*) => {
        pub const NATIVES: &[Native] = &[$(Native {
            name: stringify!($name),
            arity: <[&str]>::len(&[$(stringify!($argument)),*]) as u32,
            function: |context, arguments| match *arguments {
                [$($argument),*] => $module::$name(context, $($argument),*),
                _ => Err(Fault::WrongType),
            },
        }),*];
    };
}

natives! {
    numbers::pow(base, exponent);
    numbers::show_int(number);
    text::length(text);
    text::is_prefix(prefix, text);
    text::take(count, text);
    text::drop(count, text);
    io::write_output(text);
}
