// The files beside the plan, and their list on the page.

import type { Client, Files } from "./client";
import { button, byId, download, element, fileLabel, fileName } from "./page";
import { placeByName } from "./placing";

type Origin = "example" | "yours" | "saved by a run";

interface Entry {
  content: Blob;
  origin: Origin;
  /** A later entry has a higher number. */
  number: number;
}

/** Which of the user's files a plan sees. An example keeps to its own data, and a plan from a link sees none. */
export type Reach = "all" | "beside the example" | "none";

export interface Actions {
  onChange(): void;
  onLook(path: string): unknown;
  onOpen(path: string): unknown;
}

/** The files as one plan sees them. */
export interface View {
  files: Files;
  /** Where each file that the plan reads has come from, by its path in the plan. */
  sources: Map<string, string>;
}

/** Files that hold no table. */
export const NOT_DATA: RegExp = /\.(plan|lock|commit|snap|html|md|geojson)$/i;
export const PLAN: RegExp = /\.plan$/i;

export class Folder {
  private readonly examples = new Map<string, Entry>();
  private readonly own = new Map<string, Entry>();
  private count: number = 0;
  /** The latest matches by name. They still serve while the plan has a syntax error. */
  private placed: Files = new Map();

  constructor(private readonly actions: Actions) {}

  files(reach: Reach = "all"): Files {
    const layers = {
      all: [this.examples, this.own],
      "beside the example": [this.own, this.examples],
      none: [this.examples],
    };
    return new Map(layers[reach].flatMap((layer) => [...layer].map(([path, entry]) => [path, entry.content] as const)));
  }

  /** A file of the user's serves for a path that ends in its name, unless a newer file has that very path. */
  async viewOf(client: Client, name: string, text: string, reach: Reach): Promise<View> {
    const known = this.files(reach).set(name, new Blob([text]));
    const choose = (path: string): Blob | undefined => {
      const dropped = this.own.get(fileName(path));
      if (reach === "none" || dropped?.origin !== "yours") return undefined;
      if (reach === "beside the example" && this.examples.has(path)) return undefined;
      return dropped.number >= (this.own.get(path)?.number ?? 0) ? dropped.content : undefined;
    };
    const placing = await placeByName(client, known, name, choose);
    if (placing) this.placed = placing.placed;
    const files = new Map([...known, ...(reach === "none" ? [] : this.placed)]);
    const sources = new Map<string, string>();
    for (const path of placing?.inputs ?? []) {
      const source = this.sourceOf(files.get(path));
      if (source) sources.set(path, source);
    }
    return { files, sources };
  }

  add(files: Files, origin: Origin): void {
    for (const [path, content] of files) this.own.set(path, { content, origin, number: ++this.count });
    this.show();
  }

  setExamples(files: Files): void {
    this.examples.clear();
    for (const [path, content] of files) this.examples.set(path, { content, origin: "example", number: 0 });
    this.show();
  }

  private sourceOf(content: Blob | undefined): string | null {
    if ([...this.examples.values()].some((entry) => entry.content === content)) return "example data";
    const [path, entry] = [...this.own].find(([, it]) => it.content === content) ?? [];
    return entry ? (entry.origin === "yours" ? `your file ${path}` : entry.origin) : null;
  }

  private remove(path: string): void {
    this.own.delete(path);
    this.show();
    byId("add").focus();
  }

  /** Gives a file the path that a plan has for it, which may have folders. */
  private rename(path: string, entry: Entry): void {
    const other = prompt(`The path by which the plan names ${path}:`, path)?.trim();
    if (!other || other === path) return;
    if (this.own.has(other)) return alert(`There is a file ${other} already.`);
    this.own.set(other, { ...entry, number: ++this.count });
    this.remove(path);
  }

  private item(path: string, entry: Entry): HTMLElement {
    const actions = element("span", { className: "actions" });
    const offer = (label: string, action: () => unknown): void =>
      actions.append(button(label, action, `${label} ${path}`));
    if (!NOT_DATA.test(path)) offer("Columns", () => this.actions.onLook(path));
    if (PLAN.test(path) && entry.origin === "yours") offer("Open", () => this.actions.onOpen(path));
    if (entry.origin === "yours") offer("Rename", () => this.rename(path, entry));
    else offer("Download", () => download(path, entry.content));
    if (entry.origin !== "example") offer("Remove", () => this.remove(path));
    return element("li", {}, fileLabel(path, entry.content, entry.origin), actions);
  }

  private show(): void {
    this.placed = new Map();
    byId("files").replaceChildren(...[...this.own, ...this.examples].map(([path, entry]) => this.item(path, entry)));
    this.actions.onChange();
  }
}
