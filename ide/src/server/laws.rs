//! Tries laws on a thread of its own, which checks the program again for itself and so shares nothing.

use std::io;
use std::path::Path;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, RequestId, ResponseError};
use lsp_types::CodeLensParams;
use lsp_types::request::CodeLensRefresh;
use serde_json::{Value, json};

use super::convert::Converter;
use super::documents::Document;
use super::requests::parsed;
use super::snapshot::Snapshot;
use super::{Event, Server, error, uris};
use crate::analysis::{Analysed, Examine, Lens, Origin, Verdicts};

/// A trial starts only once the text has stood still for so long.
const PAUSE: Duration = Duration::from_millis(200);
/// The prover and the search recurse as deeply as they do on a main thread.
const STACK_BYTES: usize = 8 << 20;

pub(super) enum Trial {
    NotStarted,
    Running(Arc<Ticket>),
    Done(Vec<Lens>),
}

/// What to try. Only the analysis holds it strongly, so dropping that calls the trial off.
pub(super) struct Ticket {
    snapshot: Arc<Snapshot>,
    origin: Origin,
    not_before: Instant,
}

pub(super) struct LawThread(Sender<Weak<Ticket>>);

impl LawThread {
    pub fn start(examine: Examine, events: Sender<Event>) -> io::Result<Self> {
        let (sender, tickets) = mpsc::channel();
        std::thread::Builder::new().name("laws".into()).stack_size(STACK_BYTES).spawn(move || {
            for ticket in tickets {
                if let Some(verdicts) = try_laws(&ticket, examine) {
                    _ = events.send(Event::Verdicts(ticket, verdicts));
                }
            }
        })?;
        Ok(Self(sender))
    }
}

fn try_laws(ticket: &Weak<Ticket>, examine: Examine) -> Option<Verdicts> {
    let not_before = ticket.upgrade()?.not_before;
    std::thread::sleep(not_before.saturating_duration_since(Instant::now()));
    let (snapshot, origin) = ticket.upgrade().map(|it| (Arc::clone(&it.snapshot), it.origin.clone()))?;
    let is_wanted = || ticket.strong_count() > 0;
    Some(
        Analysed::new(snapshot, &origin)
            .map(|mut it| it.query(|it| it.verdicts(examine, &is_wanted)))
            .unwrap_or_default(),
    )
}

impl Server {
    /// A request for lenses is answered when the verdicts are in, and others are answered meanwhile.
    pub(super) fn await_lenses(&mut self, id: RequestId, params: Value) -> Result<(), ResponseError> {
        let path = uris::path(&parsed::<CodeLensParams>(params)?.text_document.uri);
        self.documents.forget_outdated();
        self.bring_up_to_date(&path);
        match self.documents.open.get_mut(&path).map(|document| document.awaiting_lenses.replace(id.clone())) {
            Some(Some(older)) => {
                self.respond(older, Err(error(ErrorCode::ContentModified, "a later request has taken its place")))
            }
            Some(None) => {}
            None => self.respond(id, Ok(Value::Null)),
        }
        self.advance_trial(&path);
        Ok(())
    }

    /// Ends the waiting requests for lenses of the documents that are meant.
    pub(super) fn abandon_lenses(&mut self, is_meant: impl Fn(&Document) -> bool, code: ErrorCode) {
        let meant = self.documents.open.values_mut().filter(|document| is_meant(document));
        for id in meant.filter_map(|document| document.awaiting_lenses.take()).collect::<Vec<_>>() {
            self.respond(id, Err(error(code, "the lenses are no longer wanted")));
        }
    }

    /// Starts the trial of a document's laws if anything depends on it, and answers for its lenses once they are known.
    pub(super) fn advance_trial(&mut self, path: &Path) {
        let origin = self.documents.library.origin(path);
        let Some(Document { checked: Some(checked), awaiting_lenses, .. }) = self.documents.open.get_mut(path) else {
            return;
        };
        if matches!(checked.trial, Trial::NotStarted)
            && (awaiting_lenses.is_some() || checked.analysed.query(|it| it.has_claims()))
        {
            checked.trial = if checked.analysed.query(|it| it.has_laws_to_try()) {
                let snapshot = Arc::clone(&checked.snapshot);
                let ticket = Arc::new(Ticket { snapshot, origin, not_before: Instant::now() + PAUSE });
                _ = self.laws.0.send(Arc::downgrade(&ticket));
                Trial::Running(ticket)
            } else {
                Trial::Done(checked.analysed.query(|it| it.verdicts(self.host.examine, &|| true)).lenses)
            };
        }
        if let Trial::Done(lenses) = &checked.trial
            && let Some(id) = awaiting_lenses.take()
        {
            let (lenses, mut converter) = (lenses.clone(), Converter::new(&self.documents, &self.client));
            let lenses: Vec<_> = lenses.into_iter().map(|lens| converter.lens(lens)).collect();
            self.respond(id, Ok(json!(lenses)));
        }
    }

    pub(super) fn receive_verdicts(&mut self, ticket: &Weak<Ticket>, verdicts: Verdicts) {
        let is_its = |trial: &Trial| matches!(trial, Trial::Running(own) if Arc::as_ptr(own) == ticket.as_ptr());
        let found = self.documents.open.iter_mut().find_map(|(path, document)| {
            let checked = document.checked.as_mut().filter(|checked| is_its(&checked.trial))?;
            Some((path.clone(), checked, document.awaiting_lenses.is_some()))
        });
        let Some((path, checked, is_awaited)) = found else { return };
        checked.problems.extend(verdicts.problems);
        (checked.trial, self.has_news) = (Trial::Done(verdicts.lenses), true);
        self.advance_trial(&path);
        if !is_awaited && self.client.refreshes_lenses {
            self.ask::<CodeLensRefresh>(());
        }
    }
}
