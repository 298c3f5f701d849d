// What logs and spans may show of a statement.
import type { ConnectionSource } from '../connection/connection-source.js';
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import { type Access, accessOf } from '../sql/access.js';
import { type SqlSyntax, type SqlToken, tokenize } from '../sql/lexer.js';
import { shownValues, type Statement } from '../sql/statement.js';

export interface ShownStatement {
  readonly sql: string;
  /** Empty unless `includeParameters` is on. */
  readonly parameters: readonly unknown[];
  readonly access: Access;
}

const HIDDEN = '…';
// Tenon quotes its own names, so only SQL that a user wrote has these words bare.
const CREDENTIALS = /password|\bIDENTIFIED\b|\bPRAGMA\s+(re)?key\b/i;
const PASSWORD_IN_TEXT = /password\s*=|:\/\/[^\s/@]*:[^\s@]+@/i;
const NUMBER = lazyPattern(String.raw`(?<![\p{L}\p{N}_$])\d[\w.]*`, 'gu');

/** Users' SQL may hold values as constants, so those are hidden like the bound ones. */
export function showStatement(source: ConnectionSource, statement: Statement, withValues: boolean): ShownStatement {
  const { syntax } = source.dialect;
  const access = accessOf(statement, syntax);
  const tokens = access.hasText ? tokenize(statement.sql, syntax) : [];
  const hasCredentials = tokens.some(({ kind, text }) => kind === 'code' && CREDENTIALS.test(text));
  const password = source.config?.password;
  const isSecret = (value: unknown): boolean =>
    hasCredentials || (typeof value === 'string' && (value === password || PASSWORD_IN_TEXT.test(value)));
  const show = (token: SqlToken): string => {
    const { kind, text } = token;
    if (withValues && !isSecret(text.slice(1, -1))) return text;
    if (kind === 'code') return text.replace(NUMBER(), '?');
    if (kind === 'comment') return hasCredentials || CREDENTIALS.test(text) ? ' ' : text;
    return hasCredentials || isString(token, syntax) ? `'${HIDDEN}'` : text;
  };
  return {
    sql: access.hasText ? tokens.map(show).join('') : statement.sql,
    parameters: withValues ? shownValues(statement.parameters).map(value => (isSecret(value) ? HIDDEN : value)) : [],
    access,
  };
}

/** Where a backslash escapes, as on MySQL, double quotes make a string too. */
function isString({ text }: SqlToken, { backslashEscapes }: SqlSyntax): boolean {
  return /^['$]/.test(text) || (text.startsWith('"') && backslashEscapes === true);
}
