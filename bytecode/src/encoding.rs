//! The byte-order marks, which the compiler looks for in a source and the library in data.

#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    /// With the function that puts a pair of bytes in order.
    Utf16(fn([u8; 2]) -> u16),
}

/// The text has the mark of UTF-32, which is not read.
pub struct Utf32;

impl Encoding {
    /// The encoding that `start` declares with a byte-order mark, and the length of the mark.
    pub fn declared(start: &[u8]) -> Result<Option<(Self, usize)>, Utf32> {
        Ok(match start {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(Utf32),
            [0xef, 0xbb, 0xbf, ..] => Some((Self::Utf8, 3)),
            [0xff, 0xfe, ..] => Some((Self::Utf16(u16::from_le_bytes), 2)),
            [0xfe, 0xff, ..] => Some((Self::Utf16(u16::from_be_bytes), 2)),
            _ => None,
        })
    }
}
