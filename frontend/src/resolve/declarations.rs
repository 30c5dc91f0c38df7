//! The declarations of a module.

use super::modules::{Module, ModuleRef};
use super::scope::{Meaning, Namespace};
use super::{OpenModule, Resolver, aliases, errors};
use crate::hefty::*;
use crate::limits::deep;
use crate::syntax::{self, DeclarationKind, Header, Name, Signature};

impl<'a> Resolver<'_, 'a> {
    /// Resolves the declarations of a module, and leaves what they bind in scope.
    pub(super) fn module_body(&mut self, path: &'a str, declarations: &'a [syntax::Declaration<'a>]) -> Module<'a> {
        let module = Module { is_library: self.is_in_library(), ..Module::default() };
        self.open_modules.push(OpenModule { module, path, declarations, ..OpenModule::default() });
        let definitions: Vec<Option<Meaning>> = declarations.iter().map(|it| self.hoist(path, it)).collect();
        for (declaration, definition) in declarations.iter().zip(definitions) {
            let is_public = declaration.is_public;
            match (declaration.kind, definition) {
                (DeclarationKind::Use(path, imports), _) => self.import(path, imports, is_public),
                (DeclarationKind::Module(name, inside), _) => {
                    // A path that has grown too long to read is not kept whole.
                    let path = self.arena.alloc_str(&format!(
                        "{}{}::",
                        if path.len() > 200 { "…::" } else { path },
                        name.text
                    ));
                    let module = deep(|| self.scoped(|this| this.module_body(path, inside)));
                    self.names.modules.all.push(Module { definition: name.span, ..module });
                    let module = ModuleRef::Loaded(self.names.modules.all.len() - 1);
                    self.declare(Namespace::Module, name, Meaning::Module(module), is_public);
                }
                (DeclarationKind::Let(it), _) => {
                    let bindings = self.bindings(it);
                    self.add_declaration(bindings, path, is_public);
                }
                (DeclarationKind::Native(signature), _) => {
                    let bindings = self.native(signature);
                    self.add_declaration(bindings, path, is_public);
                }
                (DeclarationKind::Type(header, constructors), Some(Meaning::Type(id))) => {
                    self.define_type(id, header, constructors, is_public)
                }
                (DeclarationKind::Alias(header, body), Some(Meaning::Alias(id))) => {
                    self.define_alias(id, header, body, is_public)
                }
                (DeclarationKind::Effect(header, operations), Some(Meaning::Effect(id))) => {
                    self.define_effect(id, header, operations, is_public)
                }
                (DeclarationKind::Test(name, body), _) => self.test(name, body, path),
                (DeclarationKind::Law(law), _) => self.law(law, path, is_public),
                (DeclarationKind::Theory(name, members), _) => self.theory(name, members, is_public),
                (DeclarationKind::Error { understood, has_import }, _) => {
                    self.names.scope.is_incomplete |= has_import;
                    understood.into_iter().for_each(|understood| self.remains(understood));
                }
                (DeclarationKind::Type(..) | DeclarationKind::Alias(..) | DeclarationKind::Effect(..), _) => {}
            }
        }
        self.open_modules.pop().unwrap_or_default().module
    }

    /// Resolves the names in what is left of a broken declaration, only so that an editor knows them.
    fn remains(&mut self, understood: &'a DeclarationKind<'a>) {
        self.in_definition(|this| match *understood {
            DeclarationKind::Use(path, imports) => this.import(path, imports, false),
            DeclarationKind::Type(_, all) => all.iter().for_each(|it| _ = this.annotations(it.fields)),
            DeclarationKind::Alias(_, body) => _ = this.annotation(body),
            DeclarationKind::Effect(_, all) => {
                all.iter().for_each(|it| _ = (this.annotations(it.parameters), this.outcome(&it.result)));
            }
            _ => {}
        });
    }

    fn add_declaration(&mut self, bindings: Let<'a>, module: &'a str, is_public: bool) {
        bindings
            .variables()
            .for_each(|id| self.publish(Namespace::Value, self.program[id].name, Meaning::Variable(id), is_public));
        self.add(bindings, Purpose::Value, module, is_public);
    }

    fn add(&mut self, bindings: Let<'a>, purpose: Purpose, module: &'a str, is_public: bool) {
        bindings
            .variables()
            .for_each(|id| self.program.variables[id.index()].declaration = Some(self.program.declarations.len()));
        let uses = std::mem::take(&mut self.uses);
        self.program.declarations.push(Declaration {
            bindings,
            purpose,
            module,
            is_library: self.is_in_library(),
            is_public,
            uses,
        });
    }

    /// Declares a function that no name leads to.
    pub(super) fn add_unnamed(
        &mut self,
        name: Name<'a>,
        function: Function<'a>,
        purpose: Purpose,
        module: &'a str,
    ) -> VariableId {
        let (id, span) = (self.new_variable(name), name.span);
        let value = Expr { kind: ExprKind::Function(self.arena.alloc(function)), span };
        self.add(
            Let::Plain(self.arena.alloc(Binding { pattern: Pattern { kind: PatternKind::Variable(id), span }, value })),
            purpose,
            module,
            false,
        );
        id
    }

    /// The body's last call is kept from being a tail call, so that a failure still shows its place.
    fn test(&mut self, name: Name<'a>, body: &'a syntax::Expr<'a>, module: &'a str) {
        let (body, done) =
            (self.expression(body), self.arena.alloc(Expr { kind: ExprKind::Literal(Literal::Unit), span: name.span }));
        let body = Expr { kind: ExprKind::Block(self.arena.alloc([Statement::Do(body)]), done), span: body.span };
        self.add_unnamed(name, Function { parameters: &[], result: None, body }, Purpose::Test, module);
    }

    fn native(&mut self, signature: &'a Signature<'a>) -> Let<'a> {
        let (parameters, result) = (self.annotations(signature.parameters), self.outcome(&signature.result));
        let native = self.arena.alloc(Native { name: signature.name.text, parameters, result });
        let id = self.new_variable(signature.name);
        self.note_definition(signature.name, Meaning::Variable(id));
        self.bind(Namespace::Value, signature.name.text, Meaning::Variable(id));
        let pattern = Pattern { kind: PatternKind::Variable(id), span: signature.name.span };
        Let::Plain(
            self.arena.alloc(Binding { pattern, value: Expr { kind: ExprKind::Native(native), span: signature.span } }),
        )
    }

    /// Numbers a type, an alias or an effect, whose parts are filled in when its declaration is reached.
    fn hoist(&mut self, module: &'a str, declaration: &syntax::Declaration<'a>) -> Option<Meaning<'a>> {
        let siblings = self.open_modules.last()?.declarations;
        let (is_library, program) = (self.is_in_library(), &mut *self.program);
        let (namespaces, name, meaning): (&[Namespace], _, _) = match declaration.kind {
            DeclarationKind::Type(Header { name, parameters }, constructors) => {
                let (owner, first) = (TypeId::new(program.types.len()), program.constructors.len() as u32);
                program.constructors.extend(constructors.iter().map(|it| ConstructorDefinition {
                    name: it.name,
                    owner,
                    fields: &[],
                    field_names: it.field_names,
                }));
                for field in constructors.iter().flat_map(|it| it.field_names) {
                    let owners = self.names.field_owners.entry(field.text).or_default();
                    owners.extend((owners.last() != Some(&owner)).then_some(owner));
                }
                let is_closed = !module.is_empty() && (declaration.is_opaque || !declaration.is_public);
                program.types.push(TypeDefinition {
                    name,
                    module,
                    parameters,
                    constructors: first..program.constructors.len() as u32,
                    is_library,
                    is_public: declaration.is_public,
                    home: is_closed.then(|| siblings[0].span.to(siblings[siblings.len() - 1].span)),
                });
                (&[Namespace::Type], name, Meaning::Type(owner))
            }
            DeclarationKind::Alias(header, body) => {
                (aliases::namespaces(body), header.name, Meaning::Alias(self.hoist_alias(header, body)))
            }
            DeclarationKind::Effect(Header { name, parameters }, operations) => {
                let (effect, first) = (EffectId::new(program.effects.len()), program.operations.len() as u32);
                let result = Outcome { row: None, value: Annotation { kind: AnnotationKind::Error, span: name.span } };
                let declared = operations.iter().filter(|it| is_declared(it, name));
                program.operations.extend(declared.map(|it| OperationDefinition {
                    name: it.name,
                    effect,
                    parameters: &[],
                    result,
                }));
                program.effects.push(EffectDefinition {
                    name,
                    module,
                    parameters,
                    operations: first..program.operations.len() as u32,
                });
                (&[Namespace::Effect], name, Meaning::Effect(effect))
            }
            _ => return None,
        };
        let mut duplicate = None;
        for &namespace in namespaces {
            let first = match self.open_modules.last_mut()?.hoisted.insert((namespace, name.text), meaning) {
                Some(Meaning::Type(first)) => self.program[first].name.span,
                Some(Meaning::Alias(first)) => self.program[first].name.span,
                Some(Meaning::Effect(first)) => self.program[first].name.span,
                _ => continue,
            };
            duplicate.get_or_insert_with(|| errors::duplicate(namespace.noun(), name, first));
        }
        self.diagnostics.extend(duplicate);
        Some(meaning)
    }

    pub(super) fn in_definition<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_in_definition, true);
        let resolved = resolve(self);
        self.is_in_definition = outer;
        resolved
    }

    pub(super) fn check_header(&mut self, header: Header<'a>) {
        self.require_distinct("parameter", header.parameters.iter().copied());
        header.parameters.iter().for_each(|name| self.note_type_variable(*name));
        let misspelt = header.parameters.iter().filter(|name| !super::annotations::is_variable(name.text));
        self.diagnostics.extend(misspelt.map(|name| errors::upper_case_parameter(*name)));
    }

    pub(super) fn refuse_bang(&mut self, name: Name<'a>) {
        if name.is_higher_order() {
            self.diagnostics.push(errors::misplaced_bang(name));
        }
    }

    fn define_type(
        &mut self,
        id: TypeId,
        header: Header<'a>,
        constructors: &'a [syntax::Constructor<'a>],
        is_public: bool,
    ) {
        self.check_header(header);
        self.refuse_bang(header.name);
        self.require_distinct("constructor", constructors.iter().map(|it| it.name));
        self.declare(Namespace::Type, header.name, Meaning::Type(id), is_public);
        let is_opaque = self.program[id].is_opaque();
        for (constructor, id) in constructors.iter().zip(self.program[id].constructors()) {
            self.refuse_bang(constructor.name);
            self.note_definition(constructor.name, Meaning::Constructor(id));
            for &name in constructor.field_names {
                self.refuse_bang(name);
                self.note_field(name, self.program[id].owner, true);
            }
            self.require_distinct("field", constructor.field_names.iter().copied());
            self.program.constructors[id.index()].fields =
                self.in_definition(|this| this.annotations(constructor.fields));
            for namespace in [Namespace::Value, Namespace::Constructor] {
                match is_opaque {
                    true => self.bind(namespace, constructor.name.text, Meaning::Constructor(id)),
                    false => self.declare(namespace, constructor.name, Meaning::Constructor(id), is_public),
                }
            }
        }
    }

    fn define_effect(&mut self, id: EffectId, header: Header<'a>, operations: &'a [Signature<'a>], is_public: bool) {
        self.check_header(header);
        self.require_distinct("operation", operations.iter().map(|it| it.name));
        self.declare(Namespace::Effect, header.name, Meaning::Effect(id), is_public);
        let mut ids = self.program[id].operations();
        for operation in operations {
            let Some(operation_id) = is_declared(operation, header.name).then(|| ids.next()).flatten() else {
                self.diagnostics.push(errors::plain_operation_in_higher_order_effect(operation.name, header.name));
                self.names.undeclared.insert((id, operation.name.text));
                continue;
            };
            if operation.name.is_higher_order() && !header.name.is_higher_order() {
                self.diagnostics.push(errors::higher_order_operation_in_plain_effect(operation.name, header.name));
            }
            let (parameters, result) =
                self.in_definition(|this| (this.annotations(operation.parameters), this.outcome(&operation.result)));
            let definition = &mut self.program.operations[operation_id.index()];
            (definition.parameters, definition.result) = (parameters, result);
            for namespace in [Namespace::Value, Namespace::Operation] {
                self.declare(namespace, operation.name, Meaning::Operation(operation_id), is_public);
            }
        }
    }
}

fn is_declared(operation: &Signature, effect: Name) -> bool {
    operation.name.is_higher_order() || !effect.is_higher_order()
}
