// The editor, links and drafts.
import assert from "node:assert/strict";

import { follow, idle, linkTo, run } from "./browser";
import { address, onPage, shows, source, visit, write } from "./support";

const MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>&amp;";
const ODD = `use std; use io; # 100% + a&b=c #x ?y 😀\nlet main = { println("${MARKUP}"); "é😀 %41" };`;

onPage("a link opens its program, which runs only when asked and is never markup", linkTo(ODD), async (page) => {
  await shows(page, ".isKeyword", "let");
  assert.equal(await source(page), ODD);
  assert.equal(await page.textContent("#output"), "");
  assert.equal(await run(page), `${MARKUP}\n"é😀 %41"\n`);
  for (const id of ["step", "next", "tab-hefty"]) await page.click(`#${id}`).then(() => idle(page));
  await shows(page, "#panel-view", MARKUP);
  assert.equal(await page.locator("main :is(img[src=x], script)").count(), 0);
});

onPage("a link that was written by hand is read as far as it can be", "#source=let main = 7 % 4+1; # a&b %ff", async (page) => {
  assert.equal(await source(page), "let main = 7 % 4+1; # a&b �");
  assert.equal(await run(page), "4\n");
});

onPage("a copied link has the program, its arguments and its input", "", async (page) => {
  const program = "use std; use io; let main = fn(n: Int) { (n, read_line()) }; # (&source=!)";
  await write(page, program);
  await page.click("#tab-input");
  await page.fill("#arguments", "5");
  await page.fill("#input", "a&source=b\nc");
  await page.click("#link");
  await visit(page, new URL(page.url()).hash);
  assert.equal(await source(page), program);
  assert.equal(await run(page), '(5, Maybe::Just("a&source=b"))\n');
});

onPage("a draft survives a reload, an example and a link, even if those are edited", "", async (page) => {
  await write(page, "let main = 1;");
  await page.reload();
  await shows(page, ".cm-content", "let main = 1;");
  await page.selectOption("#programs", "#example=data");
  await visit(page, linkTo("let main = 2;"));
  await visit(page, "");
  assert.equal(await source(page), "let main = 1;");

  await follow(page, linkTo("let main = 2;"));
  await write(page, "let main = 3;");
  await page.waitForURL(address);
  await page.reload();
  await shows(page, ".cm-content", "let main = 3;");
  await page.selectOption("#programs", (await page.locator("option", { hasText: "Draft: Two coins" }).getAttribute("value")) ?? "");
  assert.equal(await source(page), "let main = 1;");

  const other = await page.context().newPage();
  await other.goto(address);
  await shows(other, ".cm-content", "let main = 3;");
  other.once("dialog", (dialog) => void dialog.accept());
  await other.click("#delete");
  assert.equal(await source(other), "let main = 1;");
  await write(other, "let main = 4;");
  await write(page, "let main = 5;");
  await other.reload();
  await shows(other, ".cm-content", "let main = 4;");
});

onPage("the editor has colours, errors, hover, completion and Format", linkTo('let é = "😀";'), async (page) => {
  await write(page, '# é😀\nlet twice=fn(n){n*2};let main=twice("😀")+oops;');
  await shows(page, ".isFunction", /^twice$/);
  await shows(page, ".cm-lintRange-error", /^oops$/);
  await page.locator(".isFunction").last().hover();
  await shows(page, ".hover", "twice(n) : fn(Int) Int");
  await page.click("#format");
  await shows(page, "#status", "Formatted");
  assert.equal(await source(page), '# é😀\nlet twice = fn(n) { n * 2 };\nlet main = twice("😀") + oops;\n');
  await page.click(".cm-content");
  await page.keyboard.press("ControlOrMeta+End");
  await page.keyboard.type("let more = fn() {\ntw");
  await shows(page, ".cm-tooltip-autocomplete", "twice");
  assert.match(await source(page), /\{\n {4}tw\n\}$/);
});

onPage("the keyboard alone reaches everything", "#example=two-coins", async (page) => {
  const focused = () => page.evaluate(() => document.activeElement?.id || document.activeElement?.className);
  const stops = [];
  for (let count = 0; count < 9; count++) stops.push(await page.keyboard.press("Tab").then(focused));
  assert.deepEqual(stops.map((it) => it?.split(" ")[0]), ["programs", "run", "step", "stop", "format", "link", "cm-content", "tab-output", "panel-output"]);
  await page.keyboard.press("ControlOrMeta+Enter");
  await shows(page, "#output", "1H2H 1H2T 1T2H 1T2T");
  await page.keyboard.press("Shift+Tab");
  for (const key of ["ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  await shows(page, "#panel-view", "game : fn() <Count, Coin> String");
  await page.keyboard.press("ControlOrMeta+Shift+Enter");
  await idle(page);
  for (const key of ["ArrowRight", "ArrowRight", "ArrowLeft"]) await page.keyboard.press(key);
  await shows(page, "#count", /^2 \//);
});

const PHONE = { viewport: { width: 360, height: 700 }, isMobile: true, hasTouch: true };

onPage("on a phone nothing is wider than the screen", "#example=hefty-algebras-transact", async (page) => {
  for (const id of ["run", "tab-bytecode", "step", "next"]) {
    await page.tap(`#${id}`);
    await idle(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
  }
}, PHONE);
