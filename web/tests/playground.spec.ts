import { readFileSync } from "node:fs";

import { expect } from "@playwright/test";

import { ROOT, downloaded, drop, editor, file, fromRepository, hasRun, openPlayground } from "./support";
import { start, test, write } from "./support";

const ENDLESS = "frame units(N=200000); seed 1; select srs n=100000; evaluate median of unit reps=10000000";

test("the page opens on the README's plan, which has run", async ({ page }) => {
  await openPlayground(page);
  const stored = readFileSync(`${ROOT}/plans/first.plan.snap`, "utf8");
  const figures = stored.split("\nmean of assets\n")[1].split("\n")[1].trim().split(/ +/);
  for (const figure of figures.slice(0, 4)) await expect(page.locator("#results")).toContainText(figure);
  await expect(page.locator(".is-statement").first()).toHaveText("frame");
  await expect(page.locator(".is-method").first()).toHaveText("emas");
});

test("every plan of the menu runs with its data", async ({ page }) => {
  await openPlayground(page);
  const values = await page.locator("#menu option").evaluateAll((all) => all.map((it) => it.getAttribute("value")));
  expect(values.length).toBeGreaterThan(25);
  for (const value of values.slice(1)) {
    await page.locator("#menu").selectOption(value);
    await hasRun(page);
    await expect(page.locator("#results h1")).toContainText(String(value).replace(/.*\/|\.plan/g, ""));
  }
});

test("an error is underlined at its place, also after letters beyond ASCII", async ({ page }) => {
  await openPlayground(page);
  await write(page, '# Größe 😀\nframe "frames/firms.csv"\nderive `é😀` = 1; stratify regoin\nselect srs n=10');
  await expect(page.locator(".cm-lintRange-error")).toHaveText("regoin");
  await expect(page.locator("#problems")).toContainText(/Line 3.*did you mean `region`/s);
  await expect(page.locator("#stale")).toBeVisible();
  await page.keyboard.press("F8");
  await expect.poll(() => page.evaluate("getSelection().toString()")).toBe("regoin");
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await expect(page.locator("#results pre")).toContainText("first.plan:3:");
});

test("words are completed and explained", async ({ page }) => {
  await openPlayground(page);
  await write(page, 'frame "frames/firms.csv"\nstratify ');
  await page.keyboard.type("reg");
  await page.getByRole("listbox").getByRole("option", { name: "region" }).click({ delay: 100 });
  await expect(editor(page)).toContainText("stratify region");
  await page.locator(".is-statement", { hasText: "stratify" }).hover();
  await expect(page.locator(".hover")).toContainText("stratify");
  await page.keyboard.press("Home");
  await page.keyboard.press("F1");
  await expect(page.locator("#help-text")).toContainText("In R");
});

for (const name of ["frame.csv", "openpyxl.xlsx", "xlwt.xls", "odfpy.ods", "polars.parquet", "pyarrow.parquet"].concat([
  "pandas.jsonl",
  "stata118.dta",
  "spss.zsav",
  "sas.sas7bdat",
  "version8.xpt",
])) {
  test(`${name} is dropped, sampled and downloaded`, async ({ page }) => {
    await openPlayground(page);
    await drop(page, [fromRepository(`tests/files/${name}`)], ".cm-content");
    await expect(page.getByRole("status")).toHaveText(`${name} has 60 rows and 6 columns.`);
    await expect(page.getByRole("row", { name: /^region/ })).toContainText("3 distinct");
    await page.getByRole("button", { name: "Run the starter plan" }).click();
    await hasRun(page);
    const sample = await downloaded(page, "Download out/sample.csv");
    const rows = sample.buffer.toString().trim().split("\n");
    expect([sample.name, rows.length]).toEqual(["sample.csv", 16]);
    expect(rows.filter((row) => row.includes("Zürich"))).toHaveLength(5);
  });
}

test("every format is saved, and read back", async ({ page }) => {
  await openPlayground(page);
  const formats = ["csv", "tsv", "xlsx", "parquet", "dta", "xpt"];
  await start(page, `frame units(N=100)\n${formats.map((it) => `save frame "a.${it}"`).join("\n")}`);
  await hasRun(page);
  for (const format of formats) {
    await start(page, `frame "a.${format}"; seed 1; select srs n=N; estimate total of unit`);
    await hasRun(page);
    await expect(page.locator("#results")).toContainText("5,050");
  }
  await start(page, 'frame units(N=9); save frame "a.sav"');
  await expect(page.locator("#results")).toContainText("SPSS files cannot be saved in a browser");
});

test("Stop ends a run, the editor answers meanwhile, and the next run works", async ({ page }) => {
  await openPlayground(page);
  await start(page, ENDLESS);
  await expect(page.getByRole("progressbar")).toHaveAttribute("value", /./);
  await write(page, "frame units(N=90); seed 1; selct");
  await expect(page.locator("#problems")).toContainText("did you mean `select`");
  await page.getByRole("button", { name: "Stop" }).click();
  await expect(page.getByRole("status")).toContainText("Stopped");
  await expect(page.getByRole("progressbar")).toBeHidden();
  await start(page, "frame units(N=90); seed 1; select srs n=9");
  await hasRun(page);
});

test("work that is too large gets a message, and the page stays usable", async ({ page }) => {
  await openPlayground(page);
  await page.evaluate(() => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(Object.defineProperty(new File(["x"], "huge.csv"), "size", { value: 3e9 }));
    const drop = Object.assign(new Event("drop"), { dataTransfer: { types: ["Files"], files: dataTransfer.files } });
    document.body.dispatchEvent(drop);
  });
  await expect(page.getByRole("status")).toContainText("huge.csv has 3.0 GB");
  await start(
    page,
    "frame units(N=100000000); derive a = unit + 1; derive b = a + 1; derive c = b + a; save frame 'a.csv'",
  );
  await expect(page.getByRole("status")).toContainText("too large for the browser");
  await start(page, "frame units(N=90); seed 1; select srs n=9");
  await hasRun(page);
});

test("a damaged file gets a message", async ({ page }) => {
  await openPlayground(page);
  await drop(page, [file("cut.xlsx", fromRepository("tests/files/openpyxl.xlsx").buffer.subarray(0, 900))]);
  await expect(page.locator("#results pre")).toContainText("cut.xlsx");
});

test("an edited plan survives a reload, and the opening of an example", async ({ page }) => {
  await openPlayground(page);
  await write(page, "frame units(N=77); seed 1; select srs n=7");
  await expect(page.locator("#stale")).toBeVisible();
  await page.reload();
  await expect(editor(page)).toContainText("N=77");
  await page.locator("#menu").selectOption("example=plans/first.plan");
  await write(page, "frame units(N=88)");
  await expect(page.locator("#menu optgroup[label='Your plans'] option")).toHaveCount(2);
  await page.locator("#menu").selectOption({ index: 0 });
  await expect(editor(page)).toContainText("N=77");
});

test("a link has the plan and no data, and opening it runs and reads nothing", async ({ page, requests }) => {
  await openPlayground(page);
  await drop(page, [file("secret.csv", "hidden_column\n4711\n4712\n")]);
  await expect(page.getByRole("status")).toContainText("2 rows");
  const plan = 'frame "secret.csv"\nstratify hidden_colum # 100% & more\njoin "/index.html?x" on unit';
  await write(page, plan);
  await page.getByRole("button", { name: "Share a link" }).click();
  const link = await page.getByLabel("Link to this plan").inputValue();
  expect(Object.fromEntries(new URLSearchParams(new URL(link).hash.slice(1)))).toEqual({
    name: "first.plan",
    example: "plans/first.plan",
    plan,
  });
  await expect(page.locator("#problems")).toContainText("hidden_column");
  requests.length = 0;
  // The same tab still has the file.
  await page.goto(link);
  await expect(page.getByRole("status")).toContainText("came from a link");
  await expect(page.locator("#problems")).toContainText("no such file");
  await expect(page.locator("#problems")).not.toContainText("hidden_column");
  await expect(page.locator("#results")).toBeEmpty();
  expect(requests.filter((path) => !/^\/data\/\w+\.txt$/.test(path))).toEqual([]);
});

test("hostile text in data, in a file's name and in a link stays text", async ({ page }) => {
  const attack = "<img src=x id=attack onerror=alert(1)></table></style><script>alert(1)</script>";
  const plan = `# ${attack}\nframe units(N=40); seed "${attack}"; derive g = if(unit > 9, "${attack}", "b"); stratify g
    select srs n=10; estimate mean of unit by g; table "${attack}" mean of unit rows=g; save sample "<b id=attack>.csv"`;
  await page.goto(`/#${new URLSearchParams({ plan, name: `${attack}.plan`, example: attack })}`);
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await hasRun(page);
  await expect(page.locator("#results td", { hasText: attack }).first()).toBeVisible();
  await expect(page.locator("#attack")).toHaveCount(0);
  const rows = Array.from({ length: 80 }, (_, row) => `${row},${row % 2 ? attack : "b"},${row % 7}`);
  await drop(page, [file("<b id=attack>.csv", `id,${attack},${attack}2\n${rows.join("\n")}\n`)]);
  await expect(page.getByRole("rowheader", { name: attack, exact: true })).toBeVisible();
  await expect(page.locator("#attack")).toHaveCount(0);
  await page.getByRole("button", { name: "Run the starter plan" }).click();
  await hasRun(page);
  await expect(page.locator("#results")).toContainText(`mean of`);
  await expect(page.locator("#attack")).toHaveCount(0);
  await start(page, `frame "<b id=attack>.csv"; stratify \`${attack}3\``);
  await expect(page.locator("#problems")).toContainText(attack);
  await expect(page.locator("#results pre")).toContainText(attack);
  await expect(page.locator("#attack")).toHaveCount(0);
});

test("a dropped plan finds its dropped files, whatever folders it has them in", async ({ page }) => {
  await openPlayground(page);
  const plan = "include 'parts/a.plan'; seed 1; select srs n=3; estimate total of x";
  const utf16 = Buffer.from(`\ufeff${plan}`, "utf16le");
  await drop(page, [file("mine.plan", utf16), file("a.plan", "frame '../in/f.csv'"), file("f.csv", "x\n700\n70\n7\n")]);
  await expect(editor(page)).toHaveText(plan);
  await expect(page.locator("#results")).toContainText("777");
});

test("a newer file or plan takes the place of the older one, and the user's file that of the example", async ({
  page,
}) => {
  await openPlayground(page);
  await expect(page.locator("#results")).toContainText("frames/firms.csv (example data)");
  const plan = "frame 'frames/firms.csv'; seed 1; select srs n=N; estimate total of x";
  await write(page, plan);
  for (const value of ["123", "456"]) {
    await drop(page, [file("firms.csv", `x\n${value}000\n${value}\n`)]);
    await expect(page.getByRole("status")).toContainText("Press Run");
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await expect(page.locator("#results")).toContainText(`${value},${value}`);
  }
  await expect(page.locator("#results")).toContainText("frames/firms.csv (your file firms.csv)");
  for (const factor of [2, 3]) {
    await drop(page, [
      file("part.plan", "seed 1"),
      file("own.plan", `${plan.replace("seed 1", "include 'part.plan'")}*${factor}`),
    ]);
    await expect(page.locator("#results")).toContainText((456_456 * factor).toLocaleString("en"));
  }
  await page.locator("#menu").selectOption("example=plans/first.plan");
  await expect(page.locator("#results")).toContainText("lists 2,000 units");
});

test("two tabs that edit one plan keep both versions", async ({ page, context }) => {
  await openPlayground(page);
  await write(page, "frame units(N=1)");
  await expect(page.locator("#stale")).toBeVisible();
  const other = await context.newPage();
  await openPlayground(other);
  for (const [tab, size] of [
    [page, 22],
    [other, 33],
  ] as const) {
    await start(tab, `frame units(N=${size})`);
    await expect(tab.locator("#results")).toContainText(`N=${size}`);
  }
  await page.reload();
  await expect(editor(page)).toHaveText("frame units(N=22)");
});

test("a sheet can be chosen for the starter plan", async ({ page }) => {
  await openPlayground(page);
  await drop(page, [fromRepository("tests/files/openpyxl.xlsx")]);
  await page.getByLabel("Reading options").fill('sheet="missing"');
  await page.keyboard.press("Enter");
  await expect(page.getByRole("status")).toContainText(/^Error E\d+: .*missing/);
  await page.getByLabel("Reading options").fill('sheet="units"');
  await page.keyboard.press("Enter");
  await expect(page.locator(".starter")).toContainText('frame "openpyxl.xlsx" sheet="units" id=id');
});
