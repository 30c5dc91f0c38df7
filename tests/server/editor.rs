//! What a person does in an editor. A `$` in a text is the cursor, and is not part of it.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::client::Client;
use crate::support::Folder;

pub struct Editor {
    pub client: Client,
    pub folder: Folder,
    /// The text of each open document, by its URI.
    pub texts: BTreeMap<String, String>,
    /// The document that was last opened or typed in, and the cursor there.
    pub uri: String,
    pub cursor: Value,
    versions: BTreeMap<String, i64>,
}

/// The position of a byte of `text`, in UTF-16.
pub fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() })
}

/// The byte of `text` at `position`, which must be one that it has.
#[track_caller]
pub fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units =
        text[start..].char_indices().flat_map(|(index, it)| vec![start + index; it.len_utf16()]).chain([text.len()]);
    let found = units.nth(column);
    found
        .filter(|found| self::position(text, *found) == *position)
        .unwrap_or_else(|| panic!("{position} is not in {text}"))
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap_or_else(|| panic!("{list} is no list"))
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

/// `text` after some `TextEdit`s.
pub fn edited(text: &str, edits: &Value) -> String {
    let ends = |edit: &Value| ["start", "end"].map(|end| offset(text, &edit["range"][end]));
    let (mut edits, mut edited) = (Vec::from_iter(items(edits)), text.to_owned());
    edits.sort_by_key(|edit| ends(edit));
    for edit in edits.into_iter().rev() {
        edited.replace_range(ends(edit)[0]..ends(edit)[1], edit["newText"].as_str().unwrap());
    }
    edited
}

impl Editor {
    pub fn with_capabilities(folder: Folder, capabilities: Value) -> Self {
        let mut command = folder.command(&["lsp"]);
        command.env("XDG_CACHE_HOME", folder.path().join(".cache"));
        let mut client = Client::start(command);
        client.initialize(
            json!({ "rootUri": format!("file://{}", folder.path().display()), "capabilities": capabilities }),
        );
        Self {
            client,
            folder,
            texts: BTreeMap::new(),
            uri: String::new(),
            cursor: Value::Null,
            versions: BTreeMap::new(),
        }
    }

    pub fn new(folder: Folder) -> Self {
        Self::with_capabilities(folder, json!({}))
    }

    /// An editor with one document, which is not on the disk.
    pub fn on(marked: &str) -> Self {
        let mut editor = Self::new(Folder::new());
        editor.put("main.hft", marked);
        editor
    }

    pub fn uri_of(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().display())
    }

    /// Gives the document `name` this text, and opens it if need be.
    pub fn put(&mut self, name: &str, marked: &str) -> &mut Self {
        let text = marked.replacen('$', "", 1);
        (self.uri, self.cursor) = (self.uri_of(name), position(&text, marked.find('$').unwrap_or(0)));
        self.client.unread.retain(|message| message["params"]["uri"] != self.uri);
        let version = *self.versions.entry(self.uri.clone()).and_modify(|version| *version += 1).or_default();
        match self.texts.insert(self.uri.clone(), text.clone()) {
            None => self.client.open(&self.uri, &text),
            Some(_) => self.client.change(&self.uri, version, json!([{ "text": text }])),
        }
        self
    }

    pub fn type_in(&mut self, marked: &str) -> &mut Self {
        self.put("main.hft", marked)
    }

    /// Parameters that serve for any request at the cursor.
    pub fn params(&self, more: Value) -> Value {
        let range = json!({ "start": self.cursor, "end": self.cursor });
        let mut params = json!({ "textDocument": { "uri": self.uri }, "position": self.cursor, "range": range });
        params.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
        params
    }

    /// The result of a request about the document, or the message of its error.
    #[track_caller]
    pub fn try_ask(&mut self, method: &str, more: Value) -> Result<Value, String> {
        let response = self.client.request(&format!("textDocument/{method}"), self.params(more));
        response.get("result").cloned().ok_or_else(|| text(&response["error"]["message"]))
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, more: Value) -> Value {
        self.try_ask(method, more).unwrap()
    }

    pub fn text_of(&self, uri: &str) -> String {
        self.texts.get(uri).cloned().unwrap_or_else(|| std::fs::read_to_string(&uri["file://".len()..]).unwrap())
    }

    /// The text that `range` covers in the file at `uri`.
    pub fn covered(&self, uri: &str, range: &Value) -> String {
        let text = self.text_of(uri);
        text[offset(&text, &range["start"])..offset(&text, &range["end"])].to_owned()
    }

    /// Each `Location` as its file, its line from one, and its text.
    pub fn places(&mut self, method: &str, more: Value) -> Vec<String> {
        let shown = |editor: &Self, it: &Value| {
            let (uri, line) = (text(&it["uri"]), it["range"]["start"]["line"].as_u64().unwrap() + 1);
            format!("{}:{line} {}", uri.rsplit('/').next().unwrap(), editor.covered(&uri, &it["range"]))
        };
        items(&self.ask(method, more)).iter().map(|it| shown(self, it)).collect()
    }

    /// The first line of each of the next diagnostics for the file `name`, after its line from one.
    #[track_caller]
    pub fn errors_in(&mut self, name: &str) -> Vec<String> {
        let uri = self.uri_of(name);
        let mut published = self.client.published(&uri);
        while self.versions.get(&uri).is_some_and(|version| published["version"] != *version) {
            published = self.client.published(&uri);
        }
        let shown = |it: &Value| {
            format!(
                "{}: {}",
                it["range"]["start"]["line"].as_u64().unwrap() + 1,
                text(&it["message"]).lines().next().unwrap()
            )
        };
        items(&published["diagnostics"]).iter().map(shown).collect()
    }

    #[track_caller]
    pub fn errors(&mut self) -> Vec<String> {
        self.errors_in("main.hft")
    }

    pub fn hover(&mut self) -> String {
        text(&self.ask("hover", Value::Null)["contents"]["value"]).replace("```hefty\n", "").replace("\n```", "")
    }

    /// The labels of the completions, the most likely first.
    pub fn completions(&mut self) -> Vec<String> {
        let mut all = items(&self.ask("completion", Value::Null)).to_vec();
        all.sort_by_key(|item| text(&item["sortText"]));
        all.iter().map(|item| text(&item["label"])).collect()
    }

    pub fn whole_range(&self) -> Value {
        let text = &self.texts[&self.uri];
        json!({ "range": { "start": position(text, 0), "end": position(text, text.len()) } })
    }
}
