// What the editor knows of Hefty. All of it but indentation comes from the engine's analysis.
import { autocompletion, type Completion, type CompletionContext } from "@codemirror/autocomplete";
import { indentService, indentUnit } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { activateHover, Decoration, EditorView, hoverTooltip, keymap, ViewPlugin } from "@codemirror/view";

import { element, withCode } from "./dom";
import { Engine } from "./engine";
import { marks } from "./marks";
import type { Analysis, Requests } from "./protocol";

const MILLISECONDS_AFTER_TYPING = 120;
/** A query that takes longer is given up, so that it does not hold back those about a later text. */
const MILLISECONDS_FOR_A_QUERY = 20_000;

const engine = new Engine();
const colours = marks();

export async function query<K extends keyof Requests>(kind: K, fields: Requests[K][0]) {
  const timer = setTimeout(() => engine.stop(), MILLISECONDS_FOR_A_QUERY);
  const reply = await engine.ask(kind, fields);
  clearTimeout(timer);
  return reply;
}

function show(view: EditorView, analysis: Analysis) {
  const coloured = analysis.colours.map(([range, kind]) => ({ range, mark: Decoration.mark({ class: `is${kind}` }) }));
  const diagnostics = analysis.problems.map(({ range, isError, message }) => {
    const [from = 0, to] = range.map((offset) => Math.min(offset, view.state.doc.length));
    return { from, to: to ?? from, severity: isError ? ("error" as const) : ("warning" as const), message };
  });
  view.dispatch(setDiagnostics(view.state, diagnostics), { effects: colours.set.of(coloured) });
}

const analyser = ViewPlugin.define((view) => {
  const analyse = async () => {
    const { doc } = view.state;
    const reply = await query("analyse", { source: doc.toString() });
    if (doc !== view.state.doc) return;
    const message = reply.error?.replace(/^error: /, "") ?? "";
    show(view, reply.value ?? { colours: [], problems: [{ range: [0, 0], isError: true, message }] });
  };
  let timer = setTimeout(analyse);
  return {
    update({ docChanged }) {
      if (!docChanged) return;
      clearTimeout(timer);
      timer = setTimeout(analyse, MILLISECONDS_AFTER_TYPING);
    },
    destroy: () => clearTimeout(timer),
  };
});

const hover = hoverTooltip(
  async (view, position, side) => {
    const offset = Math.max(0, side < 0 ? position - 1 : position);
    const { value } = await query("hover", { source: view.state.doc.toString(), offset });
    if (!value) return null;
    const paragraphs = value.paragraphs.map((text) => element("p", "", ...withCode(text)));
    const dom = element("div", "hover", element("pre", "", value.code), ...paragraphs);
    return { pos: value.range[0], end: value.range[1], create: () => ({ dom }) };
  },
  { hideOnChange: true },
);

function hoverAtCursor(view: EditorView): boolean {
  activateHover(view, view.state.selection.main.head, 1, { until: (it) => it.docChanged || it.selection !== undefined });
  return true;
}

async function complete(context: CompletionContext) {
  if (!context.explicit && !context.matchBefore(/[A-Za-z_]\w+|::|\w\./)) return null;
  const { value } = await query("complete", { source: context.state.doc.toString(), offset: context.pos });
  const options = value?.options.map(({ label, detail, comment, text: [before, after], rank }): Completion => {
    const apply = (view: EditorView, _: Completion, from: number, to: number) =>
      view.dispatch({ changes: { from, to, insert: before + after }, selection: { anchor: from + before.length } });
    return { label, detail: detail ?? undefined, info: comment || undefined, boost: -rank, apply };
  });
  return value && options ? { from: value.range[0], options, validFor: /^\w*$/ } : null;
}

/** A line goes one level deeper than a line that ends in an opening bracket, and a closing bracket takes that back. */
const indentation = indentService.of((context, position) => {
  const line = context.lineAt(position);
  let above = context.lineAt(position, -1);
  while ((above.from === line.from || !above.text.trim()) && above.from > 0) above = context.lineAt(above.from - 1, -1);
  const levels = Number(/[{([]\s*$/.test(above.text)) - Number(/^\s*[})\]]/.test(line.text));
  return Math.max(0, context.lineIndent(above.from, -1) + levels * context.unit);
});

export const hefty: Extension = [
  EditorState.languageData.of(() => [
    { commentTokens: { line: "#" }, closeBrackets: { brackets: ["(", "[", "{", '"'] }, indentOnInput: /^\s*[})\]]$/ },
  ]),
  indentUnit.of("    "),
  indentation,
  colours.field,
  analyser,
  hover,
  keymap.of([{ key: "Mod-i", run: hoverAtCursor }]),
  autocompletion({ override: [complete], icons: false }),
];
