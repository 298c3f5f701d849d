// The files of a root's frozen snapshots, and what the checks need from the latest one.
import { join } from 'node:path';
import { TenonError } from '../../../lib/errors/index.js';
import { parseSnapshot } from '../../../lib/schema/snapshot-file.js';
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { tableKey } from '../../../lib/schema/table-snapshots.js';
import { entriesOf, readText } from '../../files.js';
import type { CheckedColumn, CheckedRoot, CheckedTable } from './checked-model.js';

type Root = Pick<CheckedRoot, 'name' | 'version' | 'schemaFolder'>;

export function snapshotFile({ schemaFolder, name }: Root, version: number): string {
  return join(schemaFolder, `${name}_v${version}.json`);
}

/** The version in the name of one of the root's snapshot files. */
export function snapshotVersion(root: Root, fileName: string): number | undefined {
  const [, owner, digits] = /^(.*)_v([1-9]\d*)\.json$/.exec(fileName) ?? [];
  return owner === root.name ? Number(digits) : undefined;
}

/** The columns that the latest snapshot has as `text`. They stay unbounded, though indexed text gets a length. */
export function frozenAsText(root: Root, tables: readonly CheckedTable[]): Set<CheckedColumn> {
  const frozen = new Map(lastFrozen(root).map(table => [tableKey(table), table.columns]));
  return new Set(
    tables.flatMap(({ table, columns }) =>
      columns.filter(({ name }) => frozen.get(tableKey(table))?.find(old => old.name === name)?.type === 'text'),
    ),
  );
}

function lastFrozen(root: Root): readonly TableSnapshot[] {
  const versions = entriesOf(root.schemaFolder).flatMap(({ name }) => snapshotVersion(root, name) ?? []);
  const earlier = versions.filter(version => version <= root.version).sort((a, b) => b - a);
  const file = earlier.map(version => snapshotFile(root, version)).find(readText);
  try {
    return file === undefined ? [] : parseSnapshot(readText(file)!, file).tables;
  } catch (error) {
    // A damaged snapshot is reported where the model is compared with it.
    if (error instanceof TenonError) return [];
    throw error;
  }
}
