// The examples that the playground can open. Each is run here, which shows that it works and which files it reads.

import { createHash } from "node:crypto";

import type { Example } from "../src/protocol";
import { type Contents, filesBelow, libraryOn } from "./node";

const MENU: { group: string; folder: string }[] = [
  { group: "First examples", folder: "plans" },
  { group: "Whole surveys", folder: "plans/jobs" },
  { group: "The five papers", folder: "plans/papers" },
];
const FIRST: string = "first.plan";

export class Examples {
  readonly list: Example[] = [];
  /** The examples' files by their addresses in the site. Examples that have the same file share it. */
  readonly data: Contents = new Map();

  /** Runs the plan among these files, and adds to them what it saves. */
  add(example: Omit<Example, "files">, folder: Contents, shouldFail: boolean = false): void {
    const files: Record<string, string> = {};
    const library = libraryOn(folder, (path) => (files[path] ??= this.addressOf(folder.get(path) as Uint8Array)));
    const answer = library.call("run", example.name, example.text, false);
    if ("error" in answer !== shouldFail)
      throw new Error(`${example.id}: ${"error" in answer ? answer.error : "it runs"}`);
    for (const [path, content] of library.takeSaved()) folder.set(path, content);
    library.close();
    const report = this.list.length === 0 && "value" in answer ? answer.value.report : undefined;
    this.list.push({ ...example, files, report });
  }

  addShippedPlans(): void {
    for (const { group, folder } of MENU) {
      const contents = filesBelow("plans", folder);
      const names = [...contents.keys()].filter((path) => /^[^/]*\.plan$/.test(path));
      for (const name of names.sort((a, b) => Number(b === FIRST) - Number(a === FIRST))) {
        const text = new TextDecoder().decode(contents.get(name));
        this.add({ id: `${folder}/${name}`, group, name, text }, new Map(contents));
      }
    }
  }

  private addressOf(content: Uint8Array): string {
    const address = `data/${createHash("sha256").update(content).digest("hex").slice(0, 16)}.txt`;
    this.data.set(address, content);
    return address;
  }
}
