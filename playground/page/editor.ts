// The editor, and what the rest of the page does to it.
import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, indentOnInput } from "@codemirror/language";
import { lintKeymap } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { Decoration, EditorView, highlightActiveLineGutter, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";

import { hefty } from "./language";
import { marks } from "./marks";
import type { Range } from "./protocol";

const highlights = marks();

export class Editor {
  private readonly view: EditorView;
  private readonly extensions: Extension;

  constructor(parent: HTMLElement, onEdit: () => void) {
    this.extensions = [
      lineNumbers(),
      highlightActiveLineGutter(),
      highlightSpecialChars(),
      history(),
      indentOnInput(),
      bracketMatching(),
      closeBrackets(),
      EditorView.lineWrapping,
      hefty,
      highlights.field,
      // Tab is left to move the focus.
      keymap.of([...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": "The program's text" }),
      EditorView.updateListener.of((update) => update.docChanged && onEdit()),
    ];
    this.view = new EditorView({ parent });
  }

  get source(): string {
    return this.view.state.doc.toString();
  }

  /** Shows another program, which is no edit and cannot be undone. */
  open(source: string) {
    this.view.setState(EditorState.create({ doc: source, extensions: this.extensions }));
    this.view.dispatch({ effects: EditorView.scrollIntoView(0) });
  }

  /** Replaces the text by an edit, and keeps the cursor on its line. */
  replace(source: string) {
    const { doc, selection } = this.view.state;
    const insert = this.view.state.toText(source);
    const anchor = insert.line(Math.min(doc.lineAt(selection.main.head).number, insert.lines)).from;
    this.view.dispatch({ changes: { from: 0, to: doc.length, insert }, selection: { anchor } });
  }

  /** Marks the place of a step, and the clause that it goes to. */
  highlight(place?: Range | null, clause?: Range | null) {
    const marked = (name: string, range?: Range | null) => (range ? [{ range, mark: Decoration.mark({ class: name }) }] : []);
    const scroll = place && place[0] <= this.view.state.doc.length ? [EditorView.scrollIntoView(place[0], { yMargin: 40 })] : [];
    this.view.dispatch({ effects: [highlights.set.of([...marked("place", place), ...marked("taker", clause)]), ...scroll] });
  }

  highlightLine(number: number | null) {
    const line = number && number <= this.view.state.doc.lines ? this.view.state.doc.line(number) : null;
    this.highlight(line && [line.from, line.to]);
  }
}
