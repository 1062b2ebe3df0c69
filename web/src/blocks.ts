// Reading a file of the user's from a worker. Each read asks another process of the browser, which is slow, and a run
// goes through its frame twice. So files are read in blocks, and the latest blocks are kept.

import type { Attachment } from "./protocol";

const BLOCK_BYTES: number = 2 << 20;
const KEPT_BLOCKS: number = 128;

/** The oldest comes first. */
const kept = new Map<string, Uint8Array>();

function blockOf(file: Blob, key: number, number: number): Uint8Array {
  const name = `${key} ${number}`;
  let block = kept.get(name);
  if (!block) {
    const part = file.slice(number * BLOCK_BYTES, (number + 1) * BLOCK_BYTES);
    block = new Uint8Array(new FileReaderSync().readAsArrayBuffer(part));
    if (block.length < part.size) throw new RangeError("the file has become shorter");
    if (kept.size === KEPT_BLOCKS) kept.delete(kept.keys().next().value as string);
    kept.set(name, block);
  }
  return block;
}

/** Fills the buffer from this position in the file. */
export function read(file: Attachment<Blob>, position: number, buffer: Uint8Array): void {
  for (let done = 0; done < buffer.length;) {
    const start = (position + done) % BLOCK_BYTES;
    const block = blockOf(file.content, file.key, Math.floor((position + done) / BLOCK_BYTES));
    const part = block.subarray(start, start + buffer.length - done);
    buffer.set(part, done);
    done += part.length;
  }
}
