import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";
import { layers } from "./scripts/eslint-layers.js";

export default defineConfig(
  { ignores: ["dist", ".tmp"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["src/**/*.ts", "scripts/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-non-null-assertion": "error",
      eqeqeq: "error",
    },
  },
  {
    // The compiler checks the browser's names, against the DOM's types.
    files: ["assets/page/*.js"],
    rules: { "no-undef": "off", eqeqeq: "error" },
  },
  {
    files: ["src/**/*.ts"],
    plugins: { windstrip: { rules: { layers } } },
    rules: { "windstrip/layers": "error" },
  },
);
