// What a statement reads and writes: exactly where it came from a tree, and by its keywords where it is text.
import { LRUCache } from 'lru-cache';
import type { TableName } from '../model/metadata/entity-definition.js';
import { scanWords, type SqlSyntax, type SqlWord, tokenize, unquote, withoutComments } from './lexer.js';

export interface Access {
  /** Whatever is not known to only read counts as a write. */
  readonly kind: 'read' | 'write' | 'begin' | 'commit' | 'rollback' | 'savepoint' | 'release' | 'rollbackTo';
  /** The first keyword, in capitals. */
  readonly operation: string;
  /** The tables that the tree names, the one that is written first. Text has none. */
  readonly tables: readonly TableName[];
  /** It holds SQL that a user wrote, which may reach any table. */
  readonly hasText: boolean;
  /** For text: its savepoint, or the table that its INSERT, UPDATE or DELETE names. */
  readonly subject?: string | undefined;
}

/** What a stored routine does, even one that a SELECT calls. */
export const UNKNOWN_WRITE: Access = { kind: 'write', operation: 'CALL', tables: [], hasText: true };

const FIRST_WORD = /^[\s(]*([a-z]+)/i;
const READS = /^[\s(]*(SELECT|WITH|VALUES|TABLE|EXPLAIN)\b/i;
const ONLY_ASKS = /^\s*(SHOW|DESCRIBE|DESC|PRAGMA|SET(?!\s+STATEMENT))\b/i;
const WRITES = /\b(INSERT|(?<!\b(?:FOR|KEY)\s+)UPDATE|DELETE|MERGE|INTO)\b(?!\s*\()/i;
const SEVERAL = /;\s*[^\s;]/;
const CONTROLS: readonly (readonly [Access['kind'], RegExp])[] = [
  ['begin', /^\s*(BEGIN(?!\s+NOT\b)|START\s+TRANSACTION)\b/i],
  ['commit', /^\s*(COMMIT|END)\b(?!\s+PREPARED)/i],
  ['rollbackTo', /^\s*ROLLBACK\s+(\w+\s+)?TO\b/i],
  ['rollback', /^\s*(ROLLBACK|ABORT)\b/i],
  ['savepoint', /^\s*SAVEPOINT\b/i],
  ['release', /^\s*RELEASE\b/i],
];
const CHANGES = /^(INSERT|REPLACE|MERGE|UPDATE|DELETE)$/;
const BEFORE_TARGET = /^(OR|IGNORE|LOW_PRIORITY|INTO|FROM|ONLY)$/;
/** A statement names its subject within this many characters, and a long one is not worth splitting to its end. */
const HEAD_LENGTH = 1000;

const caches = new WeakMap<SqlSyntax, LRUCache<string, Access>>();

export function accessOf(statement: { readonly sql: string; readonly access?: Access }, syntax: SqlSyntax): Access {
  if (statement.access) return statement.access;
  let cache = caches.get(syntax);
  if (!cache) {
    cache = new LRUCache<string, Access>({ max: 1000, maxSize: 1e6, sizeCalculation: (_, sql) => sql.length + 1 });
    caches.set(syntax, cache);
  }
  let access = cache.get(statement.sql);
  if (!access) cache.set(statement.sql, (access = readText(statement.sql, syntax)));
  return access;
}

function readText(sql: string, syntax: SqlSyntax): Access {
  // MySQL runs what stands in a comment that starts with an exclamation mark.
  const tokens = tokenize(sql, syntax).filter(({ kind, text }) => kind !== 'comment' || /^\/\*M?!/.test(text));
  const code = tokens.map(({ kind, text }) => (kind === 'quoted' ? '_' : text)).join(' ');
  const head = (): SqlWord[] => scanWords(withoutComments(sql, syntax).trimStart().slice(0, HEAD_LENGTH), syntax);
  const base = { operation: FIRST_WORD.exec(code)?.[1]?.toUpperCase() ?? '', tables: [], hasText: true };
  if (SEVERAL.test(code)) return { ...base, kind: 'write' };
  const control = CONTROLS.find(([, pattern]) => pattern.test(code))?.[0];
  if (control) {
    const last = head().findLast(({ keyword }) => keyword !== ';');
    return { ...base, kind: control, subject: last && unquote(last.text, syntax).toLowerCase() };
  }
  if (ONLY_ASKS.test(code) || (READS.test(code) && !WRITES.test(code))) return { ...base, kind: 'read' };
  // A statement that starts with WITH is reported by its INSERT, UPDATE or DELETE.
  const operation = (base.operation === 'WITH' && WRITES.exec(code)?.[1]?.toUpperCase()) || base.operation;
  const target = targetOf(head());
  return { ...base, kind: 'write', operation, subject: target && unquote(target.text, syntax) };
}

/** The name of the table that an INSERT, UPDATE or DELETE changes, without its schema. */
function targetOf(words: readonly SqlWord[]): SqlWord | undefined {
  if (!CHANGES.test(words[0]?.keyword ?? '')) return undefined;
  let at = 1;
  while (BEFORE_TARGET.test(words[at]?.keyword ?? '')) at += words[at]!.keyword === 'OR' ? 2 : 1;
  if (words[at]?.keyword === '(') return undefined;
  return words[words[at + 1]?.keyword === '.' ? at + 2 : at];
}
