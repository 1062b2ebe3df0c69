// Writes the examples into web/dist, and the source of the manual into web/generated/manual.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

import { Examples } from "./examples";
import { manualSource } from "./manual";
import { type Contents, ROOT } from "./node";

function write(folder: string, contents: Contents): void {
  for (const [name, content] of contents) {
    const path = join(ROOT, folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
}

const examples = new Examples();
examples.addShippedPlans();
write("web/generated/manual", manualSource(examples));
write("web/dist", examples.data.set("examples.json", Buffer.from(JSON.stringify(examples.list))));
