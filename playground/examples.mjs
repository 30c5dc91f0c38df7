// Prints the page's examples as JSON. Most are programs that the docs and the tests already have.
import { readdirSync, readFileSync } from "node:fs";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const sentence = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** Takes out the comments that are meant for the tests. */
function example(title, text) {
  const source = text.replace(/^# (out|reject|args|command):.*\n| {2}# here$/gm, "").replace(/^#\n(?!#)/m, "");
  const id = title.toLowerCase().replace(/[^a-z0-9]+/g, "-").replace(/-$/, "");
  return { id, title, source, arguments: /^# args: (.*)/m.exec(text)?.[1] ?? "" };
}

function inFolder(folder, title = sentence) {
  const files = readdirSync(new URL(folder, import.meta.url)).filter((file) => file.endsWith(".hft"));
  return files.sort().map((file) => example(title(file.slice(0, -".hft".length)), read(folder + file)));
}

/** The whole programs of a page, each under its heading. */
function inPage(page) {
  const examples = [];
  let [heading, count] = ["", 0];
  for (const [, title, language, text] of read(page).matchAll(/^#+ ([^\n]*)|^```(\w*)\n(.*?)^```/gms)) {
    if (title) {
      [heading, count] = [title, 0];
    } else if (language === "hefty" && !/^# (file:|command: commute)/.test(text)) {
      examples.push(example(++count > 1 ? `${heading} (${count})` : heading, text));
    }
  }
  return examples;
}

const PAPERS = { hefty: "Hefty Algebras", hop: "Handling Higher-Order Effects", algebras: "Abstracting Effect Systems" };

function ofPaper(name) {
  const [paper, ...words] = name.split("_");
  return paper in PAPERS ? `${PAPERS[paper]}: ${words.join(" ").replace(/^reject (.*)/, "$1 (rejected)")}` : sentence(name);
}

const groups = {
  "Start here": ["two_coins", "being_the_handler"].map((name) => example(sentence(name), read(`examples/${name}.hft`))),
  Tutorial: inPage("../docs/guide/tutorial.md"),
  Papers: inFolder("../tests/cases/papers/", ofPaper),
  Laws: inPage("../docs/guide/laws.md").map((it) => ({ ...it, tab: "laws" })),
  // A browser has no files to give them.
  "Longer programs": inFolder("../examples/").filter((it) => !/^use file\b/m.test(it.source)),
};
console.log(JSON.stringify(Object.entries(groups).flatMap(([group, all]) => all.map((it) => ({ group, ...it })))));
