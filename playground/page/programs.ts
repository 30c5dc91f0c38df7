// Which program is open: an example, a link or a draft. The first edit of an example or a link starts a new draft.
import { byId, element, say } from "./dom";
import { deleteDraft, type Draft, drafts, saveDraft } from "./drafts";
import { download } from "./engine";
import { readLink } from "./links";
import type { Program } from "./protocol";

export interface Example extends Omit<Program, "input"> {
  group: string;
  id: string;
  title: string;
  /** The tab that it is about, if that is not the output. */
  tab?: string;
}

const EMPTY: Program = { source: "use std;\n\nlet main = ();\n", arguments: "", input: "" };
const EXAMPLE = "#example=";

export class Programs {
  private readonly menu = byId<HTMLSelectElement>("programs");
  private examples: Example[] = [];
  private draft: Draft | undefined;
  /** The value of the open program in the menu, and its title. */
  private opened = { value: "", title: "" };

  constructor(private readonly show: (program: Program, tab?: string) => void) {
    this.menu.onchange = () => this.choose(this.menu.value);
    byId("delete").onclick = () => this.delete();
    addEventListener("popstate", () => this.openAddress());
    addEventListener("storage", () => this.list());
  }

  /** A link or a draft opens without waiting for the examples. */
  async start() {
    const isOpen = !location.hash.startsWith(EXAMPLE) && (readLink(location.hash) ?? drafts()[0]) !== undefined;
    if (isOpen) this.openAddress();
    this.examples = await download("examples.json").then((it) => it.json() as Promise<Example[]>, () => []);
    if (isOpen) this.list();
    else this.openAddress();
  }

  /** Keeps an edited program. The address then no longer names what it came from, so a reload gives the draft. */
  save(program: Program) {
    const saved = saveDraft(program, this.opened.title, this.draft);
    if (!saved) return say("The browser does not let the page keep a draft. Copy a link to keep your program.");
    const isNew = saved.key !== this.draft?.key;
    [this.draft, this.opened.value] = [saved, saved.key];
    if (isNew || location.hash) history.replaceState(saved.key, "", location.pathname + location.search);
    if (isNew) this.list();
  }

  private choose(value: string) {
    if (value.startsWith(EXAMPLE)) history.pushState(null, "", value);
    else history.pushState(value, "", location.pathname + location.search);
    this.openAddress();
  }

  /** Without a fragment, the state in the history says which draft this tab had. */
  private openAddress() {
    const [linked, all] = [readLink(location.hash), drafts()];
    const named = this.examples.find((it) => EXAMPLE + it.id === location.hash);
    const isNew = history.state === "new";
    this.draft = linked || named || isNew ? undefined : (all.find((it) => it.key === history.state) ?? all[0]);
    const example = linked || this.draft || isNew ? undefined : (named ?? this.examples[0]);
    if (this.draft) {
      this.opened = { value: this.draft.key, title: this.draft.title };
      history.replaceState(this.draft.key, "");
    } else if (example) {
      this.opened = { value: EXAMPLE + example.id, title: example.title };
    } else {
      this.opened = linked ? { value: "link", title: "From a link" } : { value: "new", title: "New program" };
    }
    this.show(linked ?? this.draft ?? { ...EMPTY, ...example }, example?.tab);
    this.list();
  }

  private delete() {
    if (!this.draft || !confirm("Delete this draft?")) return;
    deleteDraft(this.draft);
    history.replaceState(null, "", location.pathname + location.search);
    this.openAddress();
    this.menu.focus();
  }

  private list() {
    const groups = new Map<string, HTMLOptGroupElement>();
    const add = (label: string, option: HTMLOptionElement) => {
      if (!groups.has(label)) groups.set(label, Object.assign(element("optgroup"), { label }));
      groups.get(label)?.append(option);
    };
    const when = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", hour: "numeric", minute: "numeric" });
    if (this.opened.value === "link") add("Yours", new Option(this.opened.title, "link"));
    add("Yours", new Option("New program", "new"));
    for (const it of drafts()) add("Yours", new Option(`Draft: ${it.title}, ${when.format(it.time || 0)}`, it.key));
    for (const it of this.examples) add(it.group, new Option(it.title, EXAMPLE + it.id));
    this.menu.replaceChildren(...groups.values());
    this.menu.value = this.opened.value;
    byId("delete").hidden = !this.draft;
  }
}
