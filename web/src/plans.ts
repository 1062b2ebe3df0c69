// Where a plan comes from: the examples, a shared link, or the drafts that this browser keeps.

import type { Files } from "./client";
import type { Example } from "./protocol";

export interface Plan {
  /** What follows `#` in the address while this plan is open. */
  address: string;
  name: string;
  text: string;
  /** The example whose files the plan uses. */
  example?: string;
  /** The report of a run that was made when the site was built. */
  report?: string;
}

/** A draft is stored under this prefix and its address. Each has its own entry, so that two tabs lose nothing. */
const PREFIX: string = "samplan:";
const LAST: string = "samplan last";

async function fetched(address: string): Promise<Response> {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address} could not be loaded`);
  return response;
}

export const examples = (await (await fetched("examples.json")).json()) as Example[];

/** Only the site's own list gives addresses to fetch. No text of a plan or a link ever does. */
export async function filesOf(plan: Plan): Promise<Files> {
  const listed = Object.entries(examples.find((example) => example.id === plan.example)?.files ?? {});
  return new Map(
    await Promise.all(listed.map(async ([path, at]) => [path, await (await fetched(at)).blob()] as const)),
  );
}

/** A browser can forbid storage, or have no room left. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | null {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function draftAt(address: string): Plan | null {
  return withStorage((storage) => JSON.parse(storage.getItem(PREFIX + address) ?? "null") as Plan | null);
}

export function drafts(): Plan[] {
  const keys = withStorage((storage) => Object.keys(storage).filter((key) => key.startsWith(PREFIX))) ?? [];
  return keys.sort().flatMap((key) => draftAt(key.slice(PREFIX.length)) ?? []);
}

export function isDraft(plan: Plan): boolean {
  return plan.address.startsWith("draft=");
}

export function isShared(plan: Plan): boolean {
  return new URLSearchParams(plan.address).has("plan");
}

/** A copy of the plan as a new draft, whose address is the time at which it was begun. */
export function asNewDraft({ name, text, example }: Omit<Plan, "address">): Plan {
  return { address: `draft=${Date.now()}`, name, text, example };
}

export function labelOf(draft: Plan): string {
  const begun = new Date(Number(new URLSearchParams(draft.address).get("draft")));
  return `${draft.name}, begun ${begun.toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" })}`;
}

/** Gives false if the browser would not keep it. */
export function store(draft: Plan): boolean {
  return withStorage((storage) => storage.setItem(PREFIX + draft.address, JSON.stringify(draft))) !== null;
}

/** Whether another tab has changed this draft since it was opened or stored here. */
export function isOvertaken(draft: Plan): boolean {
  const stored = draftAt(draft.address);
  return stored !== null && stored.text !== draft.text;
}

export function forget(draft: Plan): void {
  withStorage((storage) => storage.removeItem(PREFIX + draft.address));
}

/** Puts the plan's address into the address bar, and has the next visit start from it unless it came from a link. */
export function remember(plan: Plan): void {
  history.replaceState(null, "", `#${plan.address}`);
  if (!isShared(plan)) withStorage((storage) => storage.setItem(LAST, plan.address));
}

/** A browser sends nothing that follows `#` to the server. */
export function linkTo({ name, text, example }: Plan): string {
  const fields = new URLSearchParams({ name, ...(example ? { example } : {}), plan: text });
  return `${location.origin}${location.pathname}#${fields}`;
}

export function planAt(address: string): Plan | null {
  const fields = new URLSearchParams(address);
  const example = examples.find((it) => it.id === fields.get("example"));
  const text = fields.get("plan");
  if (text !== null) {
    const name = /^[\p{L}\p{N} _-]{1,80}\.plan$/u.exec(fields.get("name") ?? "")?.[0] ?? "shared.plan";
    return { address, name, text, example: example?.id };
  }
  return example
    ? { address, name: example.name, text: example.text, example: example.id, report: example.report }
    : draftAt(address);
}

/** The plan that the address names, or else the one that was open last, or else the first example. */
export function firstPlan(): Plan {
  const last = withStorage((storage) => storage.getItem(LAST)) ?? "";
  return planAt(location.hash.slice(1)) ?? planAt(last) ?? (planAt(`example=${examples[0]?.id}`) as Plan);
}
