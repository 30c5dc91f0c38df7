// The tabs that follow the text as it is edited: the compiler's stages, and the verdicts on laws.
import { byId, element, messages, withCode } from "./dom";
import type { Engine } from "./engine";
import type { Stage, Verdict } from "./protocol";

const ABOUT: Record<Stage | "laws", string> = {
  types: "The type of each top-level name. The effects that a call may perform are in angle brackets.",
  hefty: "The program with its names resolved, and its higher-order operations still in it.",
  core: "The program after elaboration and optimisation.",
  bytecode: "The instructions that the machine loads.",
  laws: "Each handler and elaboration, held against the laws of its effects, and each theorem.",
};

function verdict({ outcome, isClaimed, report }: Verdict): HTMLElement {
  const [headline = "", ...more] = report.trimEnd().split("\n");
  const note = isClaimed ? [element("span", "note", "claimed")] : [];
  const summary = [element("code", "", headline), ...note];
  if (more.length === 0) return element("div", `verdict ${outcome}`, ...summary);
  const lines = element("pre", "", more.map((line) => line.replace(/^ {4}/, "")).join("\n"));
  const details = element("details", `verdict ${outcome}`, element("summary", "", ...summary), lines);
  details.open = outcome === "refuted";
  return details;
}

function verdicts(all: Verdict[]): HTMLElement[] {
  const none = "No handler here has a law to be held against. A law is written `law name(x, y) { … } ~ { … }`.";
  return all.length > 0 ? all.map(verdict) : [element("p", "", ...withCode(none))];
}

export class Views {
  private readonly panel = byId("panel-view");
  private requests = 0;
  private shown = "";

  constructor(private readonly engine: Engine) {}

  /** Does nothing but give up the last request if `tab` is not one of these. */
  async show(tab: string, source: string) {
    const request = ++this.requests;
    if (this.engine.isBusy) this.engine.stop();
    if (!(tab in ABOUT)) return;
    const name = tab as keyof typeof ABOUT;
    const about = element("p", "about", ABOUT[name]);
    if (this.shown !== name) this.panel.replaceChildren(about);
    this.shown = name;
    const reply = await (name === "laws" ? this.engine.ask(name, { source }) : this.engine.ask("stage", { source, stage: name }));
    if (request !== this.requests) return;
    const content = reply.value ?? messages(reply.error);
    this.panel.replaceChildren(about, ...(Array.isArray(content) ? verdicts(content) : [element("pre", "", content)]));
  }
}
