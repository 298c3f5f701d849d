// Searches and rewrites a SQL tree, whatever kinds of node it holds.
import type { SqlExpression, SqlSource } from './tree.js';

/** Skips the members that hold types, which belong to the model and not to the tree. */
function childrenOf(node: object): [string, object][] {
  return Object.entries(node).filter(
    (entry): entry is [string, object] =>
      !entry[0].startsWith('type') && typeof entry[1] === 'object' && entry[1] !== null,
  );
}

export function someNode(node: object, test: (node: SqlExpression) => boolean): boolean {
  return test(node as SqlExpression) || childrenOf(node).some(([, child]) => someNode(child, test));
}

/** Whether it is SQL text with this word in it, in any case. */
export function hasWord(node: SqlExpression, word: string): boolean {
  if (node.kind !== 'text') return false;
  const pattern = new RegExp(`(?<!\\w)${word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}(?!\\w)`, 'i');
  return node.parts.some(part => typeof part === 'string' && pattern.test(part));
}

/** Whether there is a subquery in it, Tenon's own or in SQL text. */
export function hasSubquery(tree: object): boolean {
  return someNode(tree, node => 'query' in node || hasWord(node, 'select'));
}

type DerivedTable = Extract<SqlSource, { kind: 'derived' }>;

/** Rewrites every derived table, the innermost first. What holds none stays the same object. */
export function mapDerivedTables<Node extends object>(node: Node, map: (source: DerivedTable) => DerivedTable): Node {
  let result = node;
  for (const [name, child] of childrenOf(node)) {
    const mapped = mapDerivedTables(child, map);
    if (mapped === child) continue;
    if (result === node) result = (Array.isArray(node) ? [...(node as unknown[])] : { ...node }) as Node;
    (result as Record<string, unknown>)[name] = mapped;
  }
  return (result as SqlSource).kind === 'derived' ? (map(result as DerivedTable) as Node) : result;
}
