//! The exit statuses of the command.

/// How the process ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    pub const SUCCESS: Self = Self(0);
    pub const REJECTED: Self = Self(1);
    pub const USAGE: Self = Self(2);
    pub const FAILED: Self = Self(3);
    pub const INTERRUPTED: Self = Self(130);
}
