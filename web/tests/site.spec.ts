import { readFileSync } from "node:fs";
import { posix } from "node:path";

import { type Page, expect } from "@playwright/test";
import axe from "axe-core";

import { filesBelow } from "../site/node";
import { ROOT, drop, editor, fromRepository, hasRun, openPlayground, test, write } from "./support";

async function expectAccessible(page: Page) {
  await page.evaluate(axe.source);
  // The corner of a table, and its column of marks, have no heading.
  const violations = await page.evaluate(
    "axe.run({ rules: { 'empty-table-header': { enabled: false } } }).then((found) => found.violations)",
  );
  expect((violations as axe.Result[]).map((it) => `${it.id}: ${it.nodes[0].html}`)).toEqual([]);
  expect(await page.evaluate("document.documentElement.scrollWidth - innerWidth")).toBeLessThanOrEqual(0);
}

for (const [width, colorScheme] of [
  [1400, "light"],
  [360, "dark"],
] as const) {
  test(`the pages are accessible ${width} pixels wide and ${colorScheme}`, async ({ page }) => {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await openPlayground(page);
    await expectAccessible(page);
    await page.locator("#menu").selectOption("example=plans/jobs/health.plan");
    await hasRun(page);
    await expectAccessible(page);
    await write(page, "selct srs");
    await drop(page, [fromRepository("tests/files/frame.csv")]);
    await expect(page.getByRole("status")).toContainText("60 rows");
    await expect(page.locator("#problems")).toContainText("select");
    await expectAccessible(page);
    await page.goto("/verify.html");
    await expect(page.getByRole("status")).toContainText("Add the plan");
    await drop(
      page,
      ["srs.plan", "srs.plan.lock", "frame.csv"].map((name) => fromRepository(`tests/frozen/${name}`)),
    );
    await expect(page.getByRole("status")).toContainText("Verified");
    await expectAccessible(page);
  });
}

test("the Tab key passes through the editor and reaches every control", async ({ page }) => {
  await openPlayground(page);
  const reached: string[] = [];
  for (let press = 0; press < 25; press++) {
    await page.keyboard.press("Tab");
    reached.push(await page.evaluate("document.activeElement.id || document.activeElement.ariaLabel || ''"));
  }
  const controls = ["menu", "run", "stop", "The plan", "tidy", "download", "share", "partial", "add", "help-word"];
  expect(reached.filter((name) => controls.includes(name)).slice(0, controls.length)).toEqual(controls);
});

test("the manual can be searched, and its examples open in the playground", async ({ page }) => {
  await page.goto("/manual/");
  await page.keyboard.press("s");
  await page.locator("#mdbook-searchbar").pressSequentially("Woodruff");
  await expect(page.locator("#mdbook-searchresults")).toContainText("Proportions and quantiles");
  // The last plan of the tutorial reads files that the earlier ones have saved.
  await page.goto("/manual/docs/tutorial.html");
  await page.getByRole("link", { name: "Open in the playground" }).last().click();
  await hasRun(page);
  await expect(editor(page)).toContainText('frame "frame.csv"');
});

test("every plan of the manual has a link, and every link of the site leads somewhere", () => {
  const site = filesBelow("web/dist");
  const examples = JSON.parse(readFileSync(`${ROOT}/web/dist/examples.json`, "utf8")).map(
    (it: { id: string }) => it.id,
  );
  let links = 0;
  for (const [path, content] of site) {
    if (!path.endsWith(".html") || /(404|print)\.html$/.test(path)) continue;
    for (const [, target, anchor] of new TextDecoder()
      .decode(content)
      .matchAll(/<\w[^>]* (?:href|src)="([^":#]+)(#[^"]*)?"/g)) {
      expect(site.has(posix.join(path, "..", target)), `${path}: ${target}`).toBe(true);
      if (anchor?.startsWith("#example=")) links += Number(examples.includes(anchor.slice("#example=".length)));
    }
  }
  const pages = [...filesBelow("docs").values(), readFileSync(`${ROOT}/README.md`)];
  expect(links).toBe(
    pages
      .map((page) => Buffer.from(page).toString())
      .join()
      .match(/\n```plan/g)?.length,
  );
});
