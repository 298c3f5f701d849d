import { didYouMean } from '../../errors/index.js';
import { type SqlSyntax, tokenize } from '../../sql/lexer.js';

/** One `.sql` file, cut at its directives. */
export interface SqlScript {
  readonly up: string;
  readonly down: string | undefined;
  readonly transactional: boolean;
}

export type RefuseLine = (problem: string, line: number) => never;

const DIRECTIVES = ['up', 'down', 'no-transaction'];
// What web pages and word processors put in place of spaces and quotes. An engine's complaint would not show it.
const PASTED = /[\u00A0\u2000-\u200B\u2018\u2019\u201C\u201D\u202F\uFEFF]/;
const DIRECTIVE = /^--\s*tenon\s*:\s*(.*)$/i;
// Another tool's marker for the down part. If it were taken for a comment, that part would run on the way up.
const FOREIGN_DOWN =
  /^(?:--|#|\/\*)[\s\-=#*]*(?:(?:tenon|\+?migrate|\+goose)[\s:]+)?!?downs?(?:\s+migration|\s+transaction:\w+)?[\s\-=#*:/]*$/i;

export function parseSqlScript(text: string, syntax: SqlSyntax, refuse: RefuseLine): SqlScript {
  let [offset, transactional] = [0, true];
  let downAt: number | undefined;
  for (const token of tokenize(text, syntax)) {
    const start = offset;
    offset += token.text.length;
    if (token.kind === 'quoted') continue;
    const refuseHere = (problem: string): never => refuse(problem, text.slice(0, start).split('\n').length);
    if (token.kind === 'code') {
      const pasted = PASTED.exec(token.text);
      if (pasted) {
        const point = pasted[0].codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
        const problem = `SQL cannot have U+${point}, an invisible or typographic character, outside quotes. Type it again.`;
        refuse(problem, text.slice(0, start + pasted.index).split('\n').length);
      }
      if (/^\s*--\s*tenon\s*:/im.test(token.text)) refuseHere('This engine needs a space after "--".');
      continue;
    }
    const comment = token.text.trim();
    const directive = DIRECTIVE.exec(comment)?.[1]?.toLowerCase();
    const startsLine = text.slice(text.lastIndexOf('\n', start) + 1, start).trim() === '';
    if (directive === 'no-transaction') transactional = false;
    else if (directive === 'down' && downAt === undefined) downAt = start;
    else if (directive === 'down' || (directive === 'up' && downAt !== undefined)) {
      refuseHere('A file has one up part, and then one down part.');
    } else if (directive !== undefined && directive !== 'up') {
      refuseHere(
        `The directives are ${DIRECTIVES.map(name => `tenon:${name}`).join(', ')}.${didYouMean(directive, DIRECTIVES)}`,
      );
    } else if (downAt === undefined && startsLine && FOREIGN_DOWN.test(comment)) {
      refuseHere('If the down part starts here, write "-- tenon:down". If not, reword this comment.');
    }
  }
  return { up: text.slice(0, downAt), down: downAt === undefined ? undefined : text.slice(downAt), transactional };
}
