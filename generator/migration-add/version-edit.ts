// Raises `migrationVersion` in the user's source, and leaves every other byte as it is.
import { readFileSync } from 'node:fs';
import { ts } from 'ts-morph';
import type { CheckedRoot } from '../check/model/checked-model.js';
import { CommandError } from '../command/command-errors.js';
import { readText } from '../files.js';
import type { DecoratorUse } from '../read/declarations.js';

export interface SourceEdit {
  readonly file: string;
  readonly bytes: Buffer;
}

export function raiseVersion({ declaration }: CheckedRoot, version: number): SourceEdit {
  const edit = editVersion(declaration.decorator, version);
  if (edit) return edit;
  throw new CommandError(
    `"migrationVersion" of ${declaration.name} is not a plain number, so it was not raised. ` +
      `Make it ${version}, and run this again. Nothing was written.`,
  );
}

/** Gives nothing if the version is not a plain number, such as a constant that other code may use too. */
function editVersion({ places }: DecoratorUse, version: number): SourceEdit | undefined {
  const at = places.get('migrationVersion') ?? places.get('entities')!;
  const text = readText(at.file) ?? '';
  const source = ts.createSourceFile(at.file, text, ts.ScriptTarget.Latest, true);
  const position = source.getPositionOfLineAndCharacter(at.line - 1, at.column - 1);
  const isOption = (node: ts.Node): node is ts.PropertyAssignment | ts.ShorthandPropertyAssignment =>
    (ts.isPropertyAssignment(node)
      ? node.initializer
      : ts.isShorthandPropertyAssignment(node)
        ? node.name
        : undefined
    )?.getStart() === position;
  const search = (node: ts.Node): ts.PropertyAssignment | ts.ShorthandPropertyAssignment | undefined =>
    isOption(node) ? node : node.forEachChild(search);
  const option = search(source);
  if (!option) return undefined;
  const replace = (node: ts.Node, replacement: string): SourceEdit => ({
    file: at.file,
    bytes: splice(readFileSync(at.file), text.slice(0, node.getStart()), node.getText(), replacement),
  });
  if (places.has('migrationVersion')) {
    const isNumber = ts.isPropertyAssignment(option) && ts.isNumericLiteral(option.initializer);
    return isNumber ? replace(option.initializer, String(version)) : undefined;
  }
  const gap = /\r?\n[ \t]*$/.exec(text.slice(0, option.getStart()))?.[0] ?? ' ';
  return replace(option.name, `migrationVersion: ${version},${gap}${option.name.getText()}`);
}

/** Replaces the ASCII `word` that follows the text `before`, whatever the file's encoding. */
function splice(bytes: Buffer, before: string, word: string, replacement: string): Buffer {
  const isBigEndian = bytes[0] === 0xfe && bytes[1] === 0xff;
  const encoding = isBigEndian || (bytes[0] === 0xff && bytes[1] === 0xfe) ? 'utf16le' : 'latin1';
  const inOrder = (buffer: Buffer): Buffer => (isBigEndian ? Buffer.from(buffer).swap16() : buffer);
  const pieces = inOrder(bytes).toString(encoding).split(word);
  const count = before.split(word).length;
  const edited = pieces.slice(0, count).join(word) + replacement + pieces.slice(count).join(word);
  return inOrder(Buffer.from(edited, encoding));
}
