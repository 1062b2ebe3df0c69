// What the playground shows beside the plan: a report, an error, or the columns of a file.

import type { Files } from "./client";
import { button, byId, counted, download, element, messageBlock, sizeOf } from "./page";
import type { Results, Starter } from "./protocol";
import { say } from "./task";

const pane: HTMLElement = byId("results");
const staleNote: HTMLElement = byId("stale");

/** Says that the results are those of an earlier text or of other files. */
export function markStale(): void {
  staleNote.hidden = pane.querySelector(".samplan-report") === null;
}

export function showOnly(status: string, ...parts: Node[]): void {
  staleNote.hidden = true;
  pane.replaceChildren(...parts);
  say(status);
}

/** The first two lines of an error are its code and its message. */
export function showError(error: string, ...more: Node[]): void {
  const summary = error.replace(/^E(\d+)\s+× /, "Error E$1: ").split("\n")[0] ?? "";
  showOnly(summary, messageBlock(error), ...more);
}

/** A field for the options with which a file is read. */
export function optionsForm(options: string, onSubmit: (options: string) => unknown): HTMLElement {
  const field = element("input", { value: options, placeholder: 'sheet="2024"', autocapitalize: "off" });
  const form = element("form", { className: "actions" }, element("label", {}, "Reading options ", field));
  form.append(element("button", {}, "Read again"));
  form.onsubmit = (event) => (event.preventDefault(), onSubmit(field.value));
  return form;
}

export function reportBlock(report: string): HTMLElement {
  return element("div", { innerHTML: report });
}

export function showReport(results: Results, saved: Files, sources: Map<string, string>, onLock: () => unknown): void {
  const downloads = element("p", { className: "actions" });
  for (const [path, content] of saved) {
    downloads.append(button(`Download ${path} (${sizeOf(content.size)})`, () => download(path, content)));
  }
  if (results.hasDraw) downloads.append(button("Download the lock", onLock));
  const report = reportBlock(results.report);
  const warnings = results.warnings > 0 ? `, with ${counted(results.warnings, "warning")}` : "";
  const inputs = [...sources].map(([path, source]) => `${path} (${source})`).join(", ");
  const provenance = element("p", { className: "hint" }, inputs === "" ? "" : `Inputs: ${inputs}`);
  showOnly(`The plan has run${warnings}.`, provenance, downloads, report);
  for (const table of report.querySelectorAll<HTMLElement>(".table")) {
    if (table.scrollWidth > table.clientWidth) table.tabIndex = 0;
  }
}

/** `onStart` opens the starter plan. */
export function showColumns(
  path: string,
  { overview, plan, warnings }: Starter,
  options: Node,
  onStart: () => unknown,
): void {
  const size = `${counted(overview.rows, "row")} and ${counted(overview.columns.length, "column")}`;
  const headings = ["Column", "Kind", "Values", "Missing"].map((text) => element("th", { scope: "col" }, text));
  const table = element("table", { className: "columns" }, element("thead", {}, element("tr", {}, ...headings)));
  const body = table.createTBody();
  for (const { name, kind, values, missing } of overview.columns) {
    const cells = [kind, values, missing?.toLocaleString("en") ?? ""].map((text) => element("td", {}, text));
    body.append(element("tr", {}, element("th", { scope: "row" }, name), ...cells));
  }
  const part = `The summaries are for ${counted(overview.summarised_rows, "evenly spaced row")}.`;
  showOnly(
    `${path} has ${size}.`,
    ...warnings.map(messageBlock),
    element("h3", {}, `A starter plan for ${path}`),
    element("pre", { className: "starter" }, plan),
    element("p", {}, Object.assign(button("Run the starter plan", onStart), { className: "main" })),
    element("h3", {}, "Its columns"),
    options,
    table,
    element("p", {}, overview.summarised_rows < overview.rows ? part : ""),
  );
}
