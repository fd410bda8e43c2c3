// SPDX-License-Identifier: MIT
// Usage: node ruff.js SETTINGS.json FILE...
// Checks and format-checks Python files with ruff's WebAssembly build.
const fs = require("fs");
const { Workspace, PositionEncoding } = require("@astral-sh/ruff-wasm-nodejs");

const [settings, ...files] = process.argv.slice(2);
const workspace = new Workspace(JSON.parse(fs.readFileSync(settings)), PositionEncoding.Utf16);

for (const file of files) {
  const text = fs.readFileSync(file, "utf8");
  const problems = workspace
    .check(text)
    .map((found) => `${file}:${found.start_location.row}: ${found.code} ${found.message}`);
  if (process.env.REFORMAT) fs.writeFileSync(file, workspace.format(text));
  else if (workspace.format(text) !== text) problems.push(`${file}: not formatted; REFORMAT=1 mends that`);
  for (const problem of problems) {
    console.log(problem);
    process.exitCode = 1;
  }
}
