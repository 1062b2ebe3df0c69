// The library in Node, on files that are held in memory.

import { readFileSync, readdirSync } from "node:fs";
import { join, relative, sep } from "node:path";

import { initSync } from "../generated/engine";
import { Library } from "../src/library";

export type Contents = Map<string, Uint8Array>;

export const ROOT: string = join(import.meta.dirname, "../..");

initSync({ module: readFileSync(join(ROOT, "web/generated/engine_bg.wasm")) });

/** All the files below a folder of the repository, by their paths from the folder `base`. */
export function filesBelow(folder: string, base: string = folder): Contents {
  const contents: Contents = new Map();
  for (const entry of readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    const name = relative(join(ROOT, base), path).replaceAll(sep, "/");
    if (entry.isFile() && !name.split("/").includes("out")) contents.set(name, readFileSync(path));
  }
  return new Map([...contents].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** `onRead` hears the path of every file that a plan reads. */
export function libraryOn(contents: Contents, onRead: (path: string) => void = () => {}): Library<string> {
  const library = new Library<string>({
    read({ path }, position, buffer) {
      onRead(path);
      buffer.set(contents.get(path)?.subarray(position, position + buffer.length) ?? []);
    },
    progress() {},
  });
  library.setFiles([...contents].map(([path, bytes], key) => ({ path, key, size: bytes.length, content: path })));
  return library;
}
