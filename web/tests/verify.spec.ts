import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { type Page, expect } from "@playwright/test";

import { COMMAND, ROOT, downloaded, drop, file, fromRepository, hasRun, openPlayground, start, test } from "./support";

const PLAN = `frame "data/firms.csv" id=unit; include "parts/design.plan"; save sample "out/sample.csv"`;
const DESIGN = "seed 5; stratify region; select srs n=40";

async function openAuditor(page: Page) {
  await page.goto("/verify.html");
  await expect(page.getByRole("status")).toContainText("Add the plan");
}

function folderWith(folder: string, files: Record<string, string | Buffer>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(join(folder, path, ".."), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return {
    samplan: (...words: string[]) => execFileSync(COMMAND, words, { cwd: folder, encoding: "utf8" }),
    read: (path: string) => file(path.replace(/.*\//, ""), readFileSync(join(folder, path))),
  };
}

test("a lock from the command line verifies, and a tampered sample or frame does not", async ({ page }) => {
  const frame = fromRepository("plans/frames/firms.csv").buffer.toString();
  const files = { "a.plan": PLAN, "parts/design.plan": DESIGN, "data/firms.csv": frame };
  const { samplan, read } = folderWith(test.info().outputPath(), files);
  samplan("run", "a.plan");
  samplan("lock", "a.plan");
  await openAuditor(page);
  await drop(page, ["out/sample.csv", "a.plan.lock", ...Object.keys(files)].map(read));
  await expect(page.getByRole("heading", { name: "The lock and the sample verify" })).toBeVisible();
  await expect(page.locator("#verdict")).toContainText("not checked: these columns");

  const lines = read("out/sample.csv").buffer.toString().split("\n");
  const drawn = lines.map((line) => line.split(",")[0]);
  const other = frame.split("\n").find((line) => !drawn.includes(line.split(",")[0]));
  lines[3] = lines[3].replace(/^\d+/, String(other?.split(",")[0]));
  await page.getByLabel("Choose the delivered sample").setInputFiles(file("sample.csv", lines.join("\n")));
  await expect(page.getByRole("status")).toHaveText("Not verified.");
  await expect(page.locator("#verdict")).toContainText("sample.csv");

  await page.getByRole("button", { name: "Remove sample.csv" }).click();
  await expect(page.getByRole("status")).toContainText("No delivered sample has been checked");
  await page.getByLabel("Choose the frame").setInputFiles(file("other.csv", frame.replace(/\n.*/, "")));
  await expect(page.getByRole("status")).toContainText("not clear what these files are for: firms.csv");
  await page.getByRole("button", { name: "Remove firms.csv" }).click();
  await expect(page.getByRole("status")).toHaveText("Not verified.");
});

test("a lock and a sample from the playground verify on the command line", async ({ page }) => {
  await openPlayground(page);
  await start(page, `frame "frames/firms.csv" id=unit; stratify region; select srs n=40; save sample "s.xlsx"`);
  await hasRun(page);
  const { samplan } = folderWith(test.info().outputPath(), {
    "first.plan": (await downloaded(page, "Download the plan")).buffer,
    "first.plan.lock": (await downloaded(page, "Download the lock")).buffer,
    "s.xlsx": (await downloaded(page, "Download s.xlsx")).buffer,
    "frames/firms.csv": (await downloaded(page, "Download frames/firms.csv")).buffer,
  });
  expect(samplan("verify", "first.plan", "--sample", "s.xlsx")).toContain("contains that sample");
});

test("every frozen lock verifies", async ({ page }) => {
  test.setTimeout(600_000);
  const names = readdirSync(join(ROOT, "tests/frozen"));
  const plans = names.filter((name) => name.endsWith(".plan"));
  expect(plans.length).toBeGreaterThanOrEqual(44);
  for (const plan of plans) {
    const text = readFileSync(join(ROOT, "tests/frozen", plan), "utf8");
    const needed = names.filter((name) => name.startsWith(plan) || text.includes(`"${name}"`));
    await openAuditor(page);
    await drop(
      page,
      needed.map((name) => fromRepository(`tests/frozen/${name}`)),
    );
    await expect(page.getByRole("status"), plan).toContainText(/verified/i, { timeout: 120_000 });
    await expect(page.locator("#verdict"), plan).toContainText("The lock verifies", { timeout: 1 });
  }
});

test("the order of the files does not matter, and none is passed over", async ({ page }) => {
  const rows = Array.from({ length: 120 }, (_, row) => `${row % 12},${row}`);
  const files = {
    "a.plan": `frame "in/areas.csv" id=area; seed 1; select srs n=4; frame "in/all.csv" on area id=home; select srs n=2
      save sample "out/s.csv"`,
    "in/areas.csv": `area\n${[...Array(12).keys()].join("\n")}\n`,
    "in/all.csv": `area,home\n${rows.join("\n")}\n`,
  };
  const { samplan, read } = folderWith(test.info().outputPath(), files);
  samplan("run", "a.plan");
  samplan("lock", "a.plan");
  await openAuditor(page);
  for (const path of ["out/s.csv", "in/all.csv", "in/areas.csv", "a.plan.lock", "a.plan"])
    await drop(page, [read(path)]);
  await expect(page.getByRole("heading", { name: "The lock and the sample verify" })).toBeVisible();
  await expect(page.locator("#frame-files")).toContainText("areas.csv");
  await drop(page, [file("delivered.csv", "area,home\n1,1\n")]);
  await expect(page.getByRole("status")).toContainText("not clear what these files are for");
  await expect(page.locator("#verdict")).toBeEmpty();
  await page.getByRole("button", { name: "Remove s.csv" }).click();
  await expect(page.getByRole("status")).toHaveText("Not verified.");
});
