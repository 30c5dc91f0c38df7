// The tabs, which take one stop of the Tab key and are then chosen with the arrows.
import { byId } from "./dom";

export class Tabs {
  private readonly all = [...byId("tabs").querySelectorAll<HTMLElement>("[role=tab]")];
  /** The id of the chosen tab, without `tab-`. */
  current = "";

  constructor(private readonly onChoice: () => void) {
    this.all.forEach((tab, index) => {
      tab.onclick = () => this.choose(tab.id.slice("tab-".length));
      tab.onkeydown = (event) => {
        const moves: Record<string, number> = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 };
        const target = moves[event.key];
        if (target === undefined || event.altKey) return;
        event.preventDefault();
        const next = this.all.at(target % this.all.length);
        next?.focus();
        next?.click();
      };
    });
  }

  choose(name: string) {
    const chosen = byId(`tab-${name}`);
    const panelOf = (tab: HTMLElement) => byId(tab.getAttribute("aria-controls") ?? "");
    for (const tab of this.all) {
      tab.setAttribute("aria-selected", String(tab === chosen));
      tab.tabIndex = tab === chosen ? 0 : -1;
      panelOf(tab).hidden = panelOf(tab) !== panelOf(chosen);
    }
    panelOf(chosen).setAttribute("aria-labelledby", chosen.id);
    chosen.scrollIntoView({ block: "nearest", inline: "nearest" });
    this.current = name;
    this.onChoice();
  }
}
