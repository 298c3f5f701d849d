// What better-sqlite3 learns from SQLite about a statement, and the other drivers must read from its text.
import { tokenize } from '../../../sql/lexer.js';
import { sqliteDialect } from '../sql/dialect.js';

export interface Piece {
  readonly kind: 'word' | 'quoted' | 'placeholder' | 'symbol' | 'blank';
  readonly text: string;
  /** A word in upper case, or a symbol. Empty for all else. */
  readonly code: string;
  /** How many brackets are open around it. A bracket stands outside itself. */
  readonly depth: number;
}

export interface StatementText {
  /** From its first word to its last, without the semicolon. */
  readonly pieces: readonly Piece[];
  /** The first word, or the one that follows a WITH clause. */
  readonly verb: string;
  readonly verbAt: number;
  readonly kind: 'query' | 'change' | 'other';
  readonly placeholders: number;
}

const CODE = /(\s+)|(\?\d*|[:@$][\w$]+)|([\w$\u0080-\uffff]+)|[^]/g;
const QUERY = /^(SELECT|VALUES)$/;
const CHANGE = /^(INSERT|REPLACE|UPDATE|DELETE)$/;
const TRIGGER = /^(EXPLAIN (QUERY PLAN )?)?CREATE (TEMP(ORARY)? )?TRIGGER /;

/** Throws unless the text is one statement: both drivers would run the first of several, and drop the rest. */
export function readStatement(sql: string): StatementText {
  const all = piecesOf(sql);
  const first = all.findIndex(isContent);
  if (first < 0) throw new RangeError('The SQL holds no statement');
  const pieces = all.slice(first, all.findLastIndex(isContent) + 1);
  const solid = pieces.filter(({ kind }) => kind !== 'blank');
  if (holdsSeveral(solid)) throw new RangeError('The SQL holds more than one statement');
  const placeholders = solid.filter(({ kind }) => kind === 'placeholder');
  if (placeholders.some(({ text }) => text !== '?')) throw new RangeError('The SQL has a parameter with no value');
  const isMainVerb = ({ code, depth }: Piece, at: number): boolean =>
    depth === 0 && solid[at - 1]?.code === ')' && (QUERY.test(code) || CHANGE.test(code));
  const verb = (solid[0]!.code === 'WITH' && solid.find(isMainVerb)) || solid[0]!;
  const kind = QUERY.test(verb.code) ? 'query' : CHANGE.test(verb.code) ? 'change' : 'other';
  return { pieces, verb: verb.code, verbAt: pieces.indexOf(verb), kind, placeholders: placeholders.length };
}

/** Both drivers would bind NULL where a value is missing. */
export function checkParameterCount(placeholders: number, given: number): void {
  if (placeholders !== given) throw new RangeError(`The SQL has ${placeholders} parameters, but got ${given} values`);
}

export function textOf(pieces: readonly Piece[]): string {
  return pieces.map(({ text }) => text).join('');
}

/** The items of a list whose commas stand at this depth. */
export function splitList(pieces: readonly Piece[], depth: number): Piece[][] {
  const items: Piece[][] = [[]];
  for (const piece of pieces) {
    if (piece.code === ',' && piece.depth === depth) items.push([]);
    else items.at(-1)!.push(piece);
  }
  return items;
}

export function quote(name: string, mark = '"'): string {
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

export function unquote(name: string): string {
  if (!/^["`'[]/.test(name)) return name;
  const closer = name.at(-1)!;
  return name.slice(1, -1).replaceAll(closer + closer, closer);
}

function isContent({ kind, code }: Piece): boolean {
  return kind !== 'blank' && code !== ';';
}

function holdsSeveral(solid: readonly Piece[]): boolean {
  const opening = solid.slice(0, 7).map(({ code }) => code);
  const isTrigger = TRIGGER.test(opening.join(' '));
  const endsTrigger = (at: number): boolean => solid[at - 1]?.code === 'END' && solid[at - 2]?.code === ';';
  return solid.some(({ code }, at) => code === ';' && (!isTrigger || endsTrigger(at)));
}

function piecesOf(sql: string): Piece[] {
  const pieces: Piece[] = [];
  let depth = 0;
  for (const token of tokenize(sql, sqliteDialect.syntax)) {
    if (token.kind !== 'code') {
      pieces.push({ kind: token.kind === 'comment' ? 'blank' : 'quoted', text: token.text, code: '', depth });
      continue;
    }
    for (const [text, blank, placeholder, word] of token.text.matchAll(CODE)) {
      if (text === ')') depth--;
      const kind = blank ? 'blank' : placeholder ? 'placeholder' : word ? 'word' : 'symbol';
      pieces.push({ kind, text, code: blank || placeholder ? '' : text.toUpperCase(), depth });
      if (text === '(') depth++;
    }
  }
  return pieces;
}
