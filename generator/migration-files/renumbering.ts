// A renumbered migration names its old version in a comment, so that a database that has that version recognizes it.
import { ts } from 'ts-morph';

const MARK = /^(?:\/\/|--) Renumbered from (\d+)\./gm;

export function renumberedMark(version: number, isSql: boolean): string {
  return `${isSql ? '--' : '//'} Renumbered from ${version}. Keep this line while a database has it under that version.\n`;
}

export function formerVersionsIn(text: string): number[] {
  return [...text.matchAll(MARK)].map(([, digits]) => Number(digits));
}

/** The source with another number as its `version`. Nothing if that is not a plain number. */
export function withVersion(text: string, from: number, to: number): string | undefined {
  const search = (node: ts.Node): ts.Node | undefined => {
    // A `version` inside a function is a row's.
    if (ts.isFunctionLike(node)) return undefined;
    const holdsValue =
      ts.isPropertyDeclaration(node) || ts.isPropertyAssignment(node) || ts.isVariableDeclaration(node);
    const value = holdsValue && /^['"]?version['"]?$/.test(node.name.getText()) ? node.initializer : undefined;
    return value && ts.isNumericLiteral(value) && Number(value.text) === from ? value : node.forEachChild(search);
  };
  const found = search(ts.createSourceFile('migration.ts', text, ts.ScriptTarget.Latest, true));
  return found && `${text.slice(0, found.getStart())}${to}${text.slice(found.getEnd())}`;
}
