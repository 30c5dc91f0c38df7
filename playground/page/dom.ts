// Every node is made here or by the editor, and only ever from text, so nothing that a program says becomes markup.

export function element<K extends keyof HTMLElementTagNameMap>(tag: K, className = "", ...children: (Node | string)[]) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as T;
}

/** A button that is truly disabled would drop the keyboard's focus. */
export function setEnabled(button: HTMLElement, isEnabled: boolean) {
  button.setAttribute("aria-disabled", String(!isEnabled));
}

/** Text in which code stands between backticks. */
export function withCode(text: string): (Node | string)[] {
  return text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
}

/** The compiler's messages, with the first line of each standing out. */
export function messages(text: string): HTMLElement {
  const parts = text.split(/^((?:error|warning): .*)$/m);
  const nodes = parts.map((part, index) => (index % 2 ? element("strong", part.split(":")[0], part) : part));
  return element("span", "messages", ...nodes);
}

export function say(status: string) {
  byId("status").textContent = status;
}
