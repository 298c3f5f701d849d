// Pieces of TypeScript source. Every name and value of a model passes through here, so that text stays text.
import { GENERATED_MARK } from '../files.js';
import { isRecord } from '../plain-objects.js';

const WIDTH = 120;
const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

/** Source text inside a value that `literal` prints. */
export class Code {
  constructor(readonly text: string) {}
}

export function quote(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1);
  const requoted = escaped.replace(/\\.|['\u2028\u2029]/g, part => {
    if (part.startsWith('\\')) return part === '\\"' ? '"' : part;
    return part === "'" ? "\\'" : `\\u${part.charCodeAt(0).toString(16)}`;
  });
  return `'${requoted}'`;
}

/** A name as the key of an object literal or of a type. */
export function key(name: string): string {
  if (name === '__proto__') return `[${quote(name)}]`;
  return IDENTIFIER.test(name) ? name : quote(name);
}

/** `.name` or `['odd name']`, which also reaches a private field. */
export function access(name: string, { optional = false, bracket = false } = {}): string {
  if (IDENTIFIER.test(name) && !bracket) return `${optional ? '?.' : '.'}${name}`;
  return `${optional ? '?.' : ''}[${quote(name)}]`;
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, '  ');
}

/** Whether the text is one line that fits in what `used` columns leave. */
export function fits(text: string, used: number): boolean {
  return !text.includes('\n') && used + text.length < WIDTH;
}

/** Items between brackets: on one line where they fit, and else on one each. */
export function enclose(open: string, items: readonly string[], close: string, used: number): string {
  const gap = open.endsWith('{') && items.length > 0 ? ' ' : '';
  const line = `${open}${gap}${items.join(', ')}${gap}${close}`;
  if (fits(line, used)) return line;
  return `${open}\n${items.map(item => indent(`${item},`)).join('\n')}\n${close}`;
}

/** A block of statements or members. */
export function block(head: string, lines: readonly string[], separator = '\n'): string {
  const open = head === '' ? '{' : `${head} {`;
  return lines.length === 0 ? `${open}}` : `${open}\n${indent(lines.join(separator))}\n}`;
}

/** A value as source. Members that are `undefined` are left out. */
export function literal(value: unknown, depth = 0, used = 0): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return quote(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const taken = depth * 2 + used;
  if (Array.isArray(value))
    return enclose(
      '[',
      value.map(item => literal(item, depth + 1)),
      ']',
      taken,
    );
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return enclose(
    '{',
    members.map(([name, member]) => `${key(name)}: ${literal(member, depth + 1, name.length + 2)}`),
    '}',
    taken,
  );
}

export function constant(head: string, value: unknown): string {
  return `${head} = ${literal(value, 0, head.length + 3)};`;
}

export function sourceFile(parts: readonly string[]): string {
  return `// ${GENERATED_MARK}\n${parts.filter(part => part !== '').join('\n\n')}\n`;
}

/** A value for a file that the user will own. SQL is full of apostrophes, which read best inside double quotes. */
export function sourceOf(value: unknown, depth = 0, used = 0): string {
  return literal(respelled(value), depth, used);
}

function respelled(value: unknown): unknown {
  if (typeof value === 'bigint') return new Code(`${value}n`);
  if (Array.isArray(value)) return value.map(respelled);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, respelled(item)]));
  if (typeof value !== 'string') return value;
  const prefersDouble = value.split("'").length > value.split('"').length && !/[\u2028\u2029]/.test(value);
  // The generator takes a bare replacement character for a sign of a wrongly encoded file.
  return new Code((prefersDouble ? JSON.stringify(value) : quote(value)).replaceAll('\uFFFD', '\\uFFFD'));
}
