// Runs the engine off the page's thread. `src/host.rs` is the other side of these imports and exports.
import { Printer } from "./printing";
import type { FromWorker, Reply, ToWorker } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  reserve(length: number): number;
  serve(): void;
}

const [ANSWER, OUTPUT, ERRORS, PANIC] = [0, 1, 2, 3];

const post = (message: FromWorker) => postMessage(message);
const now = () => performance.timeOrigin + performance.now();

let engine: Exports | undefined;
let received: string[] = [];
let printer: Printer | undefined;
const decoders = [ANSWER, OUTPUT, ERRORS, PANIC].map(() => new TextDecoder("utf-8", { ignoreBOM: true }));

function receive(channel: number, start: number, length: number) {
  const bytes = engine && new Uint8Array(engine.memory.buffer, start >>> 0, length);
  const text = decoders[channel]?.decode(bytes, { stream: true }) ?? "";
  if (channel === OUTPUT || channel === ERRORS) printer?.write(text, channel === ERRORS);
  else received[channel] = text;
}

/** A worker can block only on shared memory, which a page on a plain static host is not given. */
function sleep(milliseconds: number) {
  printer?.flush();
  for (const end = now() + milliseconds; now() < end; );
}

function explain(trap: unknown): string {
  const panic = received[PANIC];
  if (panic) return `error: ${panic}\n = this is a bug in Hefty, not in your program\n`;
  if (/stack|recursion/i.test(String(trap))) {
    return (
      "error: this is nested too deeply for the browser's stack\n" +
      " = help: name some of the parts with `let`, or use the `hefty` command\n"
    );
  }
  // A failed allocation traps without a panic.
  return `error: out of memory: the browser refused to give more\n = it said: ${String(trap)}\n`;
}

async function serve({ module, request }: ToWorker): Promise<Reply<unknown>> {
  received = [];
  printer = new Printer((printed) => post({ printed }));
  try {
    engine ??= (await WebAssembly.instantiate(module, { host: { receive, now, sleep } })).exports as unknown as Exports;
    // JSON would keep half a surrogate pair as an escape, which is no character to the engine.
    const whole = (_: string, it: unknown) => (typeof it === "string" ? it.replace(/\p{Cs}/gu, "\ufffd") : it);
    const bytes = new TextEncoder().encode(JSON.stringify(request, whole));
    const start = engine.reserve(bytes.length) >>> 0;
    new Uint8Array(engine.memory.buffer).set(bytes, start);
    engine.serve();
    return JSON.parse(received[ANSWER] ?? "") as Reply<unknown>;
  } catch (trap) {
    // A trap leaves the memory in any state, so the next request gets a new instance.
    engine = undefined;
    return { error: explain(trap) };
  } finally {
    printer.finish();
  }
}

let queue = Promise.resolve();
onmessage = ({ data }: MessageEvent<ToWorker>) => {
  queue = queue.then(async () => post({ reply: await serve(data) }));
};
