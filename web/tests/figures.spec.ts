// The figures of the WebAssembly module, in Node, beside those of the command line.

import { expect, test } from "@playwright/test";

import { filesBelow, libraryOn } from "../site/node";

test("every shipped plan gives its stored snapshot", () => {
  const files = filesBelow("plans");
  const text = (path: string) => new TextDecoder().decode(files.get(path));
  const plans = [...files.keys()].filter((path) => files.has(`${path}.snap`));
  expect(plans.length).toBeGreaterThan(35);
  for (const plan of plans) {
    const library = libraryOn(files);
    expect(library.call("snapshot", plan, text(plan)), plan).toEqual({ value: text(`${plan}.snap`) });
    library.close();
  }
});
