// Starts `hefty lsp` for the Hefty documents of a window.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function start(): Promise<void> {
  const command = workspace.getConfiguration("hefty").get("path", "hefty");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "hefty" }));
  client = new LanguageClient("hefty", "Hefty", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    const choice = await window.showErrorMessage(
      `\`${command} lsp\` did not start. Install Hefty, or say where it is in the setting hefty.path.`,
      "Open the Setting",
    );
    if (choice) {
      await commands.executeCommand("workbench.action.openSettings", "hefty.path");
    }
  }
}

async function restart(): Promise<void> {
  await deactivate();
  await start();
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("hefty.restartServer", restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("hefty.path") && restart()),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) {
    await client.stop();
  }
  client = undefined;
}
