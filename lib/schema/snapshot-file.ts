import { ModelError } from '../errors/index.js';
import { ColumnType } from '../model/column-types/column-type.js';
import { hashSchema } from './hash.js';
import { type SchemaSnapshot, SNAPSHOT_FORMAT, type TableSnapshot } from './snapshot.js';

const RESTORE = 'Restore it from version control.';
const MERGE =
  'If two branches each added a migration, run "tenon migration rebase BRANCH" with the one that was merged first.';

export function createSnapshot(version: number, tables: readonly TableSnapshot[]): SchemaSnapshot {
  return { format: SNAPSHOT_FORMAT, version, hash: hashSchema(tables), tables };
}

export function serializeSnapshot({ format, version, hash, tables }: SchemaSnapshot): string {
  return `${JSON.stringify({ format, version, hash, tables }, undefined, 2)}\n`;
}

/** Throws `ModelError` for a file that is damaged, edited by hand or written by a later Tenon. */
export function parseSnapshot(text: string, fileName: string): SchemaSnapshot {
  const refuse = (problem: string, cause?: unknown): never => {
    throw new ModelError(`The snapshot ${fileName} ${problem}`, cause === undefined ? undefined : { cause });
  };
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    refuse(/^<{7}/m.test(text) ? `holds an unresolved merge conflict. ${MERGE}` : `is not JSON. ${RESTORE}`, error);
  }
  const { format, version, hash, tables } = isRecord(parsed) ? parsed : ({} as Record<string, unknown>);
  if (typeof format === 'number' && format > SNAPSHOT_FORMAT) {
    refuse(`has format ${format}, and this Tenon reads format ${SNAPSHOT_FORMAT}. Upgrade tenon-orm.`);
  }
  if (format !== SNAPSHOT_FORMAT || !Number.isSafeInteger(version) || !isListOf(tables, isTable)) {
    refuse(`is not a Tenon schema snapshot. ${RESTORE}`);
  }
  const snapshot = createSnapshot(version as number, tables as TableSnapshot[]);
  return snapshot.hash === hash ? snapshot : refuse(`was edited: its tables do not match its hash. ${RESTORE}`);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isListOf(value: unknown, isItem: (item: Record<string, unknown>) => boolean): boolean {
  return Array.isArray(value) && value.every(item => isRecord(item) && typeof item.name === 'string' && isItem(item));
}

function isTable(table: Record<string, unknown>): boolean {
  const hasColumns = (item: Record<string, unknown>): boolean => Array.isArray(item.columns);
  return (
    Array.isArray(table.primaryKey) &&
    isListOf(
      table.columns,
      ({ type, values = [] }) => Object.hasOwn(ColumnType, String(type)) && Array.isArray(values),
    ) &&
    isListOf(table.foreignKeys, key => hasColumns(key) && isRecord(key.referencedTable)) &&
    isListOf(table.uniques, hasColumns) &&
    isListOf(table.indexes, hasColumns) &&
    isListOf(table.checks, check => typeof check.expression === 'string')
  );
}
