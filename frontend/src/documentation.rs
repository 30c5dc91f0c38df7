//! Signatures with their comments.
