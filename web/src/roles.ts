// Which of an auditor's files is which.

import type { Client, Files } from "./client";
import { fileName } from "./page";
import { placeByName } from "./placing";

export const ROLES = ["plan", "lock", "frame", "sample", "other"] as const;
export type Role = (typeof ROLES)[number];

/** The user's files, each with the role that it was chosen for. A dropped file has none. */
export type Pool = Map<File, Role | null>;

export interface Casting {
  /** Every file of the pool has a role. Only `other` can have several. */
  roles: Map<File, Role>;
  /** The files at the paths under which the library is to find them. */
  files: Files;
  paths: Partial<Record<Role, string>>;
  /** The other files that play no part. One of them might be the sample that was meant. */
  unused: File[];
}

const PLAN_OR_RECORD: RegExp = /\.(plan|lock|commit)$/i;

/** Each role has a folder of its own, so that no file can be taken for another of its name. */
function pathOf(role: Role, file: File): string {
  return `${role === "sample" ? "delivered" : role}/${file.name}`;
}

/** The result depends on the files alone, and not on the order in which they came. */
export async function cast(client: Client, pool: Pool): Promise<Casting> {
  const casting: Casting = { roles: new Map(), files: new Map(), paths: {}, unused: [] };
  const holder = (role: Role): File | undefined => [...casting.roles].find(([, its]) => its === role)?.[0];
  const free = (): File[] => [...pool.keys()].filter((file) => !casting.roles.has(file));
  const give = (role: Role, file: File | undefined): void => {
    if (!file || holder(role)) return;
    casting.roles.set(file, role);
    casting.files.set((casting.paths[role] = pathOf(role, file)), file);
  };
  const only = (files: File[]): File | undefined => (files.length === 1 ? files[0] : undefined);
  const dropped = (name: RegExp): File[] => free().filter((file) => pool.get(file) === null && name.test(file.name));

  for (const [file, role] of pool) if (role && role !== "other") give(role, file);
  const locks = dropped(/\.lock$/i);
  give("lock", only(locks) ?? locks.find((lock) => lock.name === `${holder("plan")?.name}.lock`));
  const plans = dropped(/\.plan$/i);
  give("plan", plans.find((plan) => `${plan.name}.lock` === holder("lock")?.name) ?? only(plans));

  const plan = casting.paths.plan;
  if (plan) {
    const named = (path: string): File | undefined => free().find((file) => file.name === fileName(path));
    const placing = await placeByName(client, casting.files, plan, named);
    const first = placing?.inputs.find((path) => !PLAN_OR_RECORD.test(path));
    for (const [path, file] of placing?.placed ?? []) {
      // A frame that was chosen by hand stands in for this one, which is then unused.
      if (path === first && holder("frame")) continue;
      casting.roles.set(file as File, path === first ? "frame" : "other");
      casting.files.set(path, file);
    }
    const commitment = only(free().filter((file) => /\.commit$/i.test(file.name)));
    if (commitment) {
      casting.roles.set(commitment, "other");
      casting.files.set(`${plan}.commit`, commitment);
    }
    // Of two tables that the plan does not name, the frame is the larger.
    const tables = dropped(/./)
      .filter((file) => !PLAN_OR_RECORD.test(file.name) && file.name !== fileName(first ?? ""))
      .sort((a, b) => b.size - a.size);
    const vacant = (["frame", "sample"] as const).filter(
      (role) => !holder(role) && (role === "sample" || first || !placing),
    );
    if (tables.length <= vacant.length) vacant.forEach((role, place) => give(role, tables[place]));
  }
  casting.unused = free();
  for (const file of casting.unused) casting.roles.set(file, "other");
  return casting;
}
