import { ts } from 'ts-morph';
import { camelCase } from '../naming.js';
import { unwrap } from '../read/constants.js';
import { isAccess, memberName } from './syntax.js';

const UNUSABLE = new Set(['undefined', 'arguments', 'eval', 'await']);

function isUsable(name: string): boolean {
  const scanner = ts.createScanner(ts.ScriptTarget.Latest, false, ts.LanguageVariant.Standard, name);
  const kind = scanner.scan();
  const isWord = kind === ts.SyntaxKind.Identifier || kind > ts.SyntaxKind.LastFutureReservedWord;
  return isWord && scanner.getTokenEnd() === name.length && !UNUSABLE.has(name);
}

/** The words of an expression, such as `req`, `params` and `id`. */
function wordsOf(piece: ts.Node): string[] {
  const node = unwrap(piece);
  if (ts.isIdentifier(node)) return [node.text];
  if (isAccess(node)) return [...wordsOf(node.expression), memberName(node)?.text ?? 'item'];
  if (ts.isNewExpression(node)) return wordsOf(node.expression);
  // `Date.now()` is a `now`, but the result of `normalize(name)` is no `normalize`.
  return ts.isCallExpression(node) && node.arguments.length === 0 ? wordsOf(node.expression) : ['value'];
}

/** A parameter's name for an outside value: `id` for `req.params.id`, or if that is taken `paramsId`, and then `id2`. */
export function nameFor(piece: ts.Node, taken: ReadonlySet<string>): string {
  const words = wordsOf(piece)
    .map(word => word.replace(/[^\p{ID_Continue}$]+/gu, ' ').trim())
    .map(word => (word === word.toUpperCase() ? camelCase(word.toLowerCase()) : word));
  const last = words.at(-1)!;
  const wanted = [/^\P{Lu}\S*$/u.test(last) ? last : camelCase(last), camelCase(words.slice(-2).join(' '))];
  const usable = wanted.filter(isUsable);
  return usable.find(name => !taken.has(name)) ?? numbered(usable[0] ?? 'value', taken);
}

export function numbered(stem: string, taken: ReadonlySet<string>): string {
  let name = stem;
  for (let number = 2; taken.has(name); number++) name = `${stem}${number}`;
  return name;
}
