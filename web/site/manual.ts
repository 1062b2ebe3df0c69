// The source of the manual's site, from the README and docs/. Each plan in it gets a link to the playground.

import { readFileSync } from "node:fs";
import { join, posix } from "node:path";

import type { Examples } from "./examples";
import { type Contents, ROOT, filesBelow, libraryOn } from "./node";

const INVITATION: string = "You can try it now in the [playground](../index.html), with nothing to install.";
const FENCE: string = "\n```";

/** The frame that `samplan init` makes, with which the tutorial begins. */
function tutorialFiles(): Contents {
  const library = libraryOn(new Map());
  library.call("run", "frame.plan", readFileSync(join(ROOT, "src/cli/init/frame.plan"), "utf8"), false);
  return library.takeSaved();
}

/** Follows a page from top to bottom in a copy of plans/, as tests/suite/manual.rs does. */
function withLinks(path: string, page: string, examples: Examples): string {
  const folder: Contents = page.includes("\nsamplan init ") ? tutorialFiles() : filesBelow("plans");
  const playground = posix.relative(posix.dirname(`manual/${path}`), "index.html");
  const pieces = page.split(FENCE);
  let count = 0;
  for (let place = 1; place < pieces.length; place += 2) {
    const [label = "", ...lines] = (pieces[place] as string).split("\n");
    const [kind, argument = ""] = label.split(" ");
    const text = `${lines.join("\n")}\n`;
    if (kind === "csv" && argument !== "") folder.set(argument, Buffer.from(text));
    if (kind === "plan") {
      const name = argument.endsWith(".plan") ? argument : "example.plan";
      const id = `${path.replace(/\.md$/, "")}/${++count}`;
      folder.set(name, Buffer.from(text));
      examples.add({ id, name, text }, folder, argument === "fails");
      const link = `<p class="try"><a href="${playground}#example=${id}">Open in the playground</a></p>`;
      pieces[place + 1] = `\n\n${link}\n${pieces[place + 1]}`;
    }
    // The site shows the name of a block's file, and must not guess a language for its colours.
    if (/\.(csv|plan)$/.test(argument)) pieces[place - 1] += `\n<p class="file">${argument}</p>\n`;
    if (["plan", "csv", "prompt", "output", "messages"].includes(kind ?? ""))
      pieces[place] = `text\n${lines.join("\n")}`;
  }
  return pieces.join(FENCE).replaceAll("/README.md", "/index.md");
}

/** The table of contents is the README's table of pages. */
function summary(readme: string): string {
  const lines = ["[samplan](index.md)", ""];
  for (const [, part, link] of readme
    .slice(readme.indexOf("## Manual"))
    .matchAll(/^\| (?:\*\*(.*)\*\*|(\[.*?\))) \|/gm)) {
    lines.push(part ? `\n# ${part}\n` : `- ${link}`);
  }
  return `${lines.join("\n")}\n`;
}

export function manualSource(examples: Examples): Contents {
  const readme = readFileSync(join(ROOT, "README.md"));
  const source: Contents = new Map([...filesBelow("docs", "."), ...filesBelow("examples", ".")]);
  source.set("index.md", Buffer.from(readme.toString().replace("\n", `\n\n${INVITATION}\n`)));
  for (const [path, content] of source) {
    if (path.endsWith(".md"))
      source.set(path, Buffer.from(withLinks(path, new TextDecoder().decode(content), examples)));
  }
  return source.set("SUMMARY.md", Buffer.from(summary(readme.toString())));
}
