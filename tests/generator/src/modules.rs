//! Spreads the declarations of a program over nested modules, and leaves its meaning as it was.
//!
//! No two declarations that come in share a name, and no local variable hides one. So a name can be followed token
//! by token, and spelled anew at each place: by a path, or through some form of `use`.

use std::collections::{BTreeMap, BTreeSet};

use hefty_frontend::syntax::lex::{self, Token};

use crate::data::SHAPES;
use crate::{Form, Generator};

/// The ending that every spelling of `name` must have.
fn bang(name: &str) -> &str {
    if name.ends_with('!') { "!" } else { "" }
}

struct Declaration<'t> {
    text: &'t str,
    /// Each name that is no part of a path, with its offset.
    words: Vec<(usize, &'t str)>,
    declares: Vec<&'t str>,
    /// The modules around it, from the outermost in.
    home: Vec<String>,
    /// Whether it is a type or an effect in a module of its own, where it takes the names that others have too.
    is_namesake: bool,
}

impl<'t> Declaration<'t> {
    fn read(text: &'t str) -> Self {
        let tokens: Vec<(Token, usize, &str)> = lex::tokens(text, 0)
            .map(|(token, span)| (token, span.start as usize, &text[span.start as usize..span.end as usize]))
            .collect();
        let (mut words, mut declares, mut depth, mut is_head) = (Vec::new(), Vec::new(), 0, true);
        for (index, &(token, offset, word)) in tokens.iter().enumerate().skip(1) {
            let (before, after) = (tokens[index - 1].2, tokens.get(index + 1).map_or("", |next| next.2));
            depth += i32::from(word == "(") - i32::from(word == ")");
            is_head &= token != Token::Assign;
            if token != Token::Name || before == "::" || after == "::" {
                continue;
            }
            let is_declared = match tokens[0].2 {
                "let" => is_head && word != "_",
                "use" => after == "," || after == "}",
                _ => index == 1 || depth == 0 && after == "(",
            };
            words.push((offset, word));
            declares.extend(is_declared.then_some(word));
        }
        Self { text, words, declares, home: Vec::new(), is_namesake: false }
    }

    /// Brackets need the constructors of lists in scope, and a bare `elab` the elaborations.
    fn needs_in_scope(&self, name: &str) -> bool {
        let is_elaboration = name.strip_prefix("el").is_some_and(|serial| serial.parse::<u32>().is_ok());
        matches!(name, "Cons" | "Nil") && self.text.contains('[') || is_elaboration && self.text.contains("elab ")
    }

    fn needs(&self, name: &str) -> bool {
        self.needs_in_scope(name) || self.words.iter().any(|word| word.1 == name)
    }

    /// How it spells the name that it declares at `index`.
    fn spelling(&self, index: usize) -> String {
        let (name, is_effect) = (self.declares[index], self.text.starts_with("effect"));
        let bang = bang(name);
        match index {
            _ if !self.is_namesake => name.into(),
            0 if is_effect => format!("Effect{bang}"),
            0 => "Shape".into(),
            _ if is_effect => format!("operation{index}{bang}"),
            _ => SHAPES[index - 1].0.into(),
        }
    }
}

/// A module that exports a name.
#[derive(Clone)]
struct Route<'t> {
    name: &'t str,
    module: Vec<String>,
    spelling: String,
}

/// The program so far.
struct Layout<'t> {
    /// The modules that are open, and for the top level and each of them, the name that each spelling stands for.
    path: Vec<String>,
    scopes: Vec<BTreeMap<String, &'t str>>,
    routes: Vec<Route<'t>>,
    /// The declarations of the top level.
    items: Vec<String>,
}

impl<'t> Layout<'t> {
    fn write(&mut self, line: String) {
        match self.items.last_mut().filter(|_| !self.path.is_empty()) {
            Some(item) => *item += &format!("\n{line}"),
            None => self.items.push(line),
        }
    }

    fn bind(&mut self, spelling: &str, name: &'t str) {
        self.scopes[self.path.len()].insert(spelling.into(), name);
    }

    fn export(&mut self, spelling: &str, name: &'t str) {
        self.routes.push(Route { name, module: self.path.clone(), spelling: spelling.into() });
    }

    fn in_scope(&self, name: &str) -> Option<String> {
        let meaning = |spelling: &String| self.scopes.iter().rev().find_map(|scope| scope.get(spelling)).copied();
        self.scopes.iter().rev().flat_map(BTreeMap::keys).find(|spelling| meaning(spelling) == Some(name)).cloned()
    }

    fn path_to(&self, module: &[String]) -> String {
        module[self.path.iter().zip(module).take_while(|(own, other)| own == other).count()..].join("::")
    }

    fn move_to(&mut self, home: &[String]) {
        while !home.starts_with(&self.path) {
            // The program would break if a private name were seen from outside.
            if !self.routes.iter().any(|route| route.module == self.path && route.name == "mix") {
                self.write("let mix = ();".into());
            }
            self.write("}".into());
            self.path.pop();
            self.scopes.pop();
        }
        for module in &home[self.path.len()..] {
            self.write(format!("{}mod {module} {{", if self.path.is_empty() { "" } else { "pub " }));
            self.path.push(module.clone());
            self.scopes.push(BTreeMap::new());
        }
    }
}

impl Generator {
    /// The last declaration stays at the top level.
    pub(super) fn in_modules(&mut self, texts: &[String]) -> Vec<String> {
        let mut declarations: Vec<Declaration> = texts.iter().map(|text| Declaration::read(text)).collect();
        self.choose_homes(&mut declarations[..texts.len() - 1]);
        let mut layout =
            Layout { path: Vec::new(), scopes: vec![BTreeMap::new()], routes: Vec::new(), items: Vec::new() };
        let mut declared: Vec<&str> = Vec::new();
        for (index, declaration) in declarations.iter().enumerate() {
            layout.move_to(&declaration.home);
            let needed: Vec<&str> = declared.iter().copied().filter(|name| declaration.needs(name)).collect();
            for &name in &needed {
                // A namesake's own names would hide the ones that it imports.
                let wants_import = !declaration.is_namesake && self.random.one_in(2);
                if layout.in_scope(name).is_none() && (wants_import || declaration.needs_in_scope(name)) {
                    self.import(&mut layout, name);
                }
            }
            let is_needed_outside = |later: &Declaration| {
                !later.home.starts_with(&declaration.home) && declaration.declares.iter().any(|name| later.needs(name))
            };
            let is_public = declarations[index..].iter().any(is_needed_outside);
            if !is_public && !declaration.home.is_empty() {
                self.note(Form::PrivateName);
            }
            for (index, name) in declaration.declares.iter().enumerate() {
                layout.bind(&declaration.spelling(index), name);
                if is_public {
                    layout.export(&declaration.spelling(index), name);
                }
            }
            declared.extend(&declaration.declares);
            let text = self.respelled(&layout, declaration, &declared);
            layout.write(format!("{}{text}", if is_public { "pub " } else { "" }));
        }
        layout.items
    }

    fn choose_homes(&mut self, declarations: &mut [Declaration]) {
        self.note(Form::Module);
        let (has_namesakes, mut path) = (self.random.one_in(2), Vec::new());
        for declaration in declarations {
            if self.random.one_in(3) {
                path.truncate(self.random.below(path.len() + 1));
            }
            while path.len() < 3 && self.random.one_in(3) {
                path.push(self.name("m"));
            }
            declaration.home.clone_from(&path);
            let is_type_or_effect = declaration.text.starts_with("type") || declaration.text.starts_with("effect");
            if has_namesakes && is_type_or_effect && declaration.declares[0] != "Items" {
                self.note(Form::Namesakes);
                declaration.is_namesake = true;
                declaration.home.push(self.name("m"));
            }
            if declaration.home.len() > 1 {
                self.note(Form::NestedModule);
            }
        }
    }

    /// Some module that is complete, and exports `name`.
    fn route<'t>(&mut self, layout: &Layout<'t>, name: &str) -> Option<Route<'t>> {
        let routes = layout.routes.iter().filter(|route| route.name == name && !layout.path.starts_with(&route.module));
        let routes: Vec<&Route> = routes.collect();
        (!routes.is_empty()).then(|| self.random.pick(&routes).clone())
    }

    fn import<'t>(&mut self, layout: &mut Layout<'t>, name: &'t str) {
        let Route { module, spelling, .. } = self.route(layout, name).expect("what is needed outside is public");
        let path = layout.path_to(&module);
        let (form, line) = match self.random.below(6) {
            0 => {
                let exports: Vec<Route> =
                    layout.routes.iter().filter(|route| route.module == module).cloned().collect();
                exports.iter().for_each(|route| layout.bind(&route.spelling, route.name));
                (Form::ImportOfModule, format!("{} {path};", self.random.pick(&["use", "use", "import"])))
            }
            1 => {
                let other = self.name("m");
                layout.write(format!("use {path} as {other};"));
                layout.bind(&spelling, name);
                (Form::RenamedModule, format!("use {other}::{spelling};"))
            }
            // Brackets look for these two by their spelling.
            2 | 3 if !matches!(name, "Cons" | "Nil") => {
                let other = format!("{}_{}{}", name.trim_end_matches('!'), self.serial(), bang(name));
                let line = format!("use {path}::{{{spelling} as {other}}};");
                layout.bind(&other, name);
                match !layout.path.is_empty() && self.random.one_in(2) {
                    true => {
                        layout.export(&other, name);
                        (Form::ReExport, format!("pub {line}"))
                    }
                    false => (Form::RenamedName, line),
                }
            }
            4 => {
                let exports = layout.routes.iter().filter(|route| route.module == module);
                let some: Vec<Route> =
                    exports.filter(|route| route.name == name || self.random.one_in(2)).cloned().collect();
                some.iter().for_each(|route| layout.bind(&route.spelling, route.name));
                let spellings: BTreeSet<&str> = some.iter().map(|route| &*route.spelling).collect();
                (Form::ImportOfNames, format!("use {path}::{{{}}};", Vec::from_iter(spellings).join(", ")))
            }
            _ => {
                layout.bind(&spelling, name);
                (Form::ImportOfOneName, format!("use {path}::{spelling};"))
            }
        };
        self.note(form);
        layout.write(line);
    }

    fn respelled(&mut self, layout: &Layout, declaration: &Declaration, declared: &[&str]) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for &(offset, name) in declaration.words.iter().filter(|word| declared.contains(&word.1)) {
            text += &declaration.text[copied..offset];
            copied = offset + name.len();
            text += &match (layout.in_scope(name), self.route(layout, name)) {
                (Some(spelling), route) if route.is_none() || !self.random.one_in(4) => spelling,
                (_, Some(Route { module, spelling, .. })) => {
                    self.note(Form::Path);
                    format!("{}::{spelling}", layout.path_to(&module))
                }
                (_, None) => unreachable!("a name that is out of scope is public"),
            };
        }
        text + &declaration.text[copied..]
    }
}
