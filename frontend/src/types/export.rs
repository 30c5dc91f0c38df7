//! Types as later stages see them.
