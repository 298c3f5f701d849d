import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { generate } from '../../generator/generate/generate.js';
import { runProgram } from '../../generator/cli/program.js';
import type { Mode } from '../../generator/generate/snapshots.js';
import type { SchemaSnapshot } from '../../lib/schema/snapshot.js';

export const REPO = fileURLToPath(new URL('../..', import.meta.url));

export const TENON_PATHS = {
  'tenon-orm': [join(REPO, 'lib/index.ts')],
  'tenon-orm/runtime-v1': [join(REPO, 'lib/runtime-v1.ts')],
};

export const IMPORT_ALL =
  'import { Check, Column, ColumnType, CreatedAt, Db, DbConfig, Embedded, Entity, ForeignKeyConstraint, Id, Ignore, ' +
  'Index, ManyToMany, ManyToOne, OneToMany, OneToOne, PrimaryKey, RelationAction, Unique, UpdatedAt, DeletedAt, Version, type Codec, ' +
  "type DateOnly, type Decimal, type Int, type Json, type TimeOnly, type Uuid } from 'tenon-orm';";

/** A whole model file: the imports, the classes, and a root that lists every class with `@Entity`, unless it has one. */
export function model(classes: string, options = '') {
  const entities = [...classes.matchAll(/@Entity\b[^]*?class ([^\s<{]+)/g)].map(([, name]) => name?.replace('»', ''));
  const root = `@Db({ entities: [${entities.join(', ')}], ${options} })\nexport class AppDb extends AppDbBase {}`;
  const base = "import { AppDbBase } from './generated/index.js';";
  return `${IMPORT_ALL}\n${base}\n${classes}\n${classes.includes('@Db(') ? '' : root}\n`;
}

/** A project in a temporary folder. It lies inside the repository, so that its packages resolve. */
export class Sandbox {
  readonly folder: string;
  readonly configFile: string;

  constructor(files: Record<string, string | Buffer> = {}, parent = join(REPO, '.tmp')) {
    mkdirSync(parent, { recursive: true });
    this.folder = mkdtempSync(join(parent, 'generator-'));
    this.configFile = this.path('tsconfig.json');
    const compilerOptions = { target: 'ES2022', module: 'NodeNext', types: ['node'], paths: TENON_PATHS };
    this.write({
      'tsconfig.json': JSON.stringify({ compilerOptions }),
      'package.json': '{ "type": "module" }',
      ...files,
    });
  }

  path(file: string) {
    return join(this.folder, file);
  }

  write(files: Record<string, string | Buffer>) {
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), text);
    }
  }

  read(file: string) {
    return readFileSync(this.path(file), 'utf8');
  }

  snapshot(file = 'schema/app_v1.json') {
    return JSON.parse(this.read(file)) as SchemaSnapshot;
  }

  /** Every file under a folder, with its text. */
  contents(folder = '.') {
    const names = readdirSync(this.path(folder), { recursive: true, encoding: 'utf8' }).sort();
    const files = names.filter(name => statSync(this.path(join(folder, name))).isFile());
    return Object.fromEntries(files.map(name => [name, this.read(join(folder, name))]));
  }

  import(file: string) {
    return import(pathToFileURL(this.path(file)).href);
  }

  /** Paths in the result are relative, and each diagnostic is a line of text. */
  generate(mode: Mode = 'write') {
    const { ok, diagnostics, written, removed } = generate({ configFile: this.configFile, mode });
    const local = (file: string) => relative(this.folder, file);
    const lines = diagnostics.map(
      ({ at, severity, message }) => `${local(at.file)}:${at.line}:${at.column} ${severity}: ${message}`,
    );
    return { ok, diagnostics: lines, written: written.map(local).sort(), removed: removed.map(local).sort() };
  }

  async run(...args: string[]) {
    const [out, error]: [string[], string[]] = [[], []];
    const code = await runProgram(args, {
      directory: this.folder,
      out: line => out.push(line),
      error: line => error.push(line),
    });
    return { code, out: out.join('\n'), error: error.join('\n') };
  }

  remove(file = '.') {
    rmSync(this.path(file), { recursive: true, force: true });
  }
}
