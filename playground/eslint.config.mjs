import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

const message = "A program's text and output must never be taken as HTML.";

export default defineConfig({ ignores: ["dist"] }, typescript.configs.strict, {
  rules: {
    "no-restricted-properties": [
      "error",
      ...["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"].map((property) => ({ property, message })),
    ],
  },
});
