// Runs, their limits, and the tabs.
import assert from "node:assert/strict";

import { follow, idle, linkTo, run } from "./browser";
import { examples, hefty, onPage, shows } from "./support";

const ENDLESS = 'use std; use io; let rec spin = fn(n) { spin(n + 1) }; let main = { println("started"); spin(0) };';

onPage("every example prints what the command does", "", async (page) => {
  assert.ok(examples.length > 30);
  for (const example of examples) {
    await page.selectOption("#programs", `#example=${example.id}`);
    const { stdout, stderr } = hefty(["run"], example.source, example.arguments);
    assert.equal(await run(page), stdout + stderr, example.title);
  }
});

onPage("the tabs show what the command does", "#example=hefty-algebras-transact", async (page) => {
  const source = examples.find((it) => it.id === "hefty-algebras-transact")?.source ?? "";
  for (const stage of ["types", "hefty", "core", "bytecode"]) {
    await page.click(`#tab-${stage}`);
    await idle(page);
    assert.equal(await page.textContent("#panel-view pre"), hefty(["dump", stage], source).stdout);
  }
  for (const example of examples.filter((it) => it.tab === "laws")) {
    await follow(page, `#example=${example.id}`);
    await idle(page);
    const headlines = hefty(["laws"], example.source).stdout.match(/^\S.*/gm) ?? [];
    assert.deepEqual(await page.locator(".verdict code").allTextContents(), headlines, example.title);
  }
});

onPage("a flame graph has the program's functions, and leads to their lines", "#example=queens", async (page) => {
  await page.click("#tab-flame");
  await page.click("#profile");
  await page.locator(".graph .own").first().click();
  await shows(page, ".place", /\S/);
  await shows(page, "#flame .table", /choose|one_of/);
});

onPage("Stop ends an endless loop, and the next run works", linkTo(ENDLESS), async (page) => {
  await page.click("#run");
  await shows(page, "#output", "started");
  await page.click("#stop");
  await idle(page);
  assert.equal(await page.textContent("#output"), "started\nerror: interrupted\n");
  await follow(page, linkTo('use std; use io; let rec flood = fn() { print("a"); eprint("b"); flood() }; let main = flood();'));
  await page.click("#run");
  await shows(page, "#output .warning", "the output is too long");
  await page.keyboard.press("Escape");
  await shows(page, "#output .error", "interrupted");
  await follow(page, linkTo("let main = 6 * 7;"));
  assert.equal(await run(page), "42\n");
});

onPage("each limit ends in its message, and leaves the page alive", "", async (page) => {
  const nested = (open: string, close: string, times: number) => `${open.repeat(times)}1${close.repeat(times)}`;
  const cases: [string, RegExp][] = [
    ["let rec deep = fn(n) { 1 + deep(n + 1) }; let main = deep(0);", /^error: the stack outgrew its limit.*64 MiB/s],
    ["use std; use list; let rec grow = fn(all) { grow([1, ..all]) }; let main = grow([]);", /^error: the heap outgrew.*256 MiB/s],
    ["use std; use array; let main = array::length(array::new(5_000_000_000, 0));", /^error: the heap outgrew/],
    ['let rec twice = fn(s) { twice(s ++ s) }; let main = twice("ab");', /^error: the heap outgrew/],
    ["use std; use list; let main = (range(0, 100_000), 42);", /\nwarning: the output is too long.*, 42\)\n$/s],
    [`let main = ${nested("(", ")", 20_000)};`, /^error: this is nested too deeply/],
    [`let main = ${nested("1 + ", "", 20_000)};`, /^error: this is nested too deeply/],
    [`let main = ${nested("{ let x = ", "; x }", 45)};`, /^1\n$/],
    ["let rec sum = fn(n) { if n == 0 { 0 } else { n + sum(n - 1) } }; let main = sum(1_000_000);", /^500000500000\n$/],
  ];
  for (const [source, expected] of cases) {
    await follow(page, linkTo(source));
    assert.match(await run(page), expected, source.slice(0, 80));
  }
});

onPage("numbers beyond 32 bits, the clock and missing files work as they should", "", async (page) => {
  const cases: [string, string | RegExp][] = [
    ['use std; use string; let main = (take(4_294_967_297, "abc"), drop(4_294_967_297, "abc"));', '("abc", "")\n'],
    ["use std; use time; let main = { let start = now(); sleep(20); now() - start >= 20 };", "true\n"],
    ['use std; use io; let main = (read_file("a"), write_file("a", "b"));', /^\(Result::Err\("cannot read `a`.*cannot write `a`/],
  ];
  for (const [source, expected] of cases) {
    await follow(page, linkTo(source));
    const output = await run(page);
    if (typeof expected === "string") assert.equal(output, expected);
    else assert.match(output, expected);
  }
});
