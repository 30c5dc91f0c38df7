// What a run prints. It follows the end, unless the user has scrolled away from there.
import { byId, messages } from "./dom";
import type { Printed } from "./protocol";

const NEAR_THE_END = 40;

export class Output {
  private readonly text = byId("output");
  private readonly panel = byId("panel-output");
  private isScrollDue = false;

  clear() {
    this.text.replaceChildren();
  }

  print({ text, isError }: Printed) {
    if (!this.isScrollDue) {
      this.isScrollDue = true;
      const { scrollTop, clientHeight, scrollHeight } = this.panel;
      requestAnimationFrame(() => {
        this.isScrollDue = false;
        if (scrollTop + clientHeight > scrollHeight - NEAR_THE_END) this.panel.scrollTop = this.panel.scrollHeight;
      });
    }
    this.text.append(isError ? messages(text) : text);
  }

  /** A message starts on a line of its own. */
  report(text: string) {
    const isInLine = /[^\n]$/.test(this.text.lastChild?.textContent?.at(-1) ?? "");
    if (text) this.print({ text: isInLine ? `\n${text}` : text, isError: true });
  }
}
