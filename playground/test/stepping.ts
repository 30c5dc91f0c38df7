// The stepper.
import assert from "node:assert/strict";

import type { Page } from "playwright-core";

import { follow, idle, linkTo } from "./browser";
import { examples, hefty, onPage, shows } from "./support";

async function record(page: Page): Promise<string[]> {
  await page.click("#step");
  await idle(page);
  return page.locator("#trace li").allTextContents();
}

/** Each layer within `selector`, from the top down: a call by its name, and a handler with its parameters. */
function layers(page: Page, selector: string): Promise<string[]> {
  const all = page.locator(`${selector} li`);
  return all.evaluateAll((it) => it.map((layer) => [...layer.querySelectorAll("b, .parameter")].map((it) => it.textContent).join(" ")));
}

const alive = (page: Page) => page.locator(".continuation figcaption b").allTextContents();

async function goTo(page: Page, text: string, occurrence = 0) {
  await page.locator("#trace li").getByText(text).nth(occurrence).click();
}

onPage("the steps of every example are the lines of its trace, and print the same", "", async (page) => {
  for (const example of examples) {
    const { stderr } = hefty(["run", "--trace", "--max-steps=200000"], example.source, example.arguments);
    const { stdout } = hefty(["run"], example.source, example.arguments);
    if (/^(error|warning)/.test(stderr)) continue;
    await follow(page, `#example=${example.id}`);
    const [steps, lines] = [await record(page), stderr.split("\n").slice(0, -1).map((it) => it.replace(/^[│⋯ ]+/, ""))];
    const isWhole = steps.pop() === "the program ends";
    assert.deepEqual(steps, isWhole ? lines : lines.slice(0, Math.max(steps.length, 300)), example.title);
    await page.keyboard.press("End");
    const printed = (await page.textContent("#printed")) ?? "";
    assert.equal(printed, isWhole ? stdout : stdout.slice(0, printed.length), example.title);
  }
});

onPage("it steps through a second resume, and back", "#example=two-coins", async (page) => {
  await record(page);
  while (!(await page.textContent("#event"))?.startsWith("toss()")) await page.click("#next");
  assert.equal(await page.locator(".place").allTextContents().then((it) => it.join("")), "toss()");
  const above = ["turn", "game", "hCount count = 2", "main", "hBoth"];
  assert.deepEqual(await layers(page, ".taken"), above);
  assert.deepEqual(await layers(page, "#stack > ol"), ["main"]);

  // By now the first branch has counted on, and has captured and used up a continuation of its own.
  await goTo(page, 'resume("T")', 1);
  await shows(page, "#meaning", "k2 goes back on the stack again");
  await shows(page, ".continuation.current", "resumed twice");
  assert.deepEqual(await layers(page, ".restored"), above);
  assert.deepEqual(await alive(page), ["k2"]);
  await page.click("#next");
  assert.deepEqual(await alive(page), ["k5"]);

  await goTo(page, 'resume("T")', 1);
  await page.click("#back");
  await shows(page, "#event", /^return\("1H2T"\)$/);
  assert.deepEqual(await alive(page), ["k2"]);
});

const KEEPS = `
  use std; use list;
  effect Pause { pause() ()  quit() a }
  let hKeep = handler { return(_) { [] } pause() { [fn() { resume(()); () }] } quit() { [] } };
  let main = { let kept = handle[hKeep] pause(); handle[hKeep] quit(); for_each(fn(k) { k() }, kept) };`;

onPage("a continuation is alive while data holds it, and one that is dropped is not", linkTo(KEEPS), async (page) => {
  await record(page);
  await goTo(page, "quit()");
  await shows(page, "#meaning", "k2, which the clause drops");
  assert.deepEqual(await alive(page), ["k1"]);
  await goTo(page, "return(");
  assert.deepEqual(await alive(page), []);
});

onPage("an operation that nothing handles waits, and can be answered twice", "#example=being-the-handler", async (page) => {
  const answer = async (name: string, value: string) => {
    await page.getByLabel(`Answer for ${name}`).fill(value);
    await page.keyboard.press("Enter");
    await idle(page);
  };
  assert.deepEqual(await record(page), ['@1: ask("width") waits for Int']);
  assert.deepEqual(await layers(page, ".taken"), ["area", "main"]);
  await answer("@1", "true");
  await shows(page, ".continuation [role=alert]", "Bool");
  await answer("@1", "3");
  await answer("@2", "4");
  await shows(page, "#event", "13 : Int");
  await answer("@2", "2 * 5");
  await answer("@1", "10");
  await answer("@3", "10");
  assert.equal(await page.textContent("#printed"), "13 : Int\n31 : Int\n101 : Int\n");
});

const CLEANS_UP = `
  use std; use io; use resource;
  effect Ask { ask() Bool  quit() a }
  let main = fn() { ensure(fn() { if ask() { quit() } else { 1 } }, fn() { println("closed") }) };`;

onPage("an operation that no value can answer runs the cleanups around it", linkTo(CLEANS_UP), async (page) => {
  await record(page);
  await page.getByLabel("Answer for @1").fill("true");
  await page.keyboard.press("Enter");
  await shows(page, "#event", "quit() was performed, and no value can answer it");
  assert.equal(await page.textContent("#printed"), "closed\n");
});

onPage("a run without an end is cut short, and a deep stack is drawn in part", "", async (page) => {
  const tick = "effect Tick { tick() () } let h = handler { tick() { resume(()) } };";
  await follow(page, linkTo(`${tick} let rec go = fn() { tick(); 1 + go() }; let main = handle[h] go();`));
  assert.equal((await record(page)).at(-1), "the recording ends here");
  await follow(page, linkTo(`${tick} let rec go = fn(n) { if n == 0 { tick() } else { go(n - 1); () } }; let main = handle[h] go(100_000);`));
  await record(page);
  await page.click("#next");
  await shows(page, ".taken", "× 100,000");
  await follow(page, linkTo("let rec spin = fn() { spin() }; let main = spin();"));
  assert.deepEqual(await record(page), ["the program ran out of steps"]);
});
