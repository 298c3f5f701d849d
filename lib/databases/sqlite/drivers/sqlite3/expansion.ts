// Writes a statement anew, with plain SQL in the place of Tenon's functions.
import { type Piece, quote, splitList, textOf, unquote } from '../statement-text.js';
import { unsupported } from './forms/failures.js';
import { FORMS } from './forms/index.js';
import type { Form } from './forms/steps.js';

export interface Spelling {
  /** The SQL for the next placeholder. */
  placeholder(): string;
  /**
   * This driver's SQLite reads "name" as text where no column has that name. It never does so with backticks, but they
   * would show in the name of a computed column.
   */
  readonly backticks: boolean;
  readonly forms?: Readonly<Record<string, Form>> | undefined;
  /** Hears of each call that is replaced. */
  readonly onCall?: (expanded: string, original: string) => void;
}

const AGGREGATE = /^(COUNT|SUM|TOTAL|AVG|MIN|MAX|GROUP_CONCAT|STRING_AGG|TENON_DECIMAL_(SUM|MIN|MAX))$/;
const KEYWORD =
  /^(\d.*|CASE|WHEN|THEN|ELSE|END|NULL|IS|NOT|AND|OR|IN|AS|REAL|INTEGER|TEXT|COLLATE|BINARY|GLOB|DISTINCT)$/;

export function expand(pieces: readonly Piece[], spelling: Spelling): string {
  let sql = '';
  for (let at = 0; at < pieces.length; at++) {
    const { kind, text, code } = pieces[at]!;
    const name = code.startsWith('TENON_') && pieces[at + 1]?.code === '(' ? code.toLowerCase() : '';
    const form = name && (spelling.forms?.[name] ?? FORMS[name]);
    if (form) {
      const call = callAt(pieces, at);
      const args = argumentsOf(call);
      if (args.length !== form.length) throw new RangeError(`wrong number of arguments to function ${name}()`);
      checkAggregates(call);
      const expanded = form(...args.map(argument => expand(argument, spelling).trim()));
      spelling.onCall?.(expanded, textOf(call));
      sql += expanded;
      at += call.length - 1;
    } else if (kind === 'placeholder') sql += spelling.placeholder();
    else if (spelling.backticks && /^"[^]*"$/.test(text)) sql += quote(unquote(text), '`');
    // A comment to the end of its line would swallow what a form puts after it.
    else sql += kind === 'blank' && text.startsWith('--') ? ' ' : text;
  }
  return sql;
}

/** From a function's name to its closing bracket. */
function callAt(pieces: readonly Piece[], start: number): readonly Piece[] {
  const { depth } = pieces[start]!;
  for (let at = start + 2; at < pieces.length; at++) {
    if (pieces[at]!.depth === depth) return pieces.slice(start, at + 1);
  }
  throw new RangeError('incomplete input');
}

function argumentsOf(call: readonly Piece[]): Piece[][] {
  return splitList(call.slice(2, -1), call[0]!.depth + 1);
}

/**
 * A form moves its arguments into a subquery. An aggregate there still belongs to the outer query if it names one of
 * that query's columns. Any other would run over the subquery's one row, and so is refused.
 */
function checkAggregates(call: readonly Piece[]): void {
  const own = outsideSubqueries(call);
  call.forEach((piece, at) => {
    if (!own.has(piece)) return;
    if (piece.code === 'OVER') throw unsupported('looseAggregate');
    if (!AGGREGATE.test(piece.code) || call[at + 1]?.code !== '(') return;
    const aggregate = callAt(call, at);
    const isScalar = /^M/.test(piece.code) && argumentsOf(aggregate).length > 1;
    if (!isScalar && !namesOuterColumn(aggregate)) throw unsupported('looseAggregate');
  });
}

function namesOuterColumn(call: readonly Piece[]): boolean {
  const own = outsideSubqueries(call);
  const isName = ({ kind, text, code }: Piece, at: number): boolean =>
    kind === 'quoted' ? !text.startsWith("'") : kind === 'word' && !KEYWORD.test(code) && call[at + 1]?.code !== '(';
  const isQualifier = (at: number): boolean => call[at + 1]?.code === '.';
  const declared = new Set(call.filter((_, at) => !isQualifier(at)).map(({ text }) => text));
  return call.some(
    (piece, at) => isName(piece, at) && (own.has(piece) || (isQualifier(at) && !declared.has(piece.text))),
  );
}

function outsideSubqueries(pieces: readonly Piece[]): Set<Piece> {
  let subqueryDepth = Infinity;
  return new Set(
    pieces.filter(({ code, depth }) => {
      if (depth < subqueryDepth) subqueryDepth = code === 'SELECT' || code === 'WITH' ? depth : Infinity;
      return subqueryDepth === Infinity;
    }),
  );
}
