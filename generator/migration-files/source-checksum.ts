// What a migration or seed says, apart from its formatting. The checksum of a TypeScript file is a stored format, so a
// change to it needs a new prefix.
import { type AnyNode, parse, type Program } from 'acorn';
import { ts } from 'ts-morph';
import { DIALECTS } from '../../lib/databases/engines.js';
import type { SqlFile } from '../../lib/migrations/files/sql-file-migration.js';
import { withoutFormatting } from '../../lib/migrations/scripts/split-statements.js';
import { canonicalJson, sha256 } from '../../lib/schema/hash.js';

const FORMAT = 'source1';
/** The members of a syntax node that only tell its position and spelling. */
const LAYOUT = new Set(['start', 'end', 'raw', 'shorthand', 'directive', 'sourceType']);
/** These members are not part of the checksum, so that a broken `down` can be corrected in order to roll back. */
const NOT_APPLIED = new Set(['description', 'down', 'onDown', 'downSql', 'downSqlStatements']);

export interface SyntaxProblem {
  readonly message: string;
  readonly line: number;
  readonly column: number;
}

/** What a `.sql` file says on each engine, with its directives and without its formatting. */
export function meaningOf({ name, text }: SqlFile): string {
  const parts = text.split(/(--\s*tenon\s*:.*)/i);
  const bare = Object.values(DIALECTS).flatMap(({ syntax }) =>
    parts.map((part, index) => (index % 2 === 1 ? part.trim() : withoutFormatting(part, syntax))),
  );
  return JSON.stringify([name, ...bare]);
}

/** A module as the JavaScript that it stands for, with no types. */
export function parseModule(file: string, text: string): Program | SyntaxProblem {
  // What a compiler makes of newer syntax changes between its releases, so it lowers only what the parser refuses.
  const asWritten = parseFor(ts.ScriptTarget.ESNext, file, text);
  return 'type' in asWritten ? asWritten : parseFor(ts.ScriptTarget.ES2022, file, text);
}

function parseFor(target: ts.ScriptTarget, file: string, text: string): Program | SyntaxProblem {
  const compilerOptions = { target, module: ts.ModuleKind.Preserve, noEmitHelpers: true };
  const { outputText, diagnostics = [] } = ts.transpileModule(text, {
    fileName: file,
    compilerOptions,
    reportDiagnostics: true,
  });
  const problem = diagnostics.find(diagnostic => diagnostic.file);
  if (problem) {
    const { line, character } = problem.file!.getLineAndCharacterOfPosition(problem.start ?? 0);
    return {
      message: ts.flattenDiagnosticMessageText(problem.messageText, ' '),
      line: line + 1,
      column: character + 1,
    };
  }
  try {
    return parse(outputText, { ecmaVersion: 'latest', sourceType: 'module' });
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return { message: error.message.replace(/ \(\d+:\d+\)$/, '.'), line: 1, column: 1 };
  }
}

/** Covers what the module does. Comments, layout, quotes, brackets, types and the order of imports play no part. */
export function sourceChecksum(program: Program): string {
  return `${FORMAT}:${sha256(canonicalJson(essence(program)))}`;
}

/** `isOwn` holds outside functions, where a member named `description` is the migration's and not a row's. */
function essence(value: unknown, isOwn = true): unknown {
  if (Array.isArray(value))
    return value.filter(item => !isIgnored(item as AnyNode | null, isOwn)).map(item => essence(item, isOwn));
  if (typeof value !== 'object' || value === null) return value;
  const node = value as AnyNode;
  // The value of a regular expression is null where this version of Node cannot compile it.
  if (node.type === 'Literal' && node.regex) return ['regexp', node.regex.pattern, [...node.regex.flags].sort()];
  if (node.type === 'Literal') return [typeof node.value, String(node.value)];
  if (node.type === 'TemplateLiteral' && node.expressions.length === 0) return ['string', textOf(node.quasis[0]!)];
  if (node.type === 'TemplateElement') return textOf(node);
  // A tagged template's function can read the raw text, so that counts.
  if (node.type === 'TaggedTemplateExpression') {
    return [
      essence(node.tag, false),
      node.quasi.quasis.map(({ value }) => value.raw),
      essence(node.quasi.expressions, false),
    ];
  }
  if (node.type === 'BlockStatement' && node.body.length === 1) return essence(node.body[0], false);
  const staysOwn =
    isOwn &&
    /^(Program|Export\w+|Class\w+|Variable\w+|NewExpression|CallExpression|ObjectExpression)$/.test(node.type) &&
    !isData(node);
  // A parser's later release may add members, which are empty in code that an earlier one could read.
  const members = Object.entries(node).filter(
    ([name, member]) => !LAYOUT.has(name) && member && (member as unknown[]).length !== 0,
  );
  const parts = Object.fromEntries(members.map(([name, member]) => [name, essence(member, staysOwn)]));
  return {
    ...parts,
    ...(keyOf(node) !== undefined && { key: keyOf(node) }),
    ...(node.type === 'VariableDeclaration' && !node.kind.endsWith('using') && { kind: '' }),
  };
}

/** An object is the migration's options only if it has a version. */
function isData(node: AnyNode): boolean {
  return node.type === 'ObjectExpression' && !node.properties.some(property => keyOf(property) === 'version');
}

function textOf({ value }: Extract<AnyNode, { type: 'TemplateElement' }>): string {
  return value.cooked ?? value.raw;
}

function keyOf(node: AnyNode): string | undefined {
  if (!('key' in node) || ('computed' in node && node.computed)) return undefined;
  return node.key.type === 'Identifier'
    ? node.key.name
    : node.key.type === 'Literal'
      ? String(node.key.value)
      : undefined;
}

function isIgnored(node: AnyNode | null, isOwn: boolean): boolean {
  if (node === null) return false;
  return (
    node.type === 'ImportDeclaration' || node.type === 'EmptyStatement' || (isOwn && NOT_APPLIED.has(keyOf(node) ?? ''))
  );
}
