// A set of marks on the editor's text, which follow edits until they are replaced.
import { StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView } from "@codemirror/view";

import type { Range } from "./protocol";

export function marks() {
  const set = StateEffect.define<{ range: Range; mark: Decoration }[]>();
  const field = StateField.define({
    create: () => Decoration.none,
    update(old, { effects, changes, newDoc }) {
      const replacement = effects.find((effect) => effect.is(set))?.value;
      const fitting = replacement?.filter(({ range: [from, to] }) => from < to && to <= newDoc.length);
      return fitting ? Decoration.set(fitting.map((it) => it.mark.range(...it.range)), true) : old.map(changes);
    },
    provide: (it) => EditorView.decorations.from(it),
  });
  return { set, field };
}
