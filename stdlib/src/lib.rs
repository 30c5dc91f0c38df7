//! Hefty's library: the source of its modules, and the native functions that they declare.

mod decode;
mod files;
mod natives;
mod replace;

pub use decode::Decoder;
pub use natives::{NATIVES, hash_of, reason};
pub use replace::{lock_files, replace_file};

macro_rules! modules {
    ($($name:literal)*) => {
        /// Each module's name and source. `std` brings the names of the others into scope.
        pub const MODULES: &[(&str, &str)] = &[$(($name, include_str!(concat!("../modules/", $name, ".hft")))),*];
    };
}

modules! {
    "std" "loop" "maybe" "abort" "list" "state" "state_str"
    "int" "float" "string" "result" "dict" "set" "queue" "priority_queue"
    "cell" "reader" "output" "writer" "except" "choice" "control" "lambda" "thread" "stream" "parse" "chance" "log"
    "resource" "time" "io" "fake_io" "ref" "array" "table"
    "random" "file" "fake_files" "csv" "watch"
}
