// One instance of the library with its files. The worker uses it, and so does the build of the site.

import { Engine } from "../generated/engine";
import type { Answer, Attachment, Calls } from "./protocol";

/** What the surroundings do for the library. */
export interface Host<Content> {
  read(file: Attachment<Content>, position: number, buffer: Uint8Array): void;
  progress(work: string, share: number | null): void;
}

export class Library<Content> {
  private readonly engine = new Engine();
  private attached = new Map<number, Attachment<Content>>();
  private work = "";
  /** The message of a panic. After one, this instance cannot be used again. */
  panic: string | null = null;

  constructor(private readonly host: Host<Content>) {}

  /** Makes these the files, and leaves those alone that have not changed, so that their columns are not read again. */
  setFiles(files: Attachment<Content>[]): void {
    const wanted = new Map(files.map((file) => [file.key, file]));
    for (const old of this.attached.values()) {
      if (!wanted.has(old.key)) this.engine.detach(old.path);
    }
    for (const file of files) {
      if (!this.attached.has(file.key)) this.engine.attach(file.path, file.size, file.key);
    }
    this.attached = wanted;
  }

  call<Method extends keyof Calls>(
    method: Method,
    ...values: Parameters<Calls[Method]>
  ): Answer<ReturnType<Calls[Method]>> {
    this.listen();
    const json = Reflect.apply(this.engine[method], this.engine, values) as string;
    return JSON.parse(json) as Answer<ReturnType<Calls[Method]>>;
  }

  /** Takes out the files that the latest run has saved. */
  takeSaved(): Map<string, Uint8Array<ArrayBuffer>> {
    const saved = new Map<string, Uint8Array<ArrayBuffer>>();
    for (const path of this.engine.saved()) saved.set(path, this.engine.take(path) as Uint8Array<ArrayBuffer>);
    for (const file of this.attached.values()) {
      if (saved.has(file.path)) this.attached.delete(file.key);
    }
    return saved;
  }

  /** Gives the memory of this instance back. */
  close(): void {
    this.engine.free();
  }

  /** Provides the functions that the WebAssembly module calls. */
  private listen(): void {
    const samplanHost = {
      read: (key: number, position: number, buffer: Uint8Array): string | undefined => {
        const file = this.attached.get(key);
        if (!file) return "it has been removed";
        try {
          this.host.read(file, position, buffer);
        } catch {
          return "it has been changed or moved since you added it, so add it again";
        }
      },
      announce: (work: string) => this.host.progress((this.work = work), null),
      progress: (done: number, all: number) => this.host.progress(this.work, all > 0 ? done / all : null),
      panicked: (message: string) => (this.panic = message),
    };
    Object.assign(globalThis, { samplanHost });
  }
}
