// Draws a profile. Choosing a bar widens it to the whole graph, and points at its line.
import { element, messages } from "./dom";
import type { Frame, Profile } from "./protocol";

/** A narrower bar is left out until one above it is chosen. */
const LEAST_SHARE = 0.004;

interface Bar {
  frame: Frame;
  time: number;
  callees: Map<string, Bar>;
}

function merged(stacks: Profile["stacks"]): Bar {
  const root: Bar = { frame: { name: "all", label: "all", line: null }, time: 0, callees: new Map() };
  for (const { frames, time } of stacks) {
    let bar = root;
    root.time += time;
    for (const frame of frames) {
      const callee = bar.callees.get(frame.label) ?? { frame, time: 0, callees: new Map() };
      bar.callees.set(frame.label, callee);
      callee.time += time;
      bar = callee;
    }
  }
  return root;
}

function sortOf({ name, line }: Frame): string {
  if (/^(handler|elaboration) /.test(name)) return "handler";
  return line === null ? "library" : name.startsWith("clause ") ? "clause" : "own";
}

export function flameGraph(profile: Profile, pointAt: (line: number | null) => void): HTMLElement[] {
  const [root, graph] = [merged(profile.stacks), element("div", "graph")];
  /** `chosen` is the way from the root to the bar that has the whole width. */
  const draw = (path: Bar[], bar: Bar, chosen: Bar[]): HTMLElement => {
    const share = `${((100 * bar.time) / root.time).toFixed(1)}%`;
    const button = element("button", sortOf(bar.frame), `${bar.frame.name} `, element("small", "", share));
    button.title = `${bar.frame.label}: ${share}`;
    button.classList.toggle("chosen", bar === chosen.at(-1));
    button.onclick = () => {
      graph.replaceChildren(draw([], root, [...path, bar]));
      graph.querySelector<HTMLElement>(".chosen")?.focus();
      pointAt(bar.frame.line);
    };
    const [next, least] = [chosen[path.length + 1], LEAST_SHARE * (chosen.at(-1) ?? root).time];
    const callees = next ? [next] : [...bar.callees.values()].filter((it) => it.time >= least);
    const beneath = callees.map((callee) => {
      const drawn = draw([...path, bar], callee, chosen);
      drawn.style.width = `${next ? 100 : (100 * callee.time) / bar.time}%`;
      return drawn;
    });
    return element("div", "", button, element("div", "callees", ...beneath));
  };
  graph.append(draw([], root, [root]));
  const repeated = `One run is too short to sample, so the graph is of ${profile.runs.toLocaleString("en")} runs. The table is of the first.`;
  return [
    ...(profile.failure ? [element("pre", "", messages(profile.failure))] : []),
    graph,
    ...(profile.runs > 1 ? [element("p", "about", repeated)] : []),
    element("pre", "table", profile.table),
  ];
}
