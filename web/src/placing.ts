// A browser gives files without their folders, so they are matched to a plan's paths by name.

import type { Client, Files } from "./client";
import { fileName } from "./page";

export interface Placing {
  /** The files that were chosen, at the paths that the plan has for them. */
  placed: Files;
  /** Every path that the plan reads, with its includes first. */
  inputs: string[];
}

/**
 * Asks `choose` for a file for each path that the plan reads. An included file can name further paths, so this goes on
 * until nothing is added. A name that the plan has in two folders is left out, since a file of that name could be
 * either. The result is null if the plan has a syntax error.
 */
export async function placeByName(
  client: Client,
  known: Files,
  plan: string,
  choose: (path: string) => Blob | undefined,
): Promise<Placing | null> {
  const found: Files = new Map();
  for (;;) {
    const answer = await client.call(new Map([...known, ...found]), "inputs", plan);
    if ("error" in answer) return null;
    const inputs = answer.value;
    const placed: Files = new Map();
    for (const path of inputs) {
      const isAlone = inputs.filter((other) => fileName(other) === fileName(path)).length === 1;
      const file = isAlone && path !== plan ? choose(path) : undefined;
      if (file) placed.set(path, file);
    }
    if ([...placed.keys()].every((path) => found.has(path))) return { placed, inputs };
    for (const [path, file] of placed) found.set(path, file);
  }
}
