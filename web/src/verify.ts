// The auditor's page.

import { button, byId, element, fileLabel, messageBlock, onChoice, onDrop, refusalOf } from "./page";
import { type Casting, type Pool, ROLES, type Role, cast } from "./roles";
import { runner, say, task } from "./task";

const pool: Pool = new Map();
const partial: HTMLInputElement = byId("partial");
const verdict: HTMLElement = byId("verdict");

function show({ roles, unused }: Casting): void {
  for (const role of ROLES) byId(`${role}-files`).replaceChildren();
  for (const [file, role] of roles) {
    const remove = (): Promise<void> => {
      pool.delete(file);
      byId(role).focus();
      return verify();
    };
    const about = fileLabel(file.name, file, unused.includes(file) ? "not used" : undefined);
    byId(`${role}-files`).append(element("li", {}, about, button("Remove", remove, `Remove ${file.name}`)));
  }
}

/** What the user must do before there can be a verdict. A verdict beside a file that was passed over would mislead. */
function request({ paths, unused }: Casting): string | null {
  if (!paths.plan || !paths.lock) return `Add the ${paths.plan ? "lock" : paths.lock ? "plan" : "plan and its lock"}.`;
  if (unused.length === 0) return null;
  const names = unused.map((file) => file.name).join(", ");
  return `It is not clear what these files are for: ${names}. Remove them, or choose each with its own button.`;
}

async function verify(): Promise<void> {
  verdict.replaceChildren();
  const finished = await task("Drawing the sample again.", async (isWanted) => {
    const casting = await cast(runner, new Map(pool));
    if (!isWanted()) return null;
    show(casting);
    const { plan = "", lock = "", frame, sample } = casting.paths;
    return (
      request(casting) ?? {
        casting,
        outcome: await runner.call(casting.files, "verify", plan, lock, partial.checked, frame, sample),
      }
    );
  });
  if (finished === null) return;
  if (typeof finished === "string") return say(finished);
  const { casting, outcome } = finished;
  if ("error" in outcome) {
    say("Not verified.");
    return verdict.append(element("h3", { className: "failed" }, "Not verified"), messageBlock(outcome.error));
  }
  const sample = [...casting.roles].find(([, role]) => role === "sample")?.[0];
  const delivered = sample ? `, and ${sample.name} contains that sample.` : ". No delivered sample has been checked.";
  const unchecked = outcome.value.split("\n").filter((line) => line !== "");
  say(`Verified. The plan draws the sample in the lock${delivered}`);
  verdict.append(
    element("h3", { className: "passed" }, sample ? "The lock and the sample verify" : "The lock verifies"),
    element("ul", {}, ...unchecked.map((line) => element("li", {}, line))),
  );
}

/**
 * A new file replaces the file that was chosen for the same role. It also replaces an earlier file of the same name,
 * unless the two were chosen for different roles.
 */
async function add(files: File[], role: Role | null): Promise<void> {
  const refusal = files.map(refusalOf).find((reason) => reason !== null);
  if (refusal) {
    verdict.replaceChildren();
    return say(refusal);
  }
  for (const file of files) {
    let own = role;
    for (const [old, its] of [...pool].filter(([other]) => !files.includes(other))) {
      const isSameFile = old.name === file.name && (its === null || role === null || its === role);
      if (isSameFile) own ??= its;
      if (isSameFile || (its !== null && its !== "other" && its === role)) pool.delete(old);
    }
    pool.set(file, own);
  }
  await verify();
}

for (const role of ROLES) onChoice(byId(role), (files) => add(files, role));
onDrop((files) => add(files, null));
partial.onchange = verify;
byId("again").onclick = verify;
await verify();
