// Indexed text gets a length, which MySQL needs. A column that a frozen snapshot has as `text` stays unbounded.
import { join } from 'node:path';
import { TenonError } from '../../lib/errors/index.js';
import type { TableSnapshot } from '../../lib/schema/snapshot.js';
import { parseSnapshot } from '../../lib/schema/snapshot-file.js';
import { tableKey } from '../../lib/schema/tables.js';
import { entriesOf, readText } from '../files.js';
import type { CheckedColumn, CheckedRoot, CheckedTable } from './model.js';

type Root = Pick<CheckedRoot, 'name' | 'version' | 'schemaFolder'>;

export function frozenAsText(root: Root, tables: readonly CheckedTable[]): Set<CheckedColumn> {
  const frozen = new Map(lastFrozen(root).map(table => [tableKey(table), table.columns]));
  return new Set(
    tables.flatMap(({ table, columns }) =>
      columns.filter(({ name }) => frozen.get(tableKey(table))?.find(old => old.name === name)?.type === 'text'),
    ),
  );
}

function lastFrozen({ name, version, schemaFolder }: Root): readonly TableSnapshot[] {
  const versions = entriesOf(schemaFolder).map(file => Number(file.name.slice(`${name}_v`.length, -'.json'.length)));
  const file = (number: number): string => join(schemaFolder, `${name}_v${number}.json`);
  const last = versions
    .filter(number => number <= version)
    .sort((a, b) => b - a)
    .find(number => readText(file(number)));
  try {
    return last === undefined ? [] : parseSnapshot(readText(file(last))!, file(last)).tables;
  } catch (error) {
    // A damaged snapshot is reported where the model is compared with it.
    if (error instanceof TenonError) return [];
    throw error;
  }
}
