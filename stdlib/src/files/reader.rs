//! Reads a file as text, a line or a piece at a time. It decodes as [`crate::decode::decode`] does a whole file.

use std::io::{self, Read};

use hefty_bytecode::Encoding;

use crate::decode::{INVALID, SAMPLE, encoding_of, has_first_line, units};

/// A piece becomes many small objects at once, which should fit the young generation many times over.
const CHUNK: usize = 16 << 10;

pub(crate) struct Reader<R> {
    source: R,
    /// That of a regular file. Anything else is a stream, which may make a reader wait.
    length: Option<u64>,
    /// Known once the start of the file has come.
    encoding: Option<Encoding>,
    /// Whether the start has no line feed, so that carriage returns end the lines.
    splits_at_returns: bool,
    /// The start of the file, part of a character, or what is not valid.
    undecoded: Vec<u8>,
    decoded: String,
    /// How much of `decoded` has been handed out.
    consumed: usize,
    /// How many lines have ended in all that has been decoded.
    lines: usize,
    has_ended: bool,
    /// Whether what follows `decoded` is not valid.
    is_broken: bool,
}

impl<R: Read> Reader<R> {
    pub fn new(source: R, length: Option<u64>) -> Self {
        let (encoding, undecoded, decoded, consumed, lines) = Default::default();
        let [splits_at_returns, has_ended, is_broken] = [false; 3];
        Self { source, length, encoding, splits_at_returns, undecoded, decoded, consumed, lines, has_ended, is_broken }
    }

    /// The next text, of which there is at least a character.
    pub fn piece(&mut self) -> io::Result<Option<&str>> {
        while self.consumed == self.decoded.len() {
            if !self.refill()? {
                return Ok(None);
            }
        }
        let start = std::mem::replace(&mut self.consumed, self.decoded.len());
        Ok(Some(&self.decoded[start..]))
    }

    /// The next line without its ending. `allow` is asked about its length so far, each time that it grows.
    pub fn line(&mut self, allow: impl Fn(usize) -> io::Result<()>) -> io::Result<Option<&str>> {
        let mut searched = 0;
        let (length, ending) = loop {
            let rest = &self.decoded.as_bytes()[self.consumed..];
            let distance = match self.splits_at_returns {
                true => memchr::memchr2(b'\r', b'\n', &rest[searched..]),
                false => memchr::memchr(b'\n', &rest[searched..]),
            };
            searched = distance.map_or(rest.len(), |distance| searched + distance);
            match rest[searched..] {
                [b'\r', b'\n', ..] => break (searched, 2),
                // A line feed may follow.
                [b'\r'] if !self.has_ended && !self.is_broken => {}
                [_, ..] => break (searched, 1),
                [] => {}
            }
            allow(searched)?;
            if !self.refill()? {
                break (searched, 0);
            }
        };
        let line = &self.decoded[self.consumed..][..length];
        self.consumed += length + ending;
        Ok((length + ending > 0).then(|| line.strip_suffix('\r').unwrap_or(line)))
    }

    fn read_chunk(&mut self) -> io::Result<()> {
        let mut chunk = [0; CHUNK];
        // The sample that decides how a file is read must not depend on how its bytes arrive.
        let wanted = if self.encoding.is_none() { CHUNK.min(SAMPLE - self.undecoded.len()) } else { CHUNK };
        let count = loop {
            match self.source.read(&mut chunk[..wanted]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read?,
            }
        };
        self.undecoded.extend_from_slice(&chunk[..count]);
        self.has_ended = count == 0;
        Ok(())
    }

    fn read_start(&mut self) -> io::Result<Encoding> {
        let is_enough =
            |it: &Self| it.undecoded.len() >= SAMPLE || it.length.is_none() && has_first_line(&it.undecoded);
        while !self.has_ended && !is_enough(self) {
            self.read_chunk()?;
        }
        let length = if self.has_ended { Some(self.undecoded.len() as u64) } else { self.length };
        let (encoding, mark) = encoding_of(&self.undecoded, length.is_none_or(|it| it.is_multiple_of(2)))?;
        self.undecoded.drain(..mark);
        Ok(encoding)
    }

    /// Decodes some more, unless the file has ended.
    fn refill(&mut self) -> io::Result<bool> {
        if self.is_broken {
            return Err(io::Error::other(format!("{INVALID}, on line {}", self.lines + 1)));
        }
        let encoding = match self.encoding {
            Some(_) if self.has_ended => return Ok(false),
            Some(encoding) => self.read_chunk().map(|()| encoding)?,
            None => self.read_start()?,
        };
        self.decoded.drain(..std::mem::take(&mut self.consumed));
        let before = self.decoded.len();
        let (taken, is_broken) = decode_start(encoding, &self.undecoded, &mut self.decoded);
        self.undecoded.drain(..taken);
        self.is_broken = is_broken || self.has_ended && !self.undecoded.is_empty();
        if self.encoding.replace(encoding).is_none() {
            self.splits_at_returns = self.decoded.contains('\r') && !self.decoded.contains('\n');
        }
        let line_end = if self.splits_at_returns { b'\r' } else { b'\n' };
        self.lines += memchr::memchr_iter(line_end, &self.decoded.as_bytes()[before..]).count();
        Ok(true)
    }
}

/// Adds the whole, valid characters at the start of `bytes` to `text`. Gives their length in `bytes`, and whether
/// what follows is wrong for certain, and not just incomplete.
fn decode_start(encoding: Encoding, bytes: &[u8], text: &mut String) -> (usize, bool) {
    let Encoding::Utf16(unit) = encoding else {
        let (valid, is_broken) = match str::from_utf8(bytes) {
            Ok(all) => (all, false),
            Err(error) => (bytes.utf8_chunks().next().map_or("", |it| it.valid()), error.error_len().is_some()),
        };
        text.push_str(valid);
        return (valid.len(), is_broken);
    };
    let mut taken = 0;
    for character in char::decode_utf16(units(bytes, unit)).map_while(Result::ok) {
        text.push(character);
        taken += 2 * character.len_utf16();
    }
    // No character has more than four bytes.
    (taken, bytes.len() - taken >= 4)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::decode;
    use crate::decode::tests::{Trickle, encodings};

    fn lines(bytes: &[u8], size: usize) -> Vec<Result<String, String>> {
        let (mut reader, mut lines) = (Reader::new(Trickle(bytes, size), None), Vec::new());
        while let Some(line) = reader.line(|_| Ok(())).transpose().filter(|_| lines.last().is_none_or(Result::is_ok)) {
            lines.push(line.map(str::to_owned).map_err(|error| error.to_string()));
        }
        lines
    }

    #[test]
    fn a_file_reads_the_same_however_it_is_cut() {
        let text = "name\r\nZoë 𝄞 上\rb\n\nlast";
        for bytes in encodings(text) {
            for size in 1..=bytes.len() {
                assert_eq!(lines(&bytes, size), ["name", "Zoë 𝄞 上\rb", "", "last"].map(|it| Ok(it.to_owned())));
                let (mut reader, mut all) =
                    (Reader::new(Trickle(&bytes, size), Some(bytes.len() as u64)), String::new());
                while let Some(piece) = reader.piece().unwrap() {
                    all += piece;
                }
                assert_eq!(all, text);
            }
        }
    }

    #[test]
    fn carriage_returns_end_the_lines_of_a_file_that_starts_without_line_feeds() {
        let text = "a\r".repeat(SAMPLE / 2) + "b\r\nc\n\rd\r";
        for size in [1, 2, 3, 1000] {
            assert_eq!(
                lines(text.as_bytes(), size)[SAMPLE / 2 - 1..],
                ["a", "b", "c", "", "d"].map(|it| Ok(it.to_owned()))
            );
        }
    }

    #[test]
    fn what_is_not_valid_is_an_error_after_the_lines_before_it() {
        let wide = |units: &[u16]| {
            Vec::from_iter([0xfeff, 0x61, 0xa, 0x62].iter().chain(units).flat_map(|it| it.to_le_bytes()))
        };
        let odd = [wide(&[]), vec![0x63]].concat();
        let narrow = [&b"a\nb\xffc\n"[..], b"a\nb\xe4\xb8", b"a\nb\xe4\xb8\n", b"a\rb\xff"].map(<[u8]>::to_vec);
        for bytes in narrow.into_iter().chain([wide(&[0xd834]), wide(&[0xd834, 0xa]), wide(&[0xdd1e, 0xa]), odd]) {
            assert!(decode(bytes.clone()).is_err());
            for size in 1..=bytes.len() {
                assert_eq!(lines(&bytes, size), [Ok("a".into()), Err(format!("{INVALID}, on line 2"))], "{bytes:?}");
            }
        }
    }
}
