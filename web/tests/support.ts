import { readFileSync } from "node:fs";
import { basename, join } from "node:path";

import { type Page, test as base, expect } from "@playwright/test";

export const ROOT = join(import.meta.dirname, "../..");

/** Every test fails on an uncaught error, on a dialog, and on any request but a plain GET of one of the site's files. */
export const test = base.extend<{ requests: string[] }>({
  requests: [
    async ({ context, baseURL }, use) => {
      const requests: string[] = [];
      const faults: string[] = [];
      context.on("request", (request) => {
        const url = new URL(request.url());
        if (["blob:", "data:"].includes(url.protocol)) return;
        requests.push(url.pathname);
        if (url.origin !== baseURL || request.method() !== "GET" || url.search !== "") faults.push(request.url());
      });
      context.on("weberror", (error) => faults.push(error.error().message));
      context.on("console", (message) => void (message.type() === "error" && faults.push(message.text())));
      await use(requests);
      expect(faults).toEqual([]);
    },
    { auto: true },
  ],
});

export function file(name: string, content: string | Buffer) {
  return { name, mimeType: "application/octet-stream", buffer: Buffer.from(content) };
}

export function fromRepository(path: string) {
  return file(basename(path), readFileSync(join(ROOT, path)));
}

export async function drop(page: Page, files: ReturnType<typeof file>[], target = "main") {
  const listed = files.map(({ name, buffer }) => ({ name, content: buffer.toString("base64") }));
  const dataTransfer = await page.evaluateHandle((listed) => {
    const transfer = new DataTransfer();
    for (const { name, content } of listed) {
      transfer.items.add(new File([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))], name));
    }
    return transfer;
  }, listed);
  await page.dispatchEvent(target, "drop", { dataTransfer });
}

export const editor = (page: Page) => page.getByRole("textbox", { name: "The plan" });

export async function hasRun(page: Page) {
  await expect(page.getByRole("status")).toContainText(/The plan has run|error|stopped|too large/i);
  await expect(page.getByRole("status")).toContainText("The plan has run", { timeout: 1 });
}

export async function openPlayground(page: Page) {
  await page.goto("/");
  await hasRun(page);
}

export async function write(page: Page, plan: string) {
  await editor(page).click();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(plan);
}

export async function start(page: Page, plan: string) {
  await write(page, plan);
  await page.keyboard.press("ControlOrMeta+Enter");
}

export async function downloaded(page: Page, label: string) {
  const waiting = page.waitForEvent("download");
  await page.getByRole("button", { name: label }).first().click();
  const download = await waiting;
  return file(download.suggestedFilename(), readFileSync(await download.path()));
}

/** The command that `cargo test` builds. */
export const COMMAND = join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), "debug/samplan");
