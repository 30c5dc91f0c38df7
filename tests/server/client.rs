//! One end of the protocol, on the pipes of a real `hefty lsp`. The benchmark uses it too.
#![allow(dead_code)]

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

/// A server that has said nothing for so long never will.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub child: Child,
    input: ChildStdin,
    output: Receiver<Value>,
    /// What has come and was not yet asked for.
    pub unread: VecDeque<Value>,
    last_id: i64,
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|count| *count > 0)?;
    }
    let length = header.trim().strip_prefix("Content-Length: ").expect("only messages are written");
    let message: Value = serde_json::from_reader(output.take(length.parse().unwrap())).expect("a message is JSON");
    assert_eq!(message["jsonrpc"], "2.0");
    Some(message)
}

pub fn framed(body: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

impl Client {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let (input, mut pipe) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (sender, output) = channel();
        std::thread::spawn(move || std::iter::from_fn(|| read_message(&mut pipe)).try_for_each(|it| sender.send(it)));
        Self { child, input, output, unread: VecDeque::new(), last_id: 0 }
    }

    /// Gives the server's capabilities.
    pub fn initialize(&mut self, params: Value) -> Value {
        let result = self.request("initialize", params)["result"]["capabilities"].take();
        self.notify("initialized", json!({}));
        result
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.input.write_all(bytes).expect("the server is there");
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.write(&framed(json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string().as_bytes()));
    }

    /// Sends a request, and gives its id.
    pub fn send(&mut self, method: &str, params: Value) -> i64 {
        self.last_id += 1;
        let message = json!({ "jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params });
        self.write(&framed(message.to_string().as_bytes()));
        self.last_id
    }

    /// The first message that is wanted, whether it has come already or is yet to.
    #[track_caller]
    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.unread.iter().position(&is_wanted) {
            return self.unread.remove(index).unwrap();
        }
        loop {
            match self.output.recv_timeout(PATIENCE) {
                Ok(message) if is_wanted(&message) => return message,
                Ok(message) => self.unread.push_back(message),
                Err(cause) => panic!("{cause}, after {:#?}", self.unread),
            }
        }
    }

    #[track_caller]
    pub fn response(&mut self, id: i64) -> Value {
        self.receive(|message| message["id"] == id && message["method"].is_null())
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params);
        self.response(id)
    }

    /// The parameters of the next diagnostics for `uri`.
    #[track_caller]
    pub fn published(&mut self, uri: &str) -> Value {
        self.receive(|it| it["method"] == "textDocument/publishDiagnostics" && it["params"]["uri"] == uri)["params"]
            .take()
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        let document = json!({ "uri": uri, "languageId": "hefty", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn change(&mut self, uri: &str, version: i64, changes: Value) {
        let document = json!({ "uri": uri, "version": version });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
