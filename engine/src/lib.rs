//! Embeds Hefty, a typed language for higher-order effects, in a Rust program.
//!
//! An [`Engine`] holds one compiled script. The host calls the script's functions and handles its effects. The
//! script can touch nothing else, so the type of a function lists all that a call of it can do.
//!
//! ```
//! use hefty_engine::{Engine, Outcome};
//!
//! let script = "
//!     effect Shop { price(String) Int }
//!     effect Customer { confirm(Int) Bool }
//!     let buy = fn(item, count) { let total = count * price(item); if confirm(total) { total } else { 0 } };
//! ";
//! let mut engine = Engine::new("shop.hft", script)?;
//! engine.handle("price", |item: String| Ok(item.len()))?;
//!
//! // No closure handles `confirm`, so the call is suspended there, and can be resumed any number of times.
//! let buy = engine.get("buy")?;
//! let Outcome::Suspended(question) = engine.start::<i64>(&buy, ("tea", 2))? else { panic!() };
//! assert_eq!((question.operation(), engine.arguments::<i64>(&question)?), ("confirm", 6));
//! assert!(matches!(engine.resume(&question, true)?, Outcome::Done(6)));
//! assert!(matches!(engine.resume(&question, false)?, Outcome::Done(0)));
//! # Ok::<(), hefty_engine::Error>(())
//! ```
//!
//! # Values
//!
//! Data crosses through serde, and is checked against its Hefty type on the way.
//!
//! | Rust | Hefty |
//! |---|---|
//! | any integer, if it is in range | `Int`, which has 63 bits |
//! | `f64`, `f32` | `Float` |
//! | `bool` | `Bool` |
//! | `String`, `&str`, `char` | `String` |
//! | `()`, a tuple, an array | `()`, a tuple |
//! | `Vec`, a slice, a set | `List` or `Set` |
//! | a map | `Dict` |
//! | `Option`, `Result` | `Maybe`, `Result` |
//! | a struct, a variant of an enum | the constructor of that name, with the fields in order |
//! | [`Value`] | anything, functions included |
//!
//! The arguments of a function or an operation are one Rust value: `()` if there are none, the argument itself if
//! there is one, and a tuple otherwise.
#![warn(missing_docs)]

mod builder;
mod calls;
mod closures;
mod convert;
mod diagnostic;
mod engine;
mod error;
mod handles;
mod idle;
mod program;
mod types;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod unstable;

pub use builder::Builder;
pub use diagnostic::{Diagnostic, Label, Severity};
pub use engine::Engine;
pub use error::{Error, ErrorKind};
pub use handles::{Continuation, Interrupter, Outcome, Paused, Value};

/// Runs the examples of the manual's page as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/reference/engine.md")]
struct Manual;
