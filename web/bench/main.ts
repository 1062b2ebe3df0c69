// Times the playground in Chromium, beside the command line. Run `web/build` and `cargo build --release` first.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

import { type Browser, type Page, chromium } from "@playwright/test";

import { LAUNCH } from "../site/browser";
import { ROOT } from "../site/node";
import { address, server } from "../site/serve";

const ROUNDS: number = 9;
const TARGET: string = process.env.CARGO_TARGET_DIR ?? join(ROOT, "target");
const WORK: string = join(TARGET, "tmp/playground");
const DRAW: string = 'frame "frame.csv"; seed 1; stratify region; select srs n=10000; save sample "sample.csv"';

function samplan(plan: string): void {
  writeFileSync(join(WORK, "bench.plan"), plan);
  execFileSync(join(TARGET, "release/samplan"), ["run", "--threads", "1", "bench.plan"], { cwd: WORK });
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

/** Has the page note the time at which each report appears. */
const WATCHER: string = `window.shown = []; new MutationObserver(() => {
  const report = document.querySelector(".samplan-report");
  if (report && report !== window.last) { window.last = report; shown.push(performance.now()); }
}).observe(document, { childList: true, subtree: true });`;

async function timeOfReport(page: Page, number: number): Promise<number> {
  await page.waitForFunction((count) => (window as unknown as { shown: number[] }).shown.length > count, number);
  return page.evaluate<number>(`shown[${number}]`);
}

function compressedSize(path: string): number {
  return gzipSync(readFileSync(join(ROOT, "web/dist", path))).length;
}

/** Times are in milliseconds. The first report comes with the page, and the `live` one from a run in the browser. */
interface Visit {
  opening: number;
  openingBytes: number;
  live: number;
  liveBytes: number;
  draw: number;
}

/** One visit by a browser with an empty cache. */
async function visit(browser: Browser): Promise<Visit> {
  const page = await browser.newPage();
  await page.addInitScript(WATCHER);
  await page.goto(`${address}index.html`);
  const opening = await timeOfReport(page, 0);
  const live = await timeOfReport(page, 1);
  const loads = await page.evaluate(() =>
    performance.getEntriesByType("resource").map((it) => it.toJSON() as PerformanceEntry),
  );
  const bytesUntil = (time: number): number => {
    const paths = loads.filter((load) => load.startTime <= time).map((load) => new URL(load.name).pathname);
    return [...new Set(["index.html", ...paths])].reduce((sum, path) => sum + compressedSize(path), 0);
  };
  await page.getByRole("textbox", { name: "The plan" }).fill(DRAW);
  await page.setInputFiles("#add", join(WORK, "frame.csv"));
  await page.waitForTimeout(1000);
  const start = await page.evaluate<number>("document.getElementById('run').click(), performance.now()");
  const draw = (await timeOfReport(page, 2)) - start;
  await page.close();
  return { opening, openingBytes: bytesUntil(opening), live, liveBytes: bytesUntil(live), draw };
}

mkdirSync(WORK, { recursive: true });
const amounts: string[] = [1, 2, 3, 4, 5, 6, 7, 8].map((it) => `derive x${it} = round(100lognormal(3, 1))/100`);
samplan(`frame units(N=1000000); seed 1; derive region = unit*7919 % 50; ${amounts.join(";")}; save frame "frame.csv"`);
const rounds: (Visit & { command: number; ratio: number })[] = [];
for (let round = 0; round < ROUNDS; round++) {
  const browser = await chromium.launch(LAUNCH);
  const times = await visit(browser);
  await browser.close();
  const start = performance.now();
  samplan(DRAW);
  const command = performance.now() - start;
  rounds.push({ ...times, command, ratio: times.draw / command });
}
server.close();
for (const key of ["opening", "openingBytes", "live", "liveBytes", "draw", "command", "ratio"] as const) {
  console.log(key, median(rounds.map((round) => round[key])).toFixed(1));
}
