// A CREATE TABLE statement cut into its parts, each in its own words, so that what Tenon does not know survives an edit.
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import { type SqlSyntax, tokenize } from '../sql/lexer.js';
import { unquote } from './schema-catalog.js';

const CAST_OR_CALL = lazyPattern(String.raw`::[\w ]+|[\p{L}\p{N}_$]+\(`, 'gu');
const BETWEEN_NAMES = lazyPattern(String.raw`[^\p{L}\p{N}_$]+`, 'u');

/** A constraint of the table, or one clause of a column. */
export interface Clause {
  /** What follows `CONSTRAINT`. */
  readonly name: string | undefined;
  /** Its first word, in upper case. */
  readonly kind: string;
  /** Without its name. */
  readonly text: string;
  /** What stands in its first brackets, and the first word of each item there. */
  readonly inner: string;
  readonly columns: readonly string[];
}

export interface ColumnDefinition {
  readonly name: string;
  readonly type: string;
  readonly clauses: readonly Clause[];
}

export interface TableDefinition {
  readonly columns: readonly ColumnDefinition[];
  readonly constraints: readonly Clause[];
  /** All that follows the closing bracket. */
  readonly options: string;
}

/** A word, a quoted text, a comma, or a pair of brackets with all inside it. */
export interface Piece {
  readonly text: string;
  readonly start: number;
}

const CONSTRAINT = /^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/;
// Only an engine that quotes every column's name lists its indexes here.
const INDEX = /^(KEY|INDEX|FULLTEXT|SPATIAL|PERIOD)$/;
const CLAUSE =
  /^((CONSTRAINT|PRIMARY|NULL|UNIQUE|CHECK|DEFAULT|COLLATE|REFERENCES|GENERATED|AS|AUTO_INCREMENT|COMMENT|INVISIBLE) |NOT NULL$|CHARACTER SET$|ON UPDATE$|\/\*!)/;
const TAKES_A_WORD = /^(CONSTRAINT|NOT|SET|DEFAULT|COLLATE|REFERENCES|ALWAYS)$/;

export function piecesOf(sql: string, syntax: SqlSyntax): Piece[] {
  const pieces: Piece[] = [];
  let [position, depth, opened] = [0, 0, 0];
  for (const token of tokenize(sql, syntax)) {
    const isCode = token.kind === 'code';
    const isSilent = token.kind === 'comment' && !(syntax.hashComments && token.text.startsWith('/*!'));
    for (const text of isCode ? token.text.split(/([(),]|\s+)/) : [token.text]) {
      if (text === '(' && depth++ === 0) opened = position;
      else if (text === ')' && --depth === 0) pieces.push({ text: sql.slice(opened, position + 1), start: opened });
      else if (depth === 0 && !isSilent && text.trim() !== '') pieces.push({ text, start: position });
      position += text.length;
    }
  }
  return pieces;
}

export function itemsOf(list: string, syntax: SqlSyntax): Piece[][] {
  const items: Piece[][] = [[]];
  for (const piece of piecesOf(list, syntax)) {
    if (piece.text === ',') items.push([]);
    else items.at(-1)!.push(piece);
  }
  return items;
}

export function isGroup(piece: Piece | undefined): piece is Piece {
  return piece?.text.startsWith('(') ?? false;
}

export function wordOf(piece: Piece | undefined): string {
  return piece?.text.toUpperCase() ?? '';
}

export function nameOf(piece: Piece | undefined, syntax: SqlSyntax): string {
  const text = piece?.text ?? '';
  return /^["'`[]/.test(text) ? unquote(text, syntax) : text;
}

export function spell(sql: string, pieces: readonly Piece[]): string {
  const [first, last] = [pieces[0], pieces.at(-1)];
  return first && last ? sql.slice(first.start, last.start + last.text.length) : '';
}

export function parseDefinition(sql: string, syntax: SqlSyntax): TableDefinition {
  const pieces = piecesOf(sql, syntax);
  const position = pieces.findIndex(isGroup);
  const body = pieces[position]?.text.slice(1, -1) ?? '';
  const toClause = (all: Piece[]): Clause => {
    const isNamed = wordOf(all[0]) === 'CONSTRAINT';
    const own = all.slice(isNamed ? 2 : 0);
    const inner = own.find(isGroup)?.text.slice(1, -1) ?? '';
    const columns = itemsOf(inner, syntax).map(([first]) => nameOf(first, syntax));
    const name = isNamed ? nameOf(all[1], syntax) : undefined;
    return { name, kind: wordOf(own[0]), text: spell(body, own), inner, columns };
  };
  const [columns, constraints]: [ColumnDefinition[], Clause[]] = [[], []];
  for (const item of itemsOf(body, syntax).filter(each => each.length > 0)) {
    const first = wordOf(item[0]);
    if (syntax.hashComments && (INDEX.test(first) || CONSTRAINT.test(first))) constraints.push(toClause(item));
    // SQLite needs no comma between two constraints.
    else if (CONSTRAINT.test(first))
      constraints.push(
        ...cut(item, word => CONSTRAINT.test(word))
          .slice(1)
          .map(toClause),
      );
    else {
      const [type = [], ...clauses] = cut(item.slice(1), (word, next) => CLAUSE.test(`${word} ${next}`));
      columns.push({ name: nameOf(item[0], syntax), type: spell(body, type), clauses: clauses.map(toClause) });
    }
  }
  return { columns, constraints, options: spell(sql, pieces.slice(position + 1)) };
}

/** What precedes the first clause, and then each clause. */
function cut(pieces: readonly Piece[], begins: (word: string, next: string) => boolean): Piece[][] {
  const parts: Piece[][] = [[]];
  pieces.forEach((piece, index) => {
    const current = parts.at(-1)!;
    const isOwned =
      TAKES_A_WORD.test(wordOf(current.at(-1))) ||
      (current.length === 2 && wordOf(current[0]) === 'CONSTRAINT') ||
      (wordOf(piece) === 'ON' && current.some(earlier => wordOf(earlier) === 'REFERENCES'));
    if (!isOwned && begins(wordOf(piece), wordOf(pieces[index + 1]))) parts.push([piece]);
    else current.push(piece);
  });
  return parts;
}

/** Whether an expression names the column, outside its strings. */
export function namesColumn(sql: string, column: string, syntax: SqlSyntax): boolean {
  const names = tokenize(sql, syntax).flatMap(({ kind, text }) => {
    if (kind === 'code') return text.replace(CAST_OR_CALL(), ' ').split(BETWEEN_NAMES());
    return kind === 'quoted' && !/^['$]/.test(text) ? [unquote(text, syntax)] : [];
  });
  return names.some(name => name.toLowerCase() === column.toLowerCase());
}
