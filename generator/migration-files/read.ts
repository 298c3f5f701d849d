// Reads the `migrations/` folder beside a root, for building into its generated base.
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { AnyNode } from 'acorn';
import { DIALECTS } from '../../lib/databases/engines.js';
import { MigrationError } from '../../lib/errors/index.js';
import type { FormerVersion } from '../../lib/migrations/definitions/checksum.js';
import type { CodeFile } from '../../lib/migrations/files/built-in.js';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import type { NumberedFile } from '../../lib/migrations/files/file-names.js';
import { isFolder, listFolder, readSqlFile } from '../../lib/migrations/files/read-folder.js';
import type { SqlFile, SqlFiles } from '../../lib/migrations/files/sql-file-migration.js';
import { parseSqlScript } from '../../lib/migrations/files/sql-script.js';
import { textHash } from '../../lib/session/stale/sources.js';
import type { CheckedRoot } from '../check/model/checked-model.js';
import { type Diagnostics, startOf } from '../diagnostic.js';
import { formerVersionsIn, withVersion } from './renumbering.js';
import { parseModule, sourceChecksum } from './source-checksum.js';

type MigrationSource = (Omit<CodeFile, 'exported'> | SqlFiles) & { readonly former?: readonly FormerVersion[] };

export interface MigrationFolder {
  /** It need not exist. */
  readonly path: string;
  /** In order of version. */
  readonly files: readonly MigrationSource[];
}

/** Where several roots share a folder, each has a subfolder of its name. A single root may have one too. */
export function folderBeside(root: CheckedRoot, name: 'migrations' | 'seeds', roots: readonly CheckedRoot[]): string {
  const shared = join(dirname(root.schemaFolder), name);
  const isAlone = roots.filter(other => other.schemaFolder === root.schemaFolder).length === 1;
  return isAlone && !isFolder(join(shared, root.name)) ? shared : join(shared, root.name);
}

export function readMigrationFolder(
  root: CheckedRoot,
  roots: readonly CheckedRoot[],
  diagnostics: Diagnostics,
): MigrationFolder {
  const path = folderBeside(root, 'migrations', roots);
  const shared = join(dirname(root.schemaFolder), 'migrations');
  for (const { name } of path === shared ? [] : listFolder(shared).groups.flat()) {
    const folders = roots
      .filter(other => other.schemaFolder === root.schemaFolder)
      .map(other => `migrations/${other.name}/`);
    diagnostics.error(startOf(join(shared, name)), `This belongs to no root. Move it to ${folders.join(' or ')}.`);
  }
  const { groups, problems, unnumbered } = listFolder(path);
  for (const { name, message } of problems) diagnostics.error(startOf(join(path, name)), message);
  for (const name of unnumbered) {
    diagnostics.add({
      // Code may be a helper of the migrations, which SQL cannot.
      severity: /\.sql$/i.test(name) ? 'error' : 'warning',
      at: startOf(join(path, name)),
      message: 'This has no number, so it never runs. Name it as in 0002_add_bio, or start its name with "_".',
    });
  }
  const files = groups.flatMap((group): MigrationSource[] => {
    const [{ version, description, isSql }] = group;
    if (!isSql)
      return reporting(join(path, group[0].name), diagnostics, () => readCode(path, group[0], root, diagnostics));
    const sql = group.flatMap(file =>
      reporting(join(path, file.name), diagnostics, () => readSql(path, file, diagnostics)),
    );
    if (group.every(file => file.isDown))
      diagnostics.error(startOf(join(path, group[0].name)), 'This has no file for the way up.');
    const former = formerVersionsIn(sql.map(({ text }) => text).join('\n')).map(old => ({ version: old }));
    return [{ version, description, sql, ...(former.length > 0 && { former }) }];
  });
  return { path, files };
}

function reporting<T>(file: string, diagnostics: Diagnostics, read: () => T | undefined): T[] {
  try {
    const result = read();
    return result === undefined ? [] : [result];
  } catch (error) {
    if (!(error instanceof MigrationError)) throw error;
    diagnostics.error(startOf(file), error.message);
    return [];
  }
}

/** Engines quote differently, so only what all of them would refuse is reported here. The rest fails when it runs. */
function readSql(folder: string, named: NumberedFile, diagnostics: Diagnostics): SqlFile {
  const file = readSqlFile(folder, named);
  const dialects = Object.values(DIALECTS).filter(({ type }) => type === (file.engine ?? type));
  const refusals: { message: string; line: number }[] = [];
  for (const { syntax } of dialects) {
    try {
      parseSqlScript(file.text, syntax, (message, line) => {
        refusals.push({ message, line });
        throw new MigrationError(message);
      });
    } catch (error) {
      if (!(error instanceof MigrationError)) throw error;
    }
  }
  const [first] = refusals.length === dialects.length ? refusals : [];
  if (first) diagnostics.error({ file: join(folder, file.name), line: first.line, column: 1 }, first.message);
  return file;
}

function readCode(
  folder: string,
  { name, version }: NumberedFile,
  root: CheckedRoot,
  diagnostics: Diagnostics,
): MigrationSource | undefined {
  const file = join(folder, name);
  const refuse = (message: string): undefined => diagnostics.error(startOf(file), message);
  if (!/\.[cm]?ts$/.test(name)) return refuse('A migration is a .ts or a .sql file.');
  if (/[#?%\\]/.test(name)) return refuse('This file cannot be imported. Take #, ?, % and \\ out of its name.');
  const text = decodeText(readFileSync(file), name);
  const program = parseModule(file, text);
  if ('message' in program) {
    return diagnostics.error({ file, line: program.line, column: program.column }, `Syntax error: ${program.message}`);
  }
  if (!program.body.some(exportsDefault)) {
    return refuse('This has no default export. Write "export default class extends DatabaseMigration".');
  }
  const stem = (path: string): string => path.replace(/\.[cm]?[jt]sx?$/, '');
  const importsRoot = program.body.some(
    node =>
      node.type === 'ImportDeclaration' &&
      stem(resolve(folder, String(node.source.value))) === stem(root.declaration.at.file),
  );
  if (importsRoot) {
    return refuse(
      `A migration cannot import the file of ${root.declaration.name}, which imports it. Use this.connection.`,
    );
  }
  const former = formerVersionsIn(text).map(old => {
    const then = parseModule(file, withVersion(text, version, old) ?? text) as typeof program;
    return { version: old, checksum: sourceChecksum(then) };
  });
  const [checksum, fingerprint] = [sourceChecksum(program), textHash(text)];
  return { version, name, checksum, fingerprint, ...(former.length > 0 && { former }) };
}

function exportsDefault(node: AnyNode): boolean {
  if (node.type !== 'ExportNamedDeclaration') return node.type === 'ExportDefaultDeclaration';
  return node.specifiers.some(
    ({ exported }) => (exported.type === 'Identifier' ? exported.name : exported.value) === 'default',
  );
}
