//! The engine as a host uses it.

mod compiling;
mod effects;
mod handles;
mod limits;
mod regions;
mod values;

use std::fmt::Debug;

use hefty_engine::{Continuation, Engine, Error, ErrorKind, Outcome};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn engine(source: &str) -> Engine {
    Engine::new("test.hft", source).unwrap()
}

/// An engine that collects at every step.
fn stressed(source: &str) -> Engine {
    hefty_engine::unstable::stressed(Engine::builder()).compile("test.hft", source).unwrap()
}

fn call<T: DeserializeOwned>(engine: &mut Engine, name: &str, arguments: impl Serialize) -> Result<T, Error> {
    let function = engine.get(name)?;
    engine.call(&function, arguments)
}

fn start<T: DeserializeOwned>(engine: &mut Engine, name: &str, arguments: impl Serialize) -> Outcome<T> {
    let function = engine.get(name).unwrap();
    engine.start(&function, arguments).unwrap()
}

#[track_caller]
fn suspended(outcome: Outcome<()>) -> Continuation {
    if let Outcome::Suspended(continuation) = outcome { continuation } else { panic!("{outcome:?}") }
}

#[track_caller]
fn done<T: Debug>(outcome: Result<Outcome<T>, Error>) -> T {
    if let Ok(Outcome::Done(result)) = outcome { result } else { panic!("{outcome:?}") }
}

#[track_caller]
fn assert_fails<T: Debug>(result: Result<T, Error>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}
