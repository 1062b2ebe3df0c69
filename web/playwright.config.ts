import { defineConfig } from "@playwright/test";

import { LAUNCH } from "./site/browser";

const PORT = "8417";

export default defineConfig({
  testDir: "tests",
  outputDir: "generated/test-results",
  timeout: 90_000,
  expect: { timeout: 30_000 },
  workers: 1,
  reporter: "list",
  use: { baseURL: `http://127.0.0.1:${PORT}`, launchOptions: LAUNCH, actionTimeout: 20_000 },
  webServer: { command: "npm run serve", env: { PORT }, port: Number(PORT) },
});
