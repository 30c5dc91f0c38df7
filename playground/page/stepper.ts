// Goes back and forth through a recorded run. An answer to an operation that waits adds steps at the end.
import { byId, element, messages, setEnabled, withCode } from "./dom";
import { drawContinuation, drawStack, forgetColours } from "./drawing";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import type { Continuation, Program, Recording, Step } from "./protocol";

/** `name` is that of the continuation, `times` is how often it has been resumed, and `isKept` whether it stays alive. */
function meaning(kind: Step["kind"], name: string, times: number, isKept: boolean): string {
  const fate = isKept ? "and the clause runs in its place." : "which the clause drops: that work never goes on.";
  const again = times > 1 ? " again, just as it was captured," : "";
  return {
    handle: "The handler goes on the stack, and its body runs above it.",
    operation: `The stack down to the handler is captured as \`${name}\`, ${fate}`,
    top: "No handler of the program takes this operation, so the top level carries it out.",
    elaborate: "The elaboration's clause runs right at the call. Nothing is captured.",
    resume: `\`${name}\` goes back on the stack${again} and its operation gets this answer.`,
    return: "The body has its result. The handler leaves the stack, and its return clause runs.",
    result: "This is the value of the whole `handle`.",
    cleanup: "A cleanup runs.",
    wait: "Nothing handles this operation, so you are its handler. Answer it as often as you like.",
    answer: `\`${name}\` goes back on the stack${again} and its operation gets your answer.`,
    end: "Nothing is left on the stack.",
    failure: "The run ends with an error.",
    cut: "The run is too long to record whole. Try a smaller input, or Run.",
  }[kind];
}

export class Stepper {
  private steps: Step[] = [];
  private continuations: Continuation[] = [];
  private index = 0;
  /** Counts the recordings, so that the reply for an abandoned one is ignored. */
  private epoch = 0;
  private readonly slider = byId<HTMLInputElement>("position");

  constructor(
    private readonly engine: Engine,
    private readonly editor: Editor,
  ) {
    byId("back").onclick = () => this.go(this.index - 1);
    byId("next").onclick = () => this.go(this.index + 1);
    this.slider.oninput = () => this.go(this.slider.valueAsNumber - 1);
    byId("stepper").onkeydown = (event) => {
      const moves: Record<string, number> = { ArrowLeft: this.index - 1, ArrowRight: this.index + 1, Home: 0, End: Infinity };
      const target = moves[event.key];
      if (target === undefined || event.altKey || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      this.go(target);
    };
  }

  /** Forgets the run, whose places no longer fit an edited text. */
  reset() {
    this.epoch++;
    this.engine.stop();
    [this.steps, this.continuations] = [[], []];
    [byId("stepper").hidden, byId("stepper-idle").hidden] = [true, false];
    for (const id of ["trace", "stepper-note"]) byId(id).replaceChildren();
    forgetColours();
  }

  async start(program: Program) {
    this.reset();
    const epoch = this.epoch;
    byId("stepper-note").textContent = "Recording the run…";
    const reply = await this.engine.ask("step", program);
    if (epoch !== this.epoch) return;
    if (reply.value) this.extend(reply.value, 0);
    else byId("stepper-note").replaceChildren(messages(reply.error));
  }

  /** Draws the current step again, if there is one and it can be seen. */
  show() {
    this.go(this.index);
  }

  private extend({ steps, continuations }: Recording, target: number) {
    this.continuations.push(...continuations);
    for (const step of steps) {
      const index = this.steps.push(step) - 1;
      const line = Object.assign(element("li", "", step.text), { onclick: () => this.go(index) });
      const handlers = step.stack.filter((it) => it.kind === "handler").length;
      const shift = step.kind === "handle" ? -1 : Number(["operation", "resume", "return"].includes(step.kind));
      line.style.setProperty("--depth", String(handlers + shift));
      byId("trace").append(line);
    }
    [byId("stepper").hidden, byId("stepper-idle").hidden] = [false, true];
    this.slider.max = String(this.steps.length);
    this.go(target);
    (byId("continuations").querySelector<HTMLElement>(".current input") ?? byId("next")).focus();
  }

  private go(target: number) {
    this.index = Math.max(0, Math.min(target, this.steps.length - 1));
    const [step, past] = [this.steps[this.index], this.steps.slice(0, this.index + 1)];
    if (!step || byId("panel-stepper").hidden) return;
    const number = step.moved?.continuation ?? -1;
    const resumes = (it: number) =>
      past.filter(({ kind, moved }) => (kind === "resume" || kind === "answer") && moved?.continuation === it).length;
    // Only the next step shows whether the clause has kept its continuation.
    const next = this.steps[this.index + 1];
    const isKept = !next?.range || next.alive.includes(number) || next.aliveCount > next.alive.length;

    this.slider.value = String(this.index + 1);
    byId("count").textContent = `${this.index + 1} / ${this.steps.length}`;
    setEnabled(byId("back"), this.index > 0);
    setEnabled(byId("next"), next !== undefined);
    byId("event").textContent = step.text;
    byId("meaning").replaceChildren(...withCode(meaning(step.kind, this.continuations[number]?.name ?? "", resumes(number), isKept)));
    byId("stack").replaceChildren(...drawStack(step, this.continuations[number]));

    const waiting = past.flatMap((it) => (it.kind === "wait" && it.moved ? [it.moved.continuation] : []));
    const captured = step.kind === "operation" && isKept ? [number] : [];
    const cards = [...step.alive, ...captured, ...waiting].sort((a, b) => b - a).flatMap((it) => {
      const continuation = this.continuations[it];
      if (!continuation) return [];
      const card = drawContinuation(continuation, resumes(it));
      card.classList.toggle("current", it === number);
      if (waiting.includes(it)) card.firstChild?.after(this.answerForm(it, continuation));
      return [card];
    });
    const older = step.aliveCount - step.alive.length;
    const note = older > 0 ? `and ${older} older` : cards.length === 0 ? "none" : "";
    byId("continuations").replaceChildren(...cards, ...(note ? [element("p", "about", note)] : []));

    const [trace, printed] = [byId("trace"), byId("printed")];
    printed.replaceChildren(messages(past.map((it) => it.printed).join("")));
    printed.scrollTop = printed.scrollHeight;
    trace.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const line = trace.children[this.index] as HTMLElement;
    line.setAttribute("aria-current", "step");
    trace.scrollTop = line.offsetTop - (trace.clientHeight - line.offsetHeight) / 2;
    this.editor.highlight(step.range, step.clause);
  }

  private answerForm(continuation: number, { name }: Continuation): HTMLElement {
    const input = Object.assign(element("input"), { placeholder: "answer", spellcheck: false, autocapitalize: "off" });
    input.setAttribute("aria-label", `Answer for ${name}`);
    const errors = element("pre");
    errors.setAttribute("role", "alert");
    const form = element("form", "", element("div", "group", input, element("button", "primary", "Resume")), errors);
    form.onsubmit = async (event) => {
      event.preventDefault();
      const epoch = this.epoch;
      const reply = await this.engine.ask("answer", { continuation, value: input.value });
      if (epoch !== this.epoch) return;
      if (reply.value) this.extend(reply.value, Infinity);
      else errors.replaceChildren(messages(reply.error));
    };
    return form;
  }
}
