// SQLite keeps checks, constraint names and index expressions only in the text of the CREATE statement.
import {
  isGroup,
  itemsOf,
  nameOf,
  parseDefinition,
  type Piece,
  piecesOf,
  wordOf,
} from '../../../dialect/schema-definition.js';
import type { CheckSnapshot } from '../../../schema/snapshot.js';
import { withoutComments } from '../../../sql/lexer.js';
import { sqliteDialect } from '../sql/dialect.js';

const { syntax } = sqliteDialect;

export interface DeclaredConstraints {
  readonly checks: CheckSnapshot[];
  readonly named: { readonly kind: string; readonly name: string; readonly columns: readonly string[] }[];
}

export function parseTable(sql: string): DeclaredConstraints {
  const { columns, constraints } = parseDefinition(withoutComments(sql, syntax), syntax);
  const checks = [...columns.flatMap(column => column.clauses), ...constraints].filter(({ kind }) => kind === 'CHECK');
  return {
    // SQLite's own errors call a check with no name by its expression.
    checks: checks.map(({ name, inner }) => ({ name: name ?? inner.trim(), expression: inner.trim() })),
    named: constraints.flatMap(({ kind, name, columns: parts }) => (name ? { kind, name, columns: parts } : [])),
  };
}

/** An index's parts and condition. `julianday(column)` and `date(column)` count as the column, as Tenon indexes dates so. */
export function parseIndex(sql: string): { parts: string[]; where: string | undefined } {
  const pieces = piecesOf(withoutComments(sql, syntax), syntax);
  const position = pieces.findIndex(isGroup);
  const inside = (group: Piece | undefined): string => group?.text.slice(1, -1) ?? '';
  const spell = (item: Piece[]): string =>
    item.map(({ text }, index) => (index === 0 || text.startsWith('(') ? text : ` ${text}`)).join('');
  const parts = itemsOf(inside(pieces[position]), syntax).map(item => {
    const isDate = /^(JULIANDAY|DATE)$/.test(wordOf(item[0])) && isGroup(item[1]);
    const inner = isDate ? piecesOf(inside(item[1]), syntax) : [];
    return inner.length === 1 ? nameOf(inner[0], syntax) : spell(item);
  });
  return { parts, where: wordOf(pieces[position + 1]) === 'WHERE' ? spell(pieces.slice(position + 2)) : undefined };
}
