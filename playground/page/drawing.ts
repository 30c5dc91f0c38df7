// Draws the stack, and the continuations that were cut from it. Both grow upwards.
import { element } from "./dom";
import type { Continuation, Layer, Step } from "./protocol";

const HUES = [222, 152, 292, 188, 342, 92];

/** A handler keeps its colour from one step to the next, and into a continuation. */
const hues = new Map<string, number>();

export function forgetColours() {
  hues.clear();
}

function layer(it: Layer): HTMLElement {
  if (it.kind === "gap") return element("li", "gap", `… ${it.times.toLocaleString("en")} more …`);
  if (it.kind === "call") {
    const times = it.times > 1 ? [element("span", "note", `× ${it.times.toLocaleString("en")}`)] : [];
    const drawn = element("li", "call", element("b", "", it.name), element("code", "", it.code), ...times);
    return Object.assign(drawn, { title: it.code });
  }
  const role = element("span", "role", `${it.kind === "handler" ? "handles" : "elaborates"} ${it.effects || "nothing"}`);
  const parameters = it.parameters.map((text) => element("code", "parameter", text));
  const drawn = element("li", it.kind, element("b", "", it.name), role, ...parameters);
  if (!hues.has(it.name)) hues.set(it.name, HUES[hues.size % HUES.length] ?? 0);
  drawn.style.setProperty("--hue", String(hues.get(it.name)));
  return drawn;
}

const layers = (all: Layer[]) => element("ol", "layers", ...all.map(layer).reverse());

export function drawStack(step: Step, moved?: Continuation): HTMLElement[] {
  if (!step.moved || !moved) return [step.stack.length > 0 ? layers(step.stack) : element("p", "about", "empty")];
  const isTaken = step.kind === "operation" || step.kind === "wait";
  const caption = element("figcaption", "", isTaken ? `captured as ${moved.name} →` : `← put back from ${moved.name}`);
  return [element("figure", isTaken ? "taken" : "restored", caption, layers(step.moved.layers)), layers(step.stack)];
}

export function drawContinuation({ name, operation, layers: all }: Continuation, resumes: number): HTMLElement {
  const count = ["not resumed yet", "resumed once", "resumed twice"][resumes] ?? `resumed ${resumes} times`;
  const caption = element("figcaption", "", element("b", "", name), element("code", "", operation), element("span", "note", count));
  return element("figure", "continuation", caption, layers(all));
}
