//! The framing of messages. `lsp_server`'s own gives up at the first one that it cannot read, and this goes on.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Weak};

use lsp_server::{ErrorCode, Notification, Request, RequestId};
use serde_json::Value;

use super::{Event, error, uris};

const LONGEST_HEADER: u64 = 1 << 16;

pub(super) fn write(output: &mut impl Write, mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    output.flush()
}

/// Passes messages on until the input ends. A cancellation takes effect here, while its request may be under way.
pub(super) fn read_all(input: impl Read, events: &Sender<Event>) {
    let (mut input, mut open) = (BufReader::new(input), HashMap::<RequestId, Weak<AtomicBool>>::new());
    while let Some(body) = read_body(&mut input) {
        let Some(event) = event(&body) else { continue };
        match &event {
            Event::Request(request, flag) => {
                if open.len() == open.capacity() {
                    open.retain(|_, flag| flag.strong_count() > 0);
                }
                open.insert(request.id.clone(), Arc::downgrade(flag));
            }
            Event::Notification(it) if let Some(flag) = cancelled(it).and_then(|id| open.remove(&id)?.upgrade()) => {
                flag.store(true, Ordering::Relaxed);
            }
            _ => {}
        }
        _ = events.send(event);
    }
    _ = events.send(Event::EndOfInput);
}

/// The request that `notification` cancels, if it is a cancellation.
pub(super) fn cancelled(notification: &Notification) -> Option<RequestId> {
    let id = notification.params.get("id").filter(|_| notification.method == "$/cancelRequest")?;
    serde_json::from_value(id.clone()).ok()
}

/// Skips whatever comes before the next header with a length, so that a wrong length costs only one message.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, digits)) = line.rsplit_once("content-length:") {
            length = digits.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            return input
                .take(length)
                .read_to_end(&mut body)
                .ok()
                .filter(|count| *count as u64 == length)
                .map(|_| body);
        }
    }
}

/// Gives nothing for a response, since the server waits for none.
fn event(body: &[u8]) -> Option<Event> {
    // An editor sends what its buffer holds, and a lost edit would leave the two out of step for good.
    let text = String::from_utf8_lossy(body);
    let mut message =
        match serde_json::from_str(&text).or_else(|_| serde_json::from_str(&without_lone_surrogates(&text))) {
            Ok(Value::Object(message)) => message,
            Ok(_) => {
                return Some(Event::Malformed(Value::Null, error(ErrorCode::InvalidRequest, "a message is an object")));
            }
            Err(cause) => return Some(Event::Malformed(Value::Null, error(ErrorCode::ParseError, cause.to_string()))),
        };
    let mut params = message.remove("params").unwrap_or_default();
    uris::escape_within(&mut params);
    Some(match (message.remove("method"), message.remove("id")) {
        (Some(Value::String(method)), None) => Event::Notification(Notification { method, params }),
        (Some(Value::String(method)), Some(id)) => match serde_json::from_value(id.clone()) {
            Ok(id) => Event::Request(Request { id, method, params }, Arc::default()),
            Err(_) => {
                Event::Malformed(id, error(ErrorCode::InvalidRequest, "an id is a string or an integer of 32 bits"))
            }
        },
        (None, _) if message.contains_key("result") || message.contains_key("error") => return None,
        (_, id) => {
            Event::Malformed(id.unwrap_or_default(), error(ErrorCode::InvalidRequest, "the message has no method"))
        }
    })
}

/// `json` with U+FFFD for each escape of half a character. That is one unit of UTF-16 too, so no position moves.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(backslash) = rest.find('\\') {
        mended += &rest[..backslash];
        rest = &rest[backslash..];
        let (length, is_lone) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, false),
            (Some(0xd800..0xe000), _) => (6, true),
            _ => (rest.ceil_char_boundary(2), false),
        };
        mended += if is_lone { "\\ufffd" } else { &rest[..length] };
        rest = &rest[length..];
    }
    mended + rest
}
