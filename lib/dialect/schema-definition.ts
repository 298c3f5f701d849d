// Splits a CREATE TABLE statement into its parts and keeps the text of each, so that an edit loses no unknown clause.
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import { scanWords, spanOf, splitList, type SqlSyntax, type SqlWord, tokenize, unquote } from '../sql/lexer.js';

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
export type Piece = SqlWord;

// Only white space, brackets and commas end a word here, so `-1.5` and `main.users` are one each.
const PIECE = /[^\s(),]+|\S/g;
const CONSTRAINT = /^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/;
const INDEX = /^(KEY|INDEX|FULLTEXT|SPATIAL|PERIOD)$/;
const CLAUSE =
  /^((CONSTRAINT|PRIMARY|NULL|UNIQUE|CHECK|DEFAULT|COLLATE|REFERENCES|GENERATED|AS|AUTO_INCREMENT|COMMENT|INVISIBLE) |NOT NULL$|CHARACTER SET$|ON UPDATE$|\/\*!)/;
const TAKES_A_WORD = /^(CONSTRAINT|NOT|SET|DEFAULT|COLLATE|REFERENCES|ALWAYS)$/;

export function piecesOf(sql: string, syntax: SqlSyntax): Piece[] {
  let opened = 0;
  return scanWords(sql, syntax, PIECE).flatMap(word => {
    if (word.depth !== 0 || (word.kind === 'comment' && !word.text.startsWith('/*!'))) return [];
    if (word.keyword === ')') return { ...word, start: opened, text: sql.slice(opened, word.start + 1) };
    opened = word.start;
    return word.keyword === '(' ? [] : word;
  });
}

export function itemsOf(list: string, syntax: SqlSyntax): Piece[][] {
  return splitList(piecesOf(list, syntax));
}

export function isGroup(piece: Piece | undefined): piece is Piece {
  return piece?.text.startsWith('(') ?? false;
}

export function wordOf(piece: Piece | undefined): string {
  return piece?.text.toUpperCase() ?? '';
}

export function nameOf(piece: Piece | undefined, syntax: SqlSyntax): string {
  return unquote(piece?.text ?? '', syntax);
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
    return { name, kind: wordOf(own[0]), text: spanOf(body, own), inner, columns };
  };
  const [columns, constraints]: [ColumnDefinition[], Clause[]] = [[], []];
  for (const item of itemsOf(body, syntax).filter(each => each.length > 0)) {
    const first = wordOf(item[0]);
    if (syntax.inlineIndexes && (INDEX.test(first) || CONSTRAINT.test(first))) constraints.push(toClause(item));
    // SQLite needs no comma between two constraints.
    else if (CONSTRAINT.test(first))
      constraints.push(
        ...cut(item, word => CONSTRAINT.test(word))
          .slice(1)
          .map(toClause),
      );
    else {
      const [type = [], ...clauses] = cut(item.slice(1), (word, next) => CLAUSE.test(`${word} ${next}`));
      columns.push({ name: nameOf(item[0], syntax), type: spanOf(body, type), clauses: clauses.map(toClause) });
    }
  }
  return { columns, constraints, options: spanOf(sql, pieces.slice(position + 1)) };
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
