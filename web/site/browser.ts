// The browser for the tests and the benchmark: the one that CHROMIUM names, or else one on the path.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import type { LaunchOptions } from "@playwright/test";

const folders: string[] = (process.env.PATH ?? "").split(delimiter);
const candidates: string[] = ["google-chrome", "chromium"].flatMap((name) => folders.map((it) => join(it, name)));

export const LAUNCH: LaunchOptions = {
  executablePath: process.env.CHROMIUM ?? candidates.find(existsSync),
  args: ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
};
