// What the user has written, in the browser's storage. Each draft has a key of its own, so none overwrites another.
import type { Program } from "./protocol";

export interface Draft extends Program {
  key: string;
  /** What it was started from. */
  title: string;
  /** When it was last changed, in milliseconds since 1970. */
  time: number;
}

const PREFIX = "hefty-draft:";

function read(key: string): Draft | undefined {
  try {
    const draft = JSON.parse(localStorage.getItem(key) ?? "") as Draft;
    const isWhole = [draft.source, draft.arguments, draft.input, draft.title].every((it) => typeof it === "string");
    return isWhole ? { ...draft, key } : undefined;
  } catch {
    return undefined;
  }
}

/** The latest first. There are none if the browser denies the page its storage. */
export function drafts(): Draft[] {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return keys.flatMap((key) => read(key) ?? []).sort((a, b) => b.time - a.time);
  } catch {
    return [];
  }
}

/** Saves over `earlier`, unless another tab has changed that since. Gives nothing if the browser refuses. */
export function saveDraft(program: Program, title: string, earlier?: Draft): Draft | undefined {
  const isOurs = earlier && read(earlier.key)?.time === earlier.time;
  const key = isOurs ? earlier.key : PREFIX + crypto.getRandomValues(new Uint32Array(2)).join("-");
  const draft = { ...program, key, title, time: Date.now() };
  try {
    localStorage.setItem(key, JSON.stringify(draft));
    return draft;
  } catch {
    return undefined;
  }
}

export function deleteDraft(draft: Draft) {
  localStorage.removeItem(draft.key);
}
