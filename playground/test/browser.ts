// Serves `dist` on this machine, and opens it in Chromium: the one in `$CHROMIUM`, or else the one on the PATH.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, delimiter, extname, join } from "node:path";

import { type BrowserContextOptions, chromium, type Page } from "playwright-core";

/** Like some real hosts, this one has the page in a folder, and does not know the type of a `.wasm` file. */
const FOLDER = "/some/folder/";
const TYPES: Record<string, string> = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml" };

export async function launch() {
  const server = createServer(({ url = "" }, response) => {
    const file = join("dist", basename(url));
    if (!url.startsWith(FOLDER) || !existsSync(file)) return void response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(file)] ?? "application/octet-stream" }).end(readFileSync(file));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const folder = `http://127.0.0.1:${(server.address() as AddressInfo).port}${FOLDER}`;

  const onPath = (process.env.PATH ?? "").split(delimiter).map((it) => join(it, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((it) => existsSync(it));
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  return {
    address: `${folder}index.html`,
    version: browser.version(),
    /** A page with storage of its own. `faults` gets its uncaught errors, and each request for anything but its own files. */
    async newPage(faults: string[], options?: BrowserContextOptions) {
      const context = await browser.newContext(options);
      context.setDefaultTimeout(60_000);
      context.on("weberror", (it) => faults.push(String(it.error())));
      context.on("request", (it) => it.url().startsWith(folder) || /^(blob|data):/.test(it.url()) || faults.push(it.url()));
      return context.newPage();
    },
    async close() {
      await browser.close();
      server.close();
    },
  };
}

export const linkTo = (source: string) => `#source=${encodeURIComponent(source)}`;

/** Follows a link within the page. */
export async function follow(page: Page, fragment: string) {
  await page.evaluate(async (it) => {
    if (location.hash === it) return;
    await new Promise((resolve) => (addEventListener("hashchange", resolve, { once: true }), (location.hash = it)));
  }, fragment);
}

export async function idle(page: Page) {
  await page.locator("#results[aria-busy=false]").waitFor();
}

export async function run(page: Page): Promise<string> {
  await page.click("#run");
  await idle(page);
  return (await page.textContent("#output")) ?? "";
}
