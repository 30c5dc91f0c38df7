//! The language server. Messages of the protocol go in, and the answers of [`crate::analysis`] come out.
//!
//! One thread reads messages, one tries laws, and the caller's does the rest. That one takes all the messages that
//! have come before it checks anything, so a burst of edits costs one check. An analysis is kept until a file that
//! it read has changed, and is then dropped whole, so nothing grows with the number of edits.

mod capabilities;
mod convert;
mod documents;
mod laws;
mod library;
mod markdown;
mod notifications;
mod positions;
mod publishing;
mod requests;
mod snapshot;
mod transport;
mod uris;

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response, ResponseError};
use serde_json::Value;

use self::capabilities::Client;
use self::documents::Documents;
use self::laws::{LawThread, Ticket};
use crate::analysis::{Examine, Verdicts};

/// How often the disk is looked at for a client that does not report changes to files.
const POLL: Duration = Duration::from_secs(1);

/// What the server needs of the program that it runs in.
pub struct Host {
    pub version: &'static str,
    /// Each module of the library, with its source.
    pub library: &'static [(&'static str, &'static str)],
    pub examine: Examine,
}

enum Event {
    /// The flag is set once the client has cancelled the request.
    Request(Request, Arc<AtomicBool>),
    Notification(Notification),
    /// The id as far as it could be read, and what is wrong with the message.
    Malformed(Value, ResponseError),
    Verdicts(Weak<Ticket>, Verdicts),
    EndOfInput,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

struct Server {
    host: Host,
    phase: Phase,
    client: Client,
    documents: Documents,
    /// What the client was last told of each file that has errors or warnings.
    published: HashMap<PathBuf, Vec<lsp_types::Diagnostic>>,
    /// Whether `published` may differ from what is known.
    has_news: bool,
    laws: LawThread,
    /// The messages that are yet to be written.
    outbox: Vec<Value>,
    requests_sent: i32,
}

/// Serves one client until it exits or goes away. Says whether it had asked the server to shut down first.
pub fn serve(host: Host, input: impl Read + Send + 'static, mut output: impl Write) -> io::Result<bool> {
    let (sender, events) = mpsc::channel();
    let mut server = Server {
        phase: Phase::Starting,
        client: Client::default(),
        documents: Documents::new(host.library),
        published: HashMap::new(),
        has_news: false,
        laws: LawThread::start(host.examine, sender.clone())?,
        outbox: Vec::new(),
        requests_sent: 0,
        host,
    };
    std::thread::Builder::new().name("input".into()).spawn(move || transport::read_all(input, &sender))?;
    while server.step(&events) {
        server.outbox.drain(..).try_for_each(|message| transport::write(&mut output, message))?;
    }
    Ok(server.phase == Phase::ShutDown)
}

fn error(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

impl Server {
    /// Does one piece of work, or waits for one. Says whether to go on.
    fn step(&mut self, events: &Receiver<Event>) -> bool {
        let event = match events.try_recv() {
            Ok(event) => Ok(event),
            Err(_) if self.phase == Phase::Running && self.catch_up() => return true,
            Err(_) if self.client.watches_files => events.recv().map_err(RecvTimeoutError::from),
            Err(_) => events.recv_timeout(POLL),
        };
        match event {
            Ok(Event::Request(request, cancelled)) => self.request(request, &|| cancelled.load(Ordering::Relaxed)),
            Ok(Event::Notification(notification)) if notification.method == "exit" => return false,
            Ok(Event::Notification(notification)) if self.phase == Phase::Running => self.notification(notification),
            Ok(Event::Malformed(id, error)) => self.outbox.push(serde_json::json!({ "id": id, "error": error })),
            Ok(Event::Verdicts(ticket, verdicts)) => self.receive_verdicts(&ticket, verdicts),
            Ok(Event::EndOfInput) | Err(RecvTimeoutError::Disconnected) => return false,
            Ok(Event::Notification(_)) | Err(RecvTimeoutError::Timeout) => {}
        }
        true
    }

    fn request(&mut self, Request { id, method, params }: Request, is_cancelled: &dyn Fn() -> bool) {
        let cancelled = || error(ErrorCode::RequestCanceled, "the request was cancelled");
        let result = match (self.phase, &*method) {
            (Phase::Starting, "initialize") => self.initialize(params),
            (Phase::Starting, _) => Err(error(ErrorCode::ServerNotInitialized, "`initialize` has to come first")),
            (Phase::Running, "initialize") => {
                Err(error(ErrorCode::InvalidRequest, "the server is already initialised"))
            }
            (Phase::Running, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.abandon_lenses(|_| true, ErrorCode::RequestCanceled);
                Ok(Value::Null)
            }
            (Phase::Running, _) if is_cancelled() => Err(cancelled()),
            (Phase::Running, "textDocument/codeLens") => match self.await_lenses(id.clone(), params) {
                Ok(()) => return,
                Err(error) => Err(error),
            },
            // A search that was cancelled on the way has found only some of what there is.
            (Phase::Running, _) => self
                .answer(&method, params, is_cancelled)
                .and_then(|it| if is_cancelled() { Err(cancelled()) } else { Ok(it) }),
            (Phase::ShutDown, _) => Err(error(ErrorCode::InvalidRequest, "the server has been shut down")),
        };
        self.respond(id, result);
    }

    fn send(&mut self, message: Message) {
        self.outbox.extend(serde_json::to_value(message));
    }

    fn respond(&mut self, id: RequestId, response_result: Result<Value, ResponseError>) {
        self.send(Response { id, response_result }.into());
    }

    fn notify<N: lsp_types::notification::Notification>(&mut self, params: N::Params) {
        self.send(Notification::new(N::METHOD.into(), params).into());
    }

    /// Sends a request whose answer does not matter.
    fn ask<R: lsp_types::request::Request>(&mut self, params: R::Params) {
        self.requests_sent = self.requests_sent.wrapping_add(1);
        self.send(Request::new(self.requests_sent.into(), R::METHOD.into(), params).into());
    }
}
