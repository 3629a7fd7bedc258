import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv*/", "build/", "dist/", "results/", "interface/{common,producer,workers}/"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
  // These are joined into one script, and name in a comment what they share.
  { files: ["producer/report/templates/map/*.js"], languageOptions: { sourceType: "script" } },
];
