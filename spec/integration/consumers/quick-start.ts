import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Case } from './cases.js';
import { REPO } from './release.js';

/** The files that a page shows whole, each of which names itself on its first line. */
export function filesOn(page: string): Record<string, string> {
  const blocks = [...readFileSync(join(REPO, page), 'utf8').matchAll(/^```ts\n\/\/ (\S+\.ts)\n([^]*?)^```/gm)];
  return Object.fromEntries(blocks.map(([, file, code]) => [file!, code!]));
}

export function quickStart(format: Case['format']): Record<string, string> {
  const files = filesOn('README.md');
  const main = files['src/main.ts'];
  if (main === undefined) throw new Error('README.md has no block that starts with "// src/main.ts".');
  return format === 'ESM' ? files : { ...files, 'src/main.ts': withoutTopLevelAwait(main) };
}

function withoutTopLevelAwait(code: string) {
  const imports = /^(import [^]*?;\n)*/.exec(code)![0];
  return `${imports}async function main() {\n${code.slice(imports.length)}}\nvoid main();\n`;
}
