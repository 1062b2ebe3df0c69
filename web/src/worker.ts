// The library on a thread of its own, so that the page stays usable while it works.

import { initSync } from "../generated/engine";
import { read } from "./blocks";
import { Library } from "./library";
import type { Reply, Request } from "./protocol";

const PROGRESS_MILLISECONDS: number = 100;

let library: Library<Blob> | undefined;
let lastProgress: { work: string; time: number } = { work: "", time: 0 };

function reply(message: Reply): void {
  postMessage(message);
}

function progress(work: string, share: number | null): void {
  const time = performance.now();
  if (work === lastProgress.work && time < lastProgress.time + PROGRESS_MILLISECONDS) return;
  lastProgress = { work, time };
  reply({ kind: "progress", work, share });
}

/** Without a panic, a module stops only when it cannot have more memory. */
function reasonOf(crash: unknown, panic: string | null): string {
  if (panic === null ? crash instanceof WebAssembly.RuntimeError : /capacity overflow|with overflow/.test(panic)) {
    return (
      "This work is too large for the browser, where samplan has at most 2 GB of memory. " +
      "Use fewer rows or columns, or run the plan with the samplan command."
    );
  }
  return (
    "samplan has stopped unexpectedly. A damaged data file can cause that, so try exporting the file again as CSV. " +
    `Otherwise it is a fault in samplan: ${panic ?? String(crash)}`
  );
}

addEventListener("message", ({ data: request }: MessageEvent<Request>) => {
  try {
    if (!library) initSync({ module: request.library });
    library ??= new Library({ read, progress });
    if (request.files) library.setFiles(request.files);
    const answer = library.call(request.method, ...(request.values as never));
    const saved = new Map<string, Blob>();
    for (const [path, bytes] of library.takeSaved()) saved.set(path, new Blob([bytes]));
    reply({ kind: "answer", answer, saved });
  } catch (crash) {
    reply({ kind: "crash", reason: reasonOf(crash, library?.panic ?? null) });
  }
});
