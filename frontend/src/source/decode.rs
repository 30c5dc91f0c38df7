//! Bytes to text, however an editor saved them.

use hefty_bytecode::{Encoding, Utf32};

use crate::limits::MAX_SOURCE_BYTES;

/// Text that could be read only in part.
#[derive(Debug)]
pub struct Undecodable {
    /// What there is, with a replacement character for each fault.
    pub text: String,
    /// The offset in `text` of the first fault.
    pub offset: usize,
    pub complaint: String,
    pub help: String,
}

/// Reads UTF-8 and UTF-16, drops a byte-order mark, and ends every line in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    if bytes.len() > MAX_SOURCE_BYTES {
        let complaint = format!("the file is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(Undecodable { text: String::new(), offset: 0, complaint, help: "split it into modules".into() });
    }
    let declared = Encoding::declared(bytes).map_err(|Utf32| faulty("", "", "the file is in UTF-32".into()))?;
    match declared.unwrap_or((guessed(bytes), 0)) {
        (Encoding::Utf8, mark) => utf8(&bytes[mark..]),
        (Encoding::Utf16(unit), mark) => utf16(&bytes[mark..], unit),
    }
}

/// Without a mark, UTF-16 shows in the zero half of its first character, which in a program is ASCII.
fn guessed(bytes: &[u8]) -> Encoding {
    match bytes {
        [1..0x80, 0, ..] if bytes.len().is_multiple_of(2) => Encoding::Utf16(u16::from_le_bytes),
        [0, 1..0x80, ..] if bytes.len().is_multiple_of(2) => Encoding::Utf16(u16::from_be_bytes),
        _ => Encoding::Utf8,
    }
}

fn faulty(before: &str, from_fault: &str, complaint: String) -> Undecodable {
    let before = with_plain_line_ends(before);
    let text = before.clone() + &with_plain_line_ends(from_fault);
    Undecodable { text, offset: before.len(), complaint, help: "save the file again with the encoding UTF-8".into() }
}

fn utf8(bytes: &[u8]) -> Result<String, Undecodable> {
    std::str::from_utf8(bytes).map(with_plain_line_ends).map_err(|error| {
        let (good, bad) = bytes.split_at(error.valid_up_to());
        let complaint = format!("the byte 0x{:02X} is not valid UTF-8", bad[0]);
        faulty(&String::from_utf8_lossy(good), &String::from_utf8_lossy(bad), complaint)
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd.is_empty() => Ok(with_plain_line_ends(&text)),
        _ => {
            let good: String = char::decode_utf16(units.iter().copied()).map_while(Result::ok).collect();
            let all = String::from_utf16_lossy(&units);
            Err(faulty(&good, &all[good.len()..], "the file looks like UTF-16, but is broken here".into()))
        }
    }
}

fn with_plain_line_ends(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}
