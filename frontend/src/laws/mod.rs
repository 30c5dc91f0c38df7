//! The law checker.
