// What the pages ask of the library, and what it answers. `web/engine` is the other side.

export interface Range {
  from: number;
  to: number;
}

export interface Problem extends Range {
  severity: "error" | "warning";
  /** The code of the message, such as E101. */
  source: string;
  message: string;
}

export interface Candidate {
  text: string;
  kind: string;
  usage: string | null;
  summary: string | null;
}

export interface Results {
  /** HTML, in which the library has escaped every text of the user's. */
  report: string;
  seed: string | null;
  hasDraw: boolean;
  warnings: number;
}

export interface ColumnSummary {
  name: string;
  kind: string;
  values: string;
  missing: number | null;
}

export interface Starter {
  overview: { rows: number; summarised_rows: number; columns: ColumnSummary[] };
  plan: string;
  warnings: string[];
}

/** `name` is the file name of a plan, and `text` is its content. A plan that names itself needs to be among the files too. */
export interface Calls {
  styles(text: string): (Range & { style: string })[];
  problems(name: string, text: string, isPartial: boolean): Problem[];
  complete(name: string, text: string, position: number): { from: number; options: Candidate[] };
  hover(text: string, position: number): (Range & { markdown: string }) | null;
  help(word: string): string;
  format(name: string, text: string): string;
  run(name: string, text: string, isPartial: boolean): Results;
  lock(name: string, text: string, isPartial: boolean, seed?: bigint): string;
  snapshot(name: string, text: string): string;
  starter(path: string, options: string): Starter;
  text(path: string): string;
  inputs(plan: string): string[];
  verify(plan: string, lock: string, isPartial: boolean, frame?: string, sample?: string): string;
}

/** An error is the text that the command line would show. */
export type Answer<Value> = { value: Value } | { error: string };

/** A file keeps its `key` for as long as its path and its content stay the same. */
export interface Attachment<Content> {
  path: string;
  key: number;
  size: number;
  content: Content;
}

export interface Request {
  library: WebAssembly.Module;
  method: keyof Calls;
  values: unknown[];
  files: Attachment<Blob>[] | null;
}

export type Reply =
  | { kind: "progress"; work: string; share: number | null }
  | { kind: "answer"; answer: Answer<unknown>; saved: Map<string, Blob> }
  | { kind: "crash"; reason: string };

/** An entry of examples.json. */
export interface Example {
  id: string;
  /** The heading in the menu. The examples of the manual have none, and are reached by their links. */
  group?: string;
  name: string;
  text: string;
  /** The address of each file within the site, by its path in the plan. */
  files: Record<string, string>;
  /** The first example comes with the report of its run, which the page shows while the library loads. */
  report?: string;
}
