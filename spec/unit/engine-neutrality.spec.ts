import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';
import { DatabaseType, ENGINE_CONFIGS } from '../../lib/config/database-type.js';
import { ENGINES } from '../../lib/databases/engines.js';
import { ENGINE_NAMES } from '../../lib/model/column-types/column-type.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const OF_ONE_ENGINE = /^lib\/(databases\/(postgres|mysql|sqlite)|config\/engines|postgres-extensions)\//;

interface Rule {
  /** Tested against each string, name of a member and imported path in the code. */
  readonly pattern: RegExp;
  readonly allowedIn: RegExp;
}

const RULES = {
  'names no engine': {
    pattern: new RegExp(`^(${Object.values(DatabaseType).join('|')})$`),
    // The lists of engines, the public names of each, and a snapshot's stored type for `time(3)`.
    allowedIn:
      /^lib\/(databases\/(dialects|engines|driver-kit)|config\/(database-type|db-config)|model\/column-types\/column-type|migrations\/table-schemas\/\w+-to-snapshot)\.ts$/,
  },
  "imports from no engine's folder": {
    pattern: /^\..*\/(postgres|mysql|sqlite)(\/.*)?\.js$/,
    allowedIn: /^lib\/(databases\/(dialects|engines|driver-kit)|config\/database-type)\.ts$/,
  },
  'leaves savepoints and row limits to the renderer': {
    pattern: /\bSAVEPOINT( |$)|\bLIMIT( \d| $)/,
    // A dry run recognizes savepoints, and writes none.
    allowedIn: /^lib\/(sql\/renderer|migrations\/[\w-]+\/recording-connection)\.ts$/,
  },
  'writes no SQL of one engine': {
    pattern: /SET CONSTRAINTS|generate_series\(|CONVERT\(|^PRAGMA |\b(pg_catalog|information_schema)\.|sqlite_master /,
    allowedIn: /^$/,
  },
} satisfies Record<string, Rule>;

function textsIn(source: string): string[] {
  const texts: string[] = [];
  const visit = (node: ts.Node) => {
    if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)) texts.push(node.text);
    if (ts.isPropertyAssignment(node)) texts.push(node.name.getText());
    if (ts.isPropertyAccessExpression(node) && node.expression.getText() !== 'DbConfig') texts.push(node.name.text);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('a.ts', source, ts.ScriptTarget.Latest, true));
  return texts;
}

describe('the list of engines', () => {
  it('agrees with the names in the configuration and in the model', () => {
    expect(Object.keys(ENGINES)).to.deep.equal(Object.values(DatabaseType));
    expect(ENGINE_NAMES).to.deep.equal(Object.values(DatabaseType));
    for (const type of Object.values(DatabaseType)) {
      const { dialect, schema, drivers } = ENGINES[type];
      expect([dialect.type, schema.drift.engine]).to.deep.equal([type, type]);
      expect(drivers.map(({ name }) => name)).to.deep.equal(ENGINE_CONFIGS[type].driverNames);
    }
  });
});

describe('shared code', () => {
  let files: [path: string, texts: string[]][];
  before(() => {
    files = ['lib', 'generator']
      .flatMap(folder =>
        readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map(name => `${folder}/${name}`),
      )
      .filter(path => path.endsWith('.ts') && !OF_ONE_ENGINE.test(path))
      .map(path => [path, textsIn(readFileSync(join(ROOT, path), 'utf8'))]);
  });

  for (const [title, { pattern, allowedIn }] of Object.entries(RULES)) {
    it(title, () => {
      const found = files.flatMap(([path, texts]) =>
        allowedIn.test(path) ? [] : texts.filter(text => pattern.test(text)).map(text => `${path}: ${text}`),
      );
      expect(found).to.deep.equal([]);
    });
  }

  it('is checked by rules that catch a breach, and pass a comment', () => {
    const broken = (source: string) =>
      Object.values(RULES).findIndex(({ pattern }) => textsIn(source).some(text => pattern.test(text)));
    const sources = [
      "if (type === 'sqlite') run();",
      'if (type === DatabaseType.mysql) run();',
      "import { arrayText } from '../databases/postgres/sql/array-text.js';",
      'run(`RELEASE SAVEPOINT ${name}`);',
      'run(`SELECT 1 FROM ${table} LIMIT ${count}`);',
      'run(`SET CONSTRAINTS ${names} DEFERRED`);',
      "// On 'sqlite' this is LIMIT 1.",
    ];
    expect(sources.map(broken)).to.deep.equal([0, 0, 1, 2, 2, 3, -1]);
  });
});
