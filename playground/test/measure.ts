// Prints the size of the download, and the page's speed beside that of the `hefty` on the PATH without its JIT.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { loadavg } from "node:os";
import { brotliCompressSync, gzipSync } from "node:zlib";

import { follow, launch, linkTo, run } from "./browser";

const FOLDERS = ["programs", "everyday"];
const ROUNDS = Number(process.env.ROUNDS ?? 3);

const files = readdirSync("dist").map((file) => readFileSync(`dist/${file}`));
const size = (pack: (bytes: Buffer) => Buffer) => (files.reduce((sum, it) => sum + pack(it).length, 0) / 1e6).toFixed(2);
console.log(`The download is ${size((it) => it)} MB, ${size(gzipSync)} MB with gzip, and ${size(brotliCompressSync)} MB with Brotli.`);

const browser = await launch();
const page = await browser.newPage([]);
page.setDefaultTimeout(0);
await page.goto(browser.address);
const devtools = await page.context().browser()?.newBrowserCDPSession();

/** The CPU time of the page and its workers so far. */
async function pageSeconds(): Promise<number> {
  const processes = (await devtools?.send("SystemInfo.getProcessInfo"))?.processInfo ?? [];
  return processes.reduce((sum, it) => sum + (it.type === "renderer" ? it.cpuTime : 0), 0);
}

function nativeSeconds(words: string[]): number {
  const timed = 'TIMEFORMAT="%U %S"; time hefty run --disable jit "$@"';
  const { status, stderr } = spawnSync("bash", ["-c", timed, "bash", ...words], { encoding: "utf8" });
  assert.equal(status, 0, stderr);
  return stderr.replaceAll(",", ".").split(" ").reduce((sum, it) => sum + Number(it), 0);
}

/** The least CPU time that the command and the page take, which take turns. Gives nothing if the page meets a limit. */
async function time(path: string): Promise<[number, number] | undefined> {
  const source = readFileSync(path, "utf8");
  const [, words = "", expected = ""] = /^# timed: (.*) -> (.*)$/m.exec(source) ?? [];
  await follow(page, linkTo(source).replace("#", `#arguments=${encodeURIComponent(words)}&`));
  let [native, web] = [Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) {
    native = Math.min(native, nativeSeconds([path, ...words.split(" ")]));
    const [before, output] = [await pageSeconds(), await run(page)];
    if (output.includes("the limit here is")) return undefined;
    assert.equal(output, `${expected}\n`, path);
    web = Math.min(web, (await pageSeconds()) - before);
  }
  return [native, web];
}

try {
  for (const folder of FOLDERS) {
    const ratios = [];
    console.log(`\n| benches/${folder} | Native, s | Page, s | Times as long |\n|---|---|---|---|`);
    for (const file of readdirSync(`../benches/${folder}`).filter((it) => it.endsWith(".hft"))) {
      const [native, web] = (await time(`../benches/${folder}/${file}`)) ?? [];
      if (native && web) ratios.push(web / native);
      const cells = native && web ? [native, web, web / native].map((it) => it.toFixed(2)) : ["", "over a limit", ""];
      console.log(`| ${[file, ...cells].join(" | ")} |`);
    }
    const mean = Math.exp(ratios.reduce((sum, it) => sum + Math.log(it), 0) / ratios.length);
    console.log(`| Geometric mean of ${ratios.length} | | | ${mean.toFixed(2)} |`);
  }
  console.log(`\nThis was Chromium ${browser.version}, at a load of ${loadavg()[1]?.toFixed(1)} over the last five minutes.`);
} finally {
  await browser.close();
}
