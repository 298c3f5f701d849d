// Tells whether a migration's file is still what its built-in text or checksum was taken from.
import { DIALECTS } from '../../databases/dialects.js';
import type { SqlFile } from '../../migrations/files/sql-file-migration.js';
import { withoutFormatting } from '../../migrations/scripts/split-statements.js';
import { bodyIndex, endOf } from './members.js';
import { digest, spell, type Token, tokenize } from './tokens.js';

/** As in a migration's checksum, these play no part on the way up. */
const NOT_APPLIED = new Set(['description', 'down', 'onDown', 'downSql', 'downSqlStatements']);

/** What a `.sql` migration says on each engine, without its formatting. */
export function meaningOf({ name, text }: SqlFile): string[] {
  const parts = text.split(/(--\s*tenon\s*:.*)/i);
  const bare = Object.values(DIALECTS).flatMap(({ syntax }) =>
    parts.map((part, index) => (index % 2 === 1 ? part.trim() : withoutFormatting(part, syntax))),
  );
  return [name, ...bare];
}

/** Of a TypeScript migration. A change to what it covers needs a new FINGERPRINT_FORMAT. */
export function migrationFingerprint(source: string): string {
  const tokens = tokenize(source);
  for (let index = 0; index < tokens.length; index++) {
    while (tokens[index]?.text === 'import') {
      const specifier = tokens.findIndex(({ text }, at) => at > index && text.startsWith('"'));
      tokens.splice(index, Math.max(specifier - index, 0) + 1);
    }
  }
  return digest(spell(wayUp(tokens)));
}

/** The code without those members of the migration's class, or of its options, that are not applied. */
function wayUp(tokens: readonly Token[]): Token[] {
  return tokens.map(token => {
    const { text, inner } = token;
    if (text === '(') return { ...token, inner: wayUp(inner!) };
    const version = text === '{' ? inner!.findIndex(part => part.text === 'version') : -1;
    if (version < 0) return token;
    const isClass = inner!.some(part => part.text === '=');
    const kept: Token[] = [];
    for (let index = 0; index < inner!.length; index++) {
      const part = inner![index]!;
      if (NOT_APPLIED.has(part.text)) index = memberEnd(inner!, index + 1, isClass) - 1;
      else if (!/^(async|readonly|override|public)$/.test(part.text)) kept.push(part);
    }
    return { ...token, inner: kept };
  });
}

function memberEnd(tokens: readonly Token[], start: number, isClass: boolean): number {
  const comma = tokens.findIndex(({ text }, index) => index >= start && text === ',');
  const end = isClass ? endOf(tokens, start) : comma < 0 ? tokens.length : comma;
  return (tokens[start]?.text === '(' && bodyIndex(tokens, start, end) + 1) || end;
}
