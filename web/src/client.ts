// The page's side of a worker.

import type { Answer, Attachment, Calls, Reply, Request } from "./protocol";

export type Files = Map<string, Blob>;

/** The answer to a call, with the files that it has saved. */
export type Outcome<Value> = Answer<Value> & { saved?: Files };

const NOT_LOADED: string = "samplan could not be loaded. Reload the page, or try a newer browser.";

let library: Promise<WebAssembly.Module | null> | undefined;

/** The module is large, so it is fetched only once the page has something to show. All workers share it. */
function compiled(): Promise<WebAssembly.Module | null> {
  library ??= new Promise((resume) => setTimeout(resume))
    .then(() => WebAssembly.compileStreaming(fetch("engine.wasm")))
    .catch(() => null);
  return library;
}

/** Numbers each file's content at each of its paths. */
const keys = new WeakMap<Blob, Map<string, number>>();
let nextKey: number = 0;

function attachment([path, content]: [string, Blob]): Attachment<Blob> {
  const byPath = keys.get(content) ?? new Map<string, number>();
  const key = byPath.get(path) ?? nextKey++;
  keys.set(content, byPath.set(path, key));
  return { path, key, size: content.size, content };
}

interface Waiting {
  request: Omit<Request, "library">;
  finish(outcome: Outcome<unknown>): void;
}

export class Client {
  private worker: Worker = this.start();
  /** The worker is busy with the first of these. */
  private queue: Waiting[] = [];
  private isBroken: boolean = false;

  constructor(private readonly onProgress: (work: string, share: number | null) => void = () => {}) {}

  /** A call that reads no file passes null. The library then keeps its files, and what it has read of them. */
  call<Method extends keyof Calls>(
    files: Files | null,
    method: Method,
    ...values: Parameters<Calls[Method]>
  ): Promise<Outcome<ReturnType<Calls[Method]>>> {
    return new Promise<Outcome<unknown>>((finish) => {
      this.queue.push({ request: { method, values, files: files && [...files].map(attachment) }, finish });
      if (this.queue.length === 1) void this.sendFirst();
    }) as Promise<Outcome<ReturnType<Calls[Method]>>>;
  }

  /** Ends all calls. A worker cannot be interrupted, so a new one takes its place. */
  stop(): void {
    if (this.queue.length === 0) return;
    this.restart();
    for (const waiting of this.queue.splice(0)) waiting.finish({ error: "stopped" });
  }

  private start(): Worker {
    const worker = new Worker("worker.js");
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.hear(data);
    worker.onerror = () => {
      this.isBroken = true;
      this.finishFirst({ error: NOT_LOADED });
    };
    return worker;
  }

  private restart(): void {
    this.worker.terminate();
    this.worker = this.start();
  }

  private async sendFirst(): Promise<void> {
    const first = this.queue[0];
    const module = await compiled();
    if (!first || first !== this.queue[0]) return;
    if (module && !this.isBroken) this.worker.postMessage({ ...first.request, library: module } satisfies Request);
    else this.finishFirst({ error: NOT_LOADED });
  }

  private finishFirst(outcome: Outcome<unknown>): void {
    this.queue.shift()?.finish(outcome);
    void this.sendFirst();
  }

  private hear(reply: Reply): void {
    if (reply.kind === "progress") return this.onProgress(reply.work, reply.share);
    if (reply.kind === "answer") return this.finishFirst({ ...reply.answer, saved: reply.saved });
    this.restart();
    this.finishFirst({ error: reply.reason });
  }
}
