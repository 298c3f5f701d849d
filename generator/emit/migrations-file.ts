import { join } from 'node:path';
import { sha256 } from '../../lib/schema/hash.js';
import type { CheckedRoot } from '../check/model/checked-model.js';
import type { MigrationFolder } from '../migration-files/read.js';
import { meaningOf } from '../migration-files/source-checksum.js';
import { Imports, RUNTIME } from './import-list.js';
import { Code, constant, quote, sourceFile } from './source.js';

const FINGERPRINT = /^\/\/ Fingerprint: (\w+)/m;

export function migrationsFile(outputFolder: string): string {
  return join(outputFolder, 'migrations.ts');
}

/** Imports each TypeScript migration and holds the text of each `.sql` one, so that a bundle has them all. */
export function emitMigrations({ path, files }: MigrationFolder, root: CheckedRoot, outputFolder: string): string {
  const imports = new Imports(migrationsFile(outputFolder), root.declaration.importExtension, ['migrations']);
  const items = files.map(file =>
    'sql' in file
      ? { ...file, sql: file.sql.map(part => ({ ...part, text: textByLine(part.text) })) }
      : { ...file, exported: new Code(imports.value(join(path, file.name), 'default', `migration${file.version}`)) },
  );
  const list = constant(`export const migrations: readonly ${imports.type(RUNTIME, 'MigrationFile')}[]`, items);
  const meaning = files.map(file => ('sql' in file ? file.sql.map(meaningOf) : { ...file, fingerprint: undefined }));
  return sourceFile([`// Fingerprint: ${sha256(JSON.stringify(meaning))}\n${imports.toString()}`, list]);
}

/** Whether two generated lists differ in the formatting of their SQL at most. */
export function isSameMigrations(a: string, b: string): boolean {
  return FINGERPRINT.test(a) && FINGERPRINT.exec(a)?.[1] === FINGERPRINT.exec(b)?.[1];
}

/** Prints a text as a list of lines, since a long chain of `+` overflows compilers. */
function textByLine(text: string): Code | string {
  const lines = text.split('\n');
  if (lines.length <= 2) return text;
  return new Code(`[\n${lines.map(line => `  ${quote(line)},`).join('\n')}\n].join('\\n')`);
}
