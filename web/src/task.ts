// The one piece of long work that a page does at a time, with its progress bar and its Stop button.

import { Client } from "./client";
import { byId } from "./page";

const bar: HTMLProgressElement = byId("progress");
const stopButton: HTMLButtonElement = byId("stop");
const step: HTMLElement = byId("step");

export const runner = new Client((work, share) => {
  step.textContent = work;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
});

let latest: number = 0;

/** Writes on the line that a screen reader reads out. */
export function say(text: string): void {
  byId("status").textContent = text;
}

function showBusy(isBusy: boolean): void {
  bar.hidden = !isBusy;
  bar.removeAttribute("value");
  step.textContent = "";
  // A button that is disabled outright would lose the keyboard's focus.
  stopButton.ariaDisabled = String(!isBusy);
}

/** Stops the work that is going on, and drops its result. */
export function abandonTask(): void {
  latest += 1;
  runner.stop();
  showBusy(false);
}

/**
 * Does the work in place of any earlier one. It gives null if the work is stopped, or if later work takes its place.
 * Work that makes several calls asks `isWanted` between them.
 */
export async function task<Result>(
  description: string,
  work: (isWanted: () => boolean) => Promise<Result>,
): Promise<Result | null> {
  abandonTask();
  const number = latest;
  say(description);
  showBusy(true);
  const result = await work(() => number === latest);
  if (number !== latest) return null;
  showBusy(false);
  return result;
}

stopButton.addEventListener("click", () => {
  if (bar.hidden) return;
  abandonTask();
  say("Stopped. Nothing was saved.");
});
