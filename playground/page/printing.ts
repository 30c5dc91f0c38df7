// Passes what a program prints from the worker to the page, at a pace and in an amount that leave the page responsive.
import type { Printed } from "./protocol";

/** Beyond these the output is left out, but for its end. A change of stream counts as a line. */
const MOST_CHARACTERS = 1_000_000;
const MOST_LINES = 20_000;
const CHARACTERS_OF_THE_END = 2_000;
/** So many writes are posted at once. Later ones wait for company. */
const PROMPT_WRITES = 2_000;
const MILLISECONDS_BETWEEN_POSTS = 100;

export class Printer {
  private waiting: Printed[] = [];
  private characters = 0;
  private lines = 0;
  private writes = 0;
  private lastPost = 0;
  /** The last of what has been left out, once anything has. */
  private end: string | undefined;

  constructor(private readonly post: (printed: Printed[]) => void) {}

  write(text: string, isError: boolean) {
    if (this.end !== undefined) {
      this.end += text;
      if (this.end.length > 8 * CHARACTERS_OF_THE_END) this.end = this.end.slice(-CHARACTERS_OF_THE_END);
      return;
    }
    let length = 0;
    while (length < text.length && this.characters < MOST_CHARACTERS && this.lines < MOST_LINES) {
      this.characters++;
      if (text[length++] === "\n") this.lines++;
    }
    this.add(text.slice(0, length), isError);
    if (length < text.length) {
      this.end = text.slice(length).slice(-CHARACTERS_OF_THE_END);
      this.add("\nwarning: the output is too long, so only its end will follow\n", true);
      this.flush();
    } else if (++this.writes <= PROMPT_WRITES || performance.now() - this.lastPost > MILLISECONDS_BETWEEN_POSTS) {
      this.flush();
    }
  }

  flush() {
    if (this.waiting.length > 0) this.post(this.waiting.splice(0));
    this.lastPost = performance.now();
  }

  finish() {
    this.add(this.end?.slice(-CHARACTERS_OF_THE_END) ?? "", false);
    this.flush();
  }

  private add(text: string, isError: boolean) {
    const last = this.waiting.at(-1);
    if (last?.isError === isError) {
      last.text += text;
    } else if (text) {
      this.waiting.push({ text, isError });
      if (last) this.lines++;
    }
  }
}
