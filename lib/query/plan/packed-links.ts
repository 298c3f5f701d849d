// Many owners share the targets of a many-to-many relation. Packed, each target is sent once, with its owners' keys.
import type { Row } from '../../model/metadata/definition.js';
import type { Relation } from '../../model/metadata/model.js';
import { call, column } from '../../sql/build.js';
import { Selection } from '../translate/rows/selection.js';
import { isExact, type KeyPair, type ParentRows } from './parents.js';

/**
 * Like `parents.match`, but the owner's key of a row then holds the keys of all its owners, so the rows cannot be paged.
 * It does nothing, and says so, unless the key is one whole number in a plain junction.
 */
export function matchPacked(selection: Selection, relation: Relation, keys: KeyPair, parents: ParentRows): boolean {
  const { translation, joins } = selection;
  const { sql: ownerKey } = keys.child[0]!;
  const { junction, through } = relation;
  const isPlain = junction && !through && keys.child.length === 1 && isExact(keys.parent[0]!);
  if (!translation.dialect.capabilities.nativeArrays || !isPlain || ownerKey.kind !== 'column') return false;
  const position = joins.findIndex(({ source }) => source.kind === 'table' && source.table === junction.table);
  const join = joins[position];
  const alias = join?.source.alias;
  if (!join || alias === undefined || alias !== ownerKey.table) return false;
  const links = new Selection(translation, join.source);
  parents.match(links, keys);
  const groupBy = junction.targetColumns.map(name => column(name, alias));
  const columns = [
    ...groupBy.map(expression => ({ expression })),
    { expression: call('commaList', ownerKey), alias: ownerKey.name },
  ];
  joins[position] = {
    ...join,
    source: { kind: 'derived', query: { ...links.toNode(columns, false), groupBy }, alias },
  };
  selection.partition = [...keys.child];
  return true;
}

/** A row for each of the owners, whose keys are at this position. */
export function unpack(rows: readonly Row[], position: number): Row[] {
  const unpacked: Row[] = [];
  for (const row of rows) {
    const hasBytes = row.some(value => value instanceof Uint8Array);
    for (const key of (row[position] as string).split(',')) {
      // Each row becomes an object of its own, which holds the row's bytes.
      const own = hasBytes ? row.map(value => (value instanceof Uint8Array ? Buffer.from(value) : value)) : row.slice();
      const number = Number(key);
      own[position] = Number.isSafeInteger(number) ? number : key;
      unpacked.push(own);
    }
  }
  return unpacked;
}
