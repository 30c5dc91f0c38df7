//! Between URIs and paths. Clients escape one path in different ways, so only paths are ever compared.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, percent_encode, utf8_percent_encode};
use serde_json::Value;

use crate::analysis::normalised;

const IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// No URI may have these, but some clients leave them as they are.
const FORBIDDEN: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Makes each URI within `params` one that `lsp_types` accepts.
pub(super) fn escape_within(params: &mut Value) {
    match params {
        Value::Array(items) => items.iter_mut().for_each(escape_within),
        Value::Object(fields) => fields.iter_mut().for_each(|(name, value)| match value {
            Value::String(uri) if matches!(&**name, "uri" | "rootUri") => {
                *uri = utf8_percent_encode(uri, FORBIDDEN).to_string();
            }
            _ => escape_within(value),
        }),
        _ => {}
    }
}

/// A document that is no file, such as a new one without a name, gets a path at which there is none.
pub(super) fn path(uri: &Uri) -> PathBuf {
    if !uri.scheme().is_some_and(|scheme| scheme.eq_lowercase("file")) {
        let name = utf8_percent_encode(uri.as_str(), NON_ALPHANUMERIC).to_string();
        return Path::new("/dev/null").join(name);
    }
    let bytes: Vec<u8> = percent_decode_str(uri.path().as_str()).collect();
    #[cfg(unix)]
    let path = PathBuf::from(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes));
    #[cfg(not(unix))]
    let path = PathBuf::from(String::from_utf8_lossy(&bytes).trim_start_matches('/'));
    normalised(&path)
}

pub(super) fn uri(path: &Path) -> Option<Uri> {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let bytes: Vec<u8> = bytes.map(|&byte| if byte == std::path::MAIN_SEPARATOR as u8 { b'/' } else { byte }).collect();
    format!("file:///{}", percent_encode(bytes.strip_prefix(b"/").unwrap_or(&bytes), IN_PATHS)).parse().ok()
}
