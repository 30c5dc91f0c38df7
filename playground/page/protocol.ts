// What the page asks of the engine, and what `src/` answers.

/** A start and an end in the editor's text. */
export type Range = [number, number];

export interface Program {
  source: string;
  arguments: string;
  input: string;
}

export type Stage = "types" | "hefty" | "core" | "bytecode";

export interface Analysis {
  problems: { range: Range; isError: boolean; message: string }[];
  colours: [Range, string][];
}

export interface Completions {
  range: Range;
  /** `text` is what goes before the cursor, and what goes after it. */
  options: { label: string; detail: string | null; comment: string; text: [string, string]; rank: number }[];
}

export interface Verdict {
  outcome: "proved" | "refuted" | "tested" | "untried";
  isClaimed: boolean;
  report: string;
}

export interface Frame {
  name: string;
  label: string;
  line: number | null;
}

export interface Profile {
  table: string;
  /** How many runs the stacks were sampled over. */
  runs: number;
  stacks: { frames: Frame[]; time: number }[];
  failure: string | null;
}

export type Layer =
  | { kind: "call"; name: string; code: string; times: number }
  | { kind: "handler" | "elaboration"; name: string; effects: string; parameters: string[] }
  | { kind: "gap"; times: number };

export interface Step {
  kind:
    | "handle"
    | "operation"
    | "top"
    | "elaborate"
    | "resume"
    | "return"
    | "result"
    | "cleanup"
    | "wait"
    | "answer"
    | "end"
    | "failure"
    | "cut";
  text: string;
  range?: Range | null;
  /** The head of the clause that takes the operation. */
  clause?: Range | null;
  /** From the outermost in, without the part that is moved. */
  stack: Layer[];
  /** What the step captures from the top of the stack, or puts back there. */
  moved?: { continuation: number; layers: Layer[] } | null;
  /** The newest of the continuations that the program can still resume. */
  alive: number[];
  aliveCount: number;
  /** What the program has printed since the step before. */
  printed: string;
}

export interface Continuation {
  name: string;
  operation: string;
  layers: Layer[];
}

/** An answer gives more of both, and the continuations are numbered through. */
export interface Recording {
  steps: Step[];
  continuations: Continuation[];
}

/** For each kind of request, its fields and its value. */
export interface Requests {
  analyse: [{ source: string }, Analysis];
  hover: [{ source: string; offset: number }, { range: Range; code: string; paragraphs: string[] } | null];
  complete: [{ source: string; offset: number }, Completions];
  format: [{ source: string }, string];
  stage: [{ source: string; stage: Stage }, string];
  laws: [{ source: string }, Verdict[]];
  run: [Program, null];
  profile: [Program, Profile];
  step: [Program, Recording];
  answer: [{ continuation: number; value: string }, Recording];
}

/** An error is text for the user, as the command would print it. */
export type Reply<T> = { value: T; error?: undefined } | { value?: undefined; error: string; wasStopped?: true };

export interface Printed {
  text: string;
  isError: boolean;
}

export interface ToWorker {
  module: WebAssembly.Module;
  request: object;
}

export type FromWorker = { printed: Printed[] } | { reply: Reply<unknown> };
