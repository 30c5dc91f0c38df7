// Runs the grammar on the engine that VS Code itself uses.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const GRAMMAR = "syntaxes/hefty.tmLanguage.json";
const PROJECT = join("..", "..");

const grammar = new Registry({
  onigLib: loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => ({
    createOnigScanner,
    createOnigString,
  })),
  loadGrammar: async () => parseRawGrammar(readFileSync(GRAMMAR, "utf8"), GRAMMAR),
}).loadGrammar("source.hefty");

/** Gives each token with its innermost scope, and whether a string is still open at the end. */
async function tokenise(source: string) {
  const loaded = await grammar;
  assert(loaded);
  const tokens: { text: string; scope: string }[] = [];
  let state = INITIAL;
  for (const line of source.split("\n")) {
    const result = loaded.tokenizeLine(line, state);
    state = result.ruleStack;
    for (const { startIndex, endIndex, scopes } of result.tokens) {
      tokens.push({ text: line.slice(startIndex, endIndex), scope: scopes.at(-1)?.replace(/\.hefty$/, "") ?? "" });
    }
  }
  return { tokens, isOpen: state.depth > 1 };
}

/** Each case is some source, and the scopes that the first tokens with these texts must have. */
const CASES: [string, Record<string, string>][] = [
  ['1 # "no string', { "1": "constant.numeric", '# "no string': "comment.line.number-sign" }],
  ['"a # b\\n\\q"', { "a # b": "string.quoted.double", "\\n": "constant.character.escape", "\\q": "invalid.illegal.escape" }],
  ["pub let rec go = fn(n) { n };", { pub: "storage.modifier", rec: "storage.modifier", go: "entity.name.function" }],
  ["let letter' = iffy;", { "letter'": "variable.other", iffy: "variable.other" }],
  ["effect Catch! { catch!(a, a) a }", { "Catch!": "entity.name.type", "catch!": "entity.name.function.higher-order" }],
  ["x!=y", { x: "variable.other", "!=": "keyword.operator" }],
  ["use list as l;", { use: "keyword.other.import", list: "entity.name.namespace", as: "keyword.other" }],
  ["dict::insert(Just(1))", { dict: "entity.name.namespace", Just: "entity.name.function.constructor" }],
  ["shallow handler respects comm { ask() { resume(1) } }", { shallow: "storage.modifier", resume: "variable.language.resume" }],
  ["mask[Ask] region { 1 }", { mask: "keyword.control", region: "keyword.control" }],
  ['law comm(x) { x } ~ { x } test "t" {}', { law: "storage.type", "~": "keyword.operator", test: "storage.type" }],
  ["f(mask, region, law, test, opaque)", Object.fromEntries(["mask", "region", "law", "test", "opaque"].map((it) => [it, "variable.other"]))],
  ["(1_000, 0xff, 2.5e-3)", { "1_000": "constant.numeric", "0xff": "constant.numeric", "2.5e-3": "constant.numeric" }],
  ["pub opaque type Id { Id(n: Int) }", { opaque: "storage.modifier", Int: "entity.name.type" }],
  ["p.x + pair.0.1", { x: "variable.other.property", "0": "variable.other.property", "1": "variable.other.property" }],
  ["Point(..p, y = 5) |> show", { "..": "keyword.operator", p: "variable.other", "|>": "keyword.operator.pipeline" }],
  ["match n { 0 | 1 as m if m > 0 => m }", { "|": "keyword.operator", as: "keyword.other", if: "keyword.control" }],
  [
    '"a \\{if n { "b" } else { f(1) }} c" + d',
    { "\\{": "punctuation.section.embedded", else: "keyword.control", " c": "string.quoted.double", d: "variable.other" },
  ],
  ['"${x} {y}"', { "${x} {y}": "string.quoted.double" }],
];

for (const [source, expected] of CASES) {
  test(source, async () => {
    const { tokens } = await tokenise(source);
    const found = Object.keys(expected).map((text) => [text, tokens.find((token) => token.text === text)?.scope]);
    assert.deepEqual(Object.fromEntries(found), expected);
  });
}

test("every reserved word of the lexer has a colour", async () => {
  const lexer = readFileSync(join(PROJECT, "frontend/src/syntax/lex.rs"), "utf8");
  const words = [...lexer.matchAll(/^ {4}\("(\w+)", Token::\w+\),$/gm)].map((found) => found[1] ?? "");
  assert(words.includes("elab"));
  for (const word of words) {
    assert.match((await tokenise(word)).tokens[0]?.scope ?? "", /^(keyword|storage|constant)\./, word);
  }
});

test("the library and the examples have nothing illegal, and leave no string open", async () => {
  for (const folder of ["stdlib/modules", "examples"].map((it) => join(PROJECT, it))) {
    const names = readdirSync(folder).filter((name) => name.endsWith(".hft"));
    assert(names.length > 0);
    for (const name of names) {
      const { tokens, isOpen } = await tokenise(readFileSync(join(folder, name), "utf8"));
      assert(!isOpen && tokens.every((token) => !token.scope.startsWith("invalid")), name);
    }
  }
});
