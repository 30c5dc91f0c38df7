// What the tests share: one browser, and the command to compare the page with.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

import type { BrowserContextOptions, Page } from "playwright-core";

import type { Example } from "../page/programs";
import { launch } from "./browser";

const [browser, folder] = [await launch(), mkdtempSync(join(tmpdir(), "playground-"))];
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export const address = browser.address;
export const examples = JSON.parse(readFileSync("dist/examples.json", "utf8")) as Example[];

/** A test on a fresh page, which is opened at `fragment`. */
export function onPage(name: string, fragment: string, work: (page: Page) => Promise<void>, options?: BrowserContextOptions) {
  test(name, async () => {
    const faults: string[] = [];
    const page = await browser.newPage(faults, options);
    try {
      await visit(page, fragment);
      await work(page);
      assert.deepEqual(faults, []);
    } finally {
      await page.context().close();
    }
  });
}

/** Loads the page anew. */
export async function visit(page: Page, fragment: string) {
  await page.goto("about:blank");
  await page.goto(address + fragment);
  await page.locator("#programs optgroup[label=Tutorial]").waitFor({ state: "attached" });
}

/** Runs `hefty` on a file that has the name of the page's. */
export function hefty(command: string[], source: string, words = "") {
  writeFileSync(join(folder, "playground.hft"), source);
  const all = [...command, "playground.hft", ...words.split(" ").filter(Boolean)];
  const { stdout, stderr, error } = spawnSync("hefty", all, { cwd: folder, encoding: "utf8", input: "", maxBuffer: 1 << 28 });
  assert.ifError(error);
  return { stdout, stderr };
}

export async function source(page: Page): Promise<string> {
  return (await page.locator(".cm-line").allTextContents()).join("\n");
}

export async function write(page: Page, text: string) {
  await page.click(".cm-content");
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

/** Waits until what `selector` finds has `text` in it. */
export async function shows(page: Page, selector: string, text: string | RegExp) {
  await page.locator(selector, { hasText: text }).first().waitFor();
}
