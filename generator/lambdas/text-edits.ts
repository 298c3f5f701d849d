import type { ts } from 'ts-morph';

/** Text to put in the place of a range of a file. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export function insert(position: number, text: string): Edit {
  return { start: position, end: position, text };
}

export function replace(node: ts.Node, text: string): Edit {
  return { start: node.getStart(), end: node.end, text };
}

/** Adds items to a list in brackets: on lines of their own where the list is written so, and leaving its comments. */
export function append(list: ts.NodeArray<ts.Node>, items: readonly string[]): Edit {
  const last = list.at(-1);
  if (!last) return insert(list.pos, items.join(', '));
  const { text } = last.getSourceFile();
  const lineStart = /\r?\n[ \t]*$/.exec(text.slice(last.pos, last.getStart()))?.[0];
  const lineEnd = /^,[ \t]*(\/\/.*)?(?=\r?\n)/.exec(text.slice(last.end))?.[0];
  return lineStart !== undefined && lineEnd !== undefined
    ? insert(last.end + lineEnd.length, items.map(item => `${lineStart}${item},`).join(''))
    : insert(last.end, items.map(item => `,${lineStart ?? ' '}${item}`).join(''));
}

/** A range of a text, with edits that lie inside it and do not overlap. */
export function applyEdits(text: string, edits: readonly Edit[], start = 0, end = text.length): string {
  let result = '';
  let position = start;
  for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    result += text.slice(position, edit.start) + edit.text;
    position = edit.end;
  }
  return result + text.slice(position, end);
}

/** Where a position lies after the edits. */
export function shifted(position: number, edits: readonly Edit[]): number {
  const before = edits.filter(({ start }) => start < position);
  return before.reduce((sum, { start, end, text }) => sum + text.length - (end - start), position);
}
