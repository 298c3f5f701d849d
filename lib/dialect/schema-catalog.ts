// Reads the pieces of SQL that catalogs give back: defaults, checks and foreign key actions.
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import type { RelationAction } from '../model/metadata/entity-definition.js';
import type { LiveColumn } from '../schema/drift/live-schema.js';
import { valuesCheckName } from '../schema/key-names.js';
import type { CheckSnapshot } from '../schema/snapshot.js';
import { type SqlSyntax, tokenize, unquote } from '../sql/lexer.js';
import { ACTION_SQL } from './schema-ddl.js';

// Stand for a string and a quoted name, so that patterns see only code.
const [TEXT, NAME] = ['\uE000', '\uE001'];
const CAST = new RegExp(String.raw`::[\w.${NAME}]+(?: varying| precision| with(?:out)? time zone)?(?:\[\])?`, 'g');
const INTRODUCER = new RegExp(String.raw`\b(?:_[a-z]\w+|E)(?=${TEXT})`, 'g');
const CONSTANT = String.raw`(?:${TEXT}|-?\d[\d.]*(?:e[+-]?\d+)?|true|false)`;
const LONE_CONSTANT = new RegExp(`^${CONSTANT}$`, 'i');
const LIST = lazyPattern(
  String.raw`^(${NAME}|[\p{L}_][\p{L}\p{N}_$]*) ?(?:IN|= ?ANY ARRAY|=) ?(${CONSTANT}(?: ?, ?${CONSTANT})*)$`,
  'iu',
);

/** An expression without its casts and brackets, and with its strings and quoted names set aside. */
function outline(sql: string, syntax: SqlSyntax): { shape: string; texts: string[]; names: string[] } {
  const [texts, names]: [string[], string[]] = [[], []];
  const pieces = tokenize(sql, syntax).map(({ kind, text }) => {
    if (kind !== 'quoted') return kind === 'code' ? text : ' ';
    (text.startsWith("'") ? texts : names).push(unquote(text, syntax));
    return text.startsWith("'") ? TEXT : NAME;
  });
  const bare = pieces.join('').replace(CAST, '').replace(INTRODUCER, '');
  return {
    shape: bare
      .replace(/[\s()[\]]+/g, ' ')
      .replaceAll('- ', '-')
      .trim(),
    texts,
    names,
  };
}

/** The value of an expression that is one constant. */
export function constantText(sql: string | undefined, syntax: SqlSyntax): string | undefined {
  if (sql === undefined || /^ARRAY/i.test(sql)) return undefined;
  const { shape, texts } = outline(sql, syntax);
  return LONE_CONSTANT.test(shape) ? (texts[0] ?? shape) : undefined;
}

/**
 * Gives each column the values that a check of the form `column IN (…)` allows, however the engine respelled it.
 * The checks that Tenon derived from a column's values are left out of those returned.
 */
export function readValueChecks(
  table: string,
  columns: readonly LiveColumn[],
  checks: readonly CheckSnapshot[],
  syntax: SqlSyntax,
): { columns: LiveColumn[]; checks: CheckSnapshot[] } {
  const allowed = new Map<string, string[]>();
  for (const check of checks) {
    const { shape, texts, names } = outline(check.expression, syntax);
    const [, subject, list] = LIST().exec(shape) ?? [];
    if (subject === undefined || list === undefined) continue;
    const name = subject === NAME ? names[0]! : subject;
    const values = list.split(',').map(item => (item.trim() === TEXT ? texts.shift()! : item.trim()));
    allowed.set(name, allowed.get(name)?.filter(value => values.includes(value)) ?? values);
  }
  const derived = new Set([...allowed.keys()].map(column => valuesCheckName(table, column)));
  return {
    columns: columns.map(column => ({ ...column, values: column.values ?? allowed.get(column.name) })),
    checks: checks.filter(check => !derived.has(check.name)),
  };
}

export function actionFromSql(sql: string | undefined): RelationAction | undefined {
  return (Object.keys(ACTION_SQL) as RelationAction[]).find(action => ACTION_SQL[action] === sql);
}
