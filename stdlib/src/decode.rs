//! Data to text, however it was saved: UTF-8 or UTF-16, with or without a byte-order mark.
//!
//! Unlike a source, data may hold zero bytes and carriage returns on purpose. So UTF-16 without a mark takes more
//! evidence, and a carriage return ends a line only in an input that has no line feed.

use std::io::{self, BufRead, Read};

use hefty_bytecode::{Encoding, Utf32};

/// So much of an input decides how it is read, unless its first line ends sooner.
pub(crate) const SAMPLE: usize = 64 << 10;
const CHUNK: usize = 8 << 10;
/// So many Latin characters, each with its zero byte, are taken for UTF-16 even without the end of a line.
const FEWEST_UNITS: usize = 4;

pub(crate) const INVALID: &str = "it is not valid Unicode text";

fn declared(start: &[u8]) -> io::Result<Option<(Encoding, usize)>> {
    Encoding::declared(start).map_err(|Utf32| io::Error::other("it is in UTF-32"))
}

/// Without a mark, UTF-16 shows in the zero halves of its first character and of the end of its first line.
fn guessed(start: &[u8]) -> Encoding {
    let unit = match start {
        [1..0x80, 0, ..] => u16::from_le_bytes,
        [0, 1..0x80, ..] => u16::from_be_bytes,
        _ => return Encoding::Utf8,
    };
    let units = || units(&start[..start.len().min(SAMPLE)], unit);
    let has_line = units().take_while(|unit| *unit != 0).any(|unit| unit == u16::from(b'\n'));
    let is_latin = units().count() >= FEWEST_UNITS && units().all(|unit| (1..0x100).contains(&unit));
    if has_line || is_latin { Encoding::Utf16(unit) } else { Encoding::Utf8 }
}

pub(crate) fn units(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> impl Iterator<Item = u16> {
    bytes.as_chunks().0.iter().copied().map(unit)
}

/// The encoding of a file that begins with `start`, and the length of its mark.
pub(crate) fn encoding_of(start: &[u8], has_even_length: bool) -> io::Result<(Encoding, usize)> {
    Ok(declared(start)?.unwrap_or_else(|| (if has_even_length { guessed(start) } else { Encoding::Utf8 }, 0)))
}

/// The text of a whole file, with its line ends as they are.
pub(crate) fn decode(mut bytes: Vec<u8>) -> io::Result<String> {
    let (encoding, mark) = encoding_of(&bytes, bytes.len().is_multiple_of(2))?;
    bytes.drain(..mark);
    let text = match encoding {
        Encoding::Utf8 => String::from_utf8(bytes).ok(),
        Encoding::Utf16(_) if !bytes.len().is_multiple_of(2) => None,
        Encoding::Utf16(unit) => char::decode_utf16(units(&bytes, unit)).map(Result::ok).collect(),
    };
    text.ok_or_else(|| io::Error::other(INVALID))
}

/// A stream as UTF-8 without a byte-order mark. It waits for no more than the end of the line that is asked for.
pub struct Decoder<R> {
    source: R,
    /// Known once the first line has come.
    encoding: Option<Encoding>,
    /// Whether the first line ended in no line feed, so that carriage returns end the lines.
    splits_at_returns: bool,
    is_after_return: bool,
    /// What has come but cannot be decoded yet: the first line, or part of a character.
    undecoded: Vec<u8>,
    decoded: Vec<u8>,
    /// How much of `decoded` has been handed out.
    consumed: usize,
}

impl<R: Read> Decoder<R> {
    pub fn new(source: R) -> Self {
        let (undecoded, decoded) = Default::default();
        Self {
            source,
            encoding: None,
            splits_at_returns: false,
            is_after_return: false,
            undecoded,
            decoded,
            consumed: 0,
        }
    }

    /// Reads once, decodes what it can, and says whether the source has ended.
    fn refill(&mut self) -> io::Result<bool> {
        let mut chunk = [0; CHUNK];
        let count = self.source.read(&mut chunk)?;
        self.undecoded.extend_from_slice(&chunk[..count]);
        let (has_ended, is_first) = (count == 0, self.encoding.is_none());
        if is_first && (has_ended || self.undecoded.len() >= SAMPLE || has_first_line(&self.undecoded)) {
            let (encoding, mark) = encoding_of(&self.undecoded, true)?;
            self.undecoded.drain(..mark);
            self.encoding = Some(encoding);
        }
        self.decoded.clear();
        self.consumed = 0;
        match self.encoding {
            None => return Ok(false),
            Some(Encoding::Utf8) => std::mem::swap(&mut self.decoded, &mut self.undecoded),
            Some(Encoding::Utf16(unit)) => self.transcode(unit, has_ended),
        }
        if is_first {
            self.splits_at_returns = self.decoded.contains(&b'\r') && !self.decoded.contains(&b'\n');
        }
        if self.splits_at_returns {
            self.decoded.retain_mut(|byte| {
                let is_second_half = std::mem::replace(&mut self.is_after_return, *byte == b'\r') && *byte == b'\n';
                if *byte == b'\r' {
                    *byte = b'\n';
                }
                !is_second_half
            });
        }
        Ok(has_ended)
    }

    fn transcode(&mut self, unit: fn([u8; 2]) -> u16, has_ended: bool) {
        let mut whole = self.undecoded.len() & !1;
        let last = self.undecoded[..whole].last_chunk().copied().map(unit);
        // The first half of a surrogate pair waits for the second.
        if !has_ended && last.is_some_and(|last| (0xd800..0xdc00).contains(&last)) {
            whole -= 2;
        }
        let mut text = String::from_utf16_lossy(&units(&self.undecoded[..whole], unit).collect::<Vec<_>>());
        self.undecoded.drain(..whole);
        if has_ended && self.undecoded.pop().is_some() {
            text.push(char::REPLACEMENT_CHARACTER);
        }
        self.decoded = text.into_bytes();
    }
}

pub(crate) fn has_first_line(start: &[u8]) -> bool {
    if let Ok(Some((Encoding::Utf16(unit), _))) = Encoding::declared(start) {
        return units(start, unit).any(|unit| unit == u16::from(b'\n'));
    }
    match start {
        // This may be the first half of a line feed in UTF-16.
        [1..0x80, 0, .., 0, b'\n'] | [1..0x80, 0, b'\n'] if !start.len().is_multiple_of(2) => {
            start[..start.len() - 1].contains(&b'\n')
        }
        _ => start.contains(&b'\n'),
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.decoded.len() && !self.refill()? {}
        Ok(&self.decoded[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Hands out so many bytes at a time.
    pub struct Trickle<'b>(pub &'b [u8], pub usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            (&mut self.0).take(self.1 as u64).read(buffer)
        }
    }

    /// `text` in each encoding, with and without a byte-order mark.
    pub fn encodings(text: &str) -> impl Iterator<Item = Vec<u8>> {
        [text.to_owned(), format!("\u{feff}{text}")].into_iter().flat_map(|marked| {
            let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
            [wide(u16::to_le_bytes), wide(u16::to_be_bytes), marked.into_bytes()]
        })
    }

    #[test]
    fn a_stream_reads_the_same_however_it_is_cut() {
        let text = "name\r\nZoë 𝄞 上\n\nlast";
        for bytes in encodings(text) {
            assert_eq!(decode(bytes.clone()).unwrap(), text);
            for size in 1..=bytes.len() {
                assert_eq!(
                    io::read_to_string(Decoder::new(Trickle(&bytes, size))).unwrap(),
                    text,
                    "{bytes:?} by {size}"
                );
            }
        }
    }
}
