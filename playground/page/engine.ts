// The page's side of a worker that runs the engine.
import type { FromWorker, Printed, Reply, Requests, ToWorker } from "./protocol";

interface Loaded {
  module: WebAssembly.Module;
  /** The address of a copy of the worker's script, so that a loaded page goes on working without its server. */
  script: string;
}

let loading: Promise<Loaded> | undefined;

export async function download(file: string): Promise<Response> {
  const response = await fetch(file);
  if (!response.ok) throw new Error(`${file}: status ${response.status}`);
  return response;
}

/** It does not stream, since that needs a server that knows the type of a `.wasm` file. */
async function load(): Promise<Loaded> {
  const bytes = async (file: string) => (await download(file)).arrayBuffer();
  const [binary, script] = await Promise.all([bytes("hefty.wasm"), bytes("worker.js")]);
  const module = await WebAssembly.compile(binary);
  return { module, script: URL.createObjectURL(new Blob([script], { type: "text/javascript" })) };
}

function unavailable(cause: unknown): Reply<never> {
  const help = location.protocol === "file:" ? " = help: a browser runs this page only from a web server\n" : "";
  return { error: `error: cannot start the engine: ${String(cause)}\n${help}` };
}

interface Pending {
  resolve(reply: Reply<unknown>): void;
  print?(printed: Printed): void;
}

/** Answers requests in their order. Its worker starts with the first of them. */
export class Engine {
  private worker: Worker | undefined;
  private pending: Pending[] = [];

  /** `onChange` is called whenever `isBusy` may have changed. */
  constructor(private readonly onChange: () => void = () => {}) {}

  get isBusy(): boolean {
    return this.pending.length > 0;
  }

  ask<K extends keyof Requests>(kind: K, fields: Requests[K][0], print?: Pending["print"]) {
    const reply = new Promise<Reply<unknown>>((resolve) => {
      const request = { resolve, print };
      this.pending.push(request);
      (loading ??= load()).then(
        ({ module, script }) => {
          if (!this.pending.includes(request)) return;
          (this.worker ??= this.start(script)).postMessage({ module, request: { ...fields, kind } } satisfies ToWorker);
        },
        (cause: unknown) => {
          loading = undefined;
          this.end(unavailable(cause));
        },
      );
    });
    this.onChange();
    return reply as Promise<Reply<Requests[K][1]>>;
  }

  /** Ends what it is doing, and frees all that it holds. */
  stop() {
    this.end({ error: "error: interrupted\n", wasStopped: true });
  }

  private end(reply: Reply<never>) {
    this.worker?.terminate();
    this.worker = undefined;
    for (const request of this.pending.splice(0)) request.resolve(reply);
    this.onChange();
  }

  private start(script: string): Worker {
    const worker = new Worker(script);
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if (worker !== this.worker) return;
      if ("printed" in data) {
        for (const printed of data.printed) this.pending[0]?.print?.(printed);
      } else {
        this.pending.shift()?.resolve(data.reply);
        this.onChange();
      }
    };
    worker.onerror = (event) => this.end(unavailable(event.message));
    return worker;
  }
}
