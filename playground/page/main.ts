// Joins the parts of the page to its buttons and keys.
import { byId, element, messages, say, setEnabled } from "./dom";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { flameGraph } from "./flame";
import { query } from "./language";
import { writeLink } from "./links";
import { Output } from "./output";
import { Programs } from "./programs";
import type { Printed, Program } from "./protocol";
import { Stepper } from "./stepper";
import { Tabs } from "./tabs";
import { Views } from "./views";

const MILLISECONDS_AFTER_TYPING = 300;

// Each has a worker of its own, so that a look at a tab ends neither a run nor a recording.
const [runner, recorder, viewer] = [new Engine(showActivity), new Engine(showActivity), new Engine(showActivity)];
const engines = [runner, recorder, viewer];
const fields = { arguments: byId<HTMLInputElement>("arguments"), input: byId<HTMLTextAreaElement>("input") };
const editor = new Editor(byId("editor"), edited);
const [output, stepper, views] = [new Output(), new Stepper(recorder, editor), new Views(viewer)];
const tabs = new Tabs(showTab);
const programs = new Programs(open);

/** Counts the runs, so that one which another has replaced says nothing more. */
let runs = 0;
let refresh: ReturnType<typeof setTimeout> | undefined;

function program(): Program {
  return { source: editor.source, arguments: fields.arguments.value, input: fields.input.value };
}

function showActivity() {
  const isBusy = engines.some((engine) => engine.isBusy);
  setEnabled(byId("stop"), isBusy);
  byId("results").setAttribute("aria-busy", String(isBusy));
}

function showTab() {
  editor.highlight();
  stepper.show();
  void views.show(tabs.current, editor.source);
}

function open(opened: Program, tab = "output") {
  runs++;
  runner.stop();
  editor.open(opened.source);
  [fields.arguments.value, fields.input.value] = [opened.arguments, opened.input];
  stepper.reset();
  output.clear();
  byId("flame").replaceChildren();
  say("");
  tabs.choose(tab);
}

function edited() {
  programs.save(program());
  stepper.reset();
  clearTimeout(refresh);
  refresh = setTimeout(showTab, MILLISECONDS_AFTER_TYPING);
}

/** Gives nothing if another run or another program has taken this one's place. */
async function execute<K extends "run" | "profile">(kind: K) {
  const [run, started] = [++runs, performance.now()];
  runner.stop();
  output.clear();
  say("Running…");
  const reply = await runner.ask(kind, program(), (printed: Printed) => output.print(printed));
  if (run !== runs) return undefined;
  // The memory of a module never shrinks.
  runner.stop();
  const seconds = ((performance.now() - started) / 1000).toFixed(2);
  const ending = reply.error ? (reply.wasStopped ? "Stopped" : "Failed") : "Finished";
  say(`${ending} after ${seconds} s.`);
  return reply;
}

async function run() {
  tabs.choose("output");
  const error = (await execute("run"))?.error ?? "";
  output.report(error);
  if (error.startsWith("error: nothing handles the effect")) say("Nothing has run. With Step, you can be the handler yourself.");
}

async function profile() {
  byId("flame").replaceChildren();
  const reply = await execute("profile");
  if (reply?.value) byId("flame").append(...flameGraph(reply.value, (line) => editor.highlightLine(line)));
  else if (reply) byId("flame").append(element("pre", "", messages(reply.error)));
}

function step() {
  tabs.choose("stepper");
  say("");
  void stepper.start(program());
}

function stop() {
  for (const engine of engines) if (engine.isBusy) engine.stop();
}

async function format() {
  const source = editor.source;
  const reply = await query("format", { source });
  if (source !== editor.source) return;
  if (reply.value !== undefined && reply.value !== source) editor.replace(reply.value);
  say(reply.error ? `Not formatted: ${reply.error.replace(/^error: |\n.*/gs, "")}.` : "Formatted.");
}

async function copyLink() {
  history.replaceState(history.state, "", writeLink(program()));
  try {
    await navigator.clipboard.writeText(location.href);
    say("The link is copied. It holds the whole program.");
  } catch {
    say("The link is in the address bar. It holds the whole program.");
  }
}

function actionFor({ key, code, ctrlKey, metaKey, shiftKey, altKey }: KeyboardEvent) {
  if (key === "Enter" && (ctrlKey || metaKey)) return shiftKey ? step : run;
  return code === "KeyF" && altKey && shiftKey ? format : undefined;
}

const buttons = { run, step, stop, format, profile, link: copyLink, "stepper-start": step };
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
for (const field of Object.values(fields)) field.oninput = edited;
// These come before the editor's own keys. Escape comes after, since there it may only close a list.
addEventListener(
  "keydown",
  (event) => {
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    void action();
  },
  { capture: true },
);
addEventListener("keydown", (event) => event.key === "Escape" && !event.defaultPrevented && stop());
void programs.start();
