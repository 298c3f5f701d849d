// package.json is edited as text, so that all but the new line stays byte for byte as it was.
import { readFileSync } from 'node:fs';
import { ts } from 'ts-morph';
import { CommandError } from '../command/command-errors.js';
import { isRecord } from '../plain-objects.js';

export class Manifest {
  readonly #text: string;
  readonly #data: Readonly<Record<string, unknown>>;

  constructor(readonly file: string) {
    this.#text = readFileSync(file, 'utf8');
    const data = parse(this.#text.replace(/^\uFEFF/, ''));
    if (!isRecord(data) || !isRecord(data.scripts === undefined ? {} : data.scripts)) {
      throw new CommandError(`${file} is not a valid package.json. Mend it, and run "tenon init" again.`);
    }
    this.#data = data;
  }

  script(name: string): unknown {
    return this.#section('scripts')[name];
  }

  dependsOn(name: string): boolean {
    return ['dependencies', 'devDependencies', 'optionalDependencies'].some(list => name in this.#section(list));
  }

  /** The file's text with one more script. */
  withScript(name: string, command: string): string {
    const source = ts.parseJsonText(this.file, this.#text);
    const root = source.statements[0]!.expression as ts.ObjectLiteralExpression;
    const scripts = root.properties
      .filter(ts.isPropertyAssignment)
      .findLast(property => (property.name as ts.StringLiteral).text === 'scripts')?.initializer;
    // What stands before the first member is a line break and one level of indentation, or nothing in a one-line file.
    const first = root.properties[0];
    const lead = first ? this.#text.slice(first.pos, first.getStart(source)) : '\n  ';
    const [, lineBreak = '', unit = ''] = /(\r?\n)(.*)$/.exec(lead) ?? [];
    const lineAt = (depth: number): string => lineBreak + unit.repeat(depth);
    const colon = /^[^:]*:\S/.test(this.#text) ? ':' : ': ';
    const script = JSON.stringify(name) + colon + JSON.stringify(command);

    const target = scripts && ts.isObjectLiteralExpression(scripts) ? scripts : root;
    const [member, depth] = target === root ? [`"scripts"${colon}{${lineAt(2)}${script}${lineAt(1)}}`, 1] : [script, 2];
    const last = target.properties.at(-1);
    const [start, end, inserted] = last
      ? [last.end, last.end, `,${this.#text.slice(last.pos, last.getStart(source))}${member}`]
      : [target.getStart(source) + 1, target.end - 1, lineAt(depth) + member + lineAt(depth - 1)];
    return this.#text.slice(0, start) + inserted + this.#text.slice(end);
  }

  #section(name: string): Readonly<Record<string, unknown>> {
    const section = this.#data[name];
    return isRecord(section) ? section : {};
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
