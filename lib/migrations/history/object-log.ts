// Which tables, views, routines and types a root has made, so that a reset can drop those and no others.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import type { DatabaseObject } from '../../dialect/schema-dialect.js';
import type { EngineName, PerEngineSql } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { canonicalJson, sha256 } from '../../schema/hash.js';
import { nameOnly } from '../../schema/schema-edits.js';
import type { DeclaredSchema, SchemaSnapshot } from '../../schema/snapshot.js';
import { managedTablesOn, tableKey } from '../../schema/table-snapshots.js';
import { viewsOn } from '../../schema/view-snapshots.js';
import type { History, HistoryEntry } from './history.js';

const DIGEST_LENGTH = 16;

export function listObjects(connection: DatabaseConnection, schemas: readonly string[]): Promise<DatabaseObject[]> {
  const all = new Set([...schemas, connection.placement.schema ?? []].flat());
  return schemaDialect(connection.databaseType).objects.list(connection, [...all]);
}

/** `view totals`, `table billing.invoices`, `routine add(integer)`. */
export function objectLabel({ kind, name, schema, isDefault, signature = '' }: DatabaseObject): string {
  return `${kind} ${isDefault ? '' : `${schema}.`}${name}${signature}`;
}

/** The labels of what this root's migrations made. Later ones may have dropped some. */
export function madeByMigrations(history: History): Set<string> {
  return new Set(history.all('objects').flatMap(entry => JSON.parse(entry.description ?? '[]') as string[]));
}

/** The entry for a model's hash. It lists the tables too, since amending the version replaces its snapshot. */
export function hashEntry({ version, hash, tables }: SchemaSnapshot, engine: EngineName): HistoryEntry {
  const views = viewsOn(tables, engine).map(view => ({ ...nameOnly(view), isView: true }));
  const description = JSON.stringify([...managedTablesOn(tables, engine).map(nameOnly), ...views]);
  return { kind: 'hash', version, state: 'applied', checksum: hash, description };
}

/** Every table that a model of this root manages or once did, but for those that it has since given up managing. */
export function modelTables({ current, snapshots }: DeclaredSchema, history: History, engine: EngineName): TableName[] {
  const stored = storedNames(history).filter(name => !name.isView);
  // A table of an earlier version is this root's only if the database has had a history with it.
  const earlier = history.isNew ? [] : snapshots;
  const declared = [...earlier, current].flatMap(({ tables }) => managedTablesOn(tables, engine));
  return stillOwn([...stored, ...declared], current);
}

/** The views of this root's models, in an order for dropping: newest model first, each before those that it reads. */
export function modelViews({ current, snapshots }: DeclaredSchema, history: History, engine: EngineName): TableName[] {
  const declared = [...(history.isNew ? [] : snapshots), current].flatMap(({ tables }) => viewsOn(tables, engine));
  const stored = storedNames(history).filter(name => name.isView);
  return stillOwn([...declared, ...stored].reverse().map(nameOnly), current);
}

function storedNames(history: History): (TableName & { readonly isView?: boolean })[] {
  const entries = history.all('hash').toSorted((a, b) => a.version - b.version);
  return entries.flatMap(namesInHashEntry);
}

export function namesInHashEntry({ description }: HistoryEntry): TableName[] {
  return JSON.parse(description ?? '[]') as TableName[];
}

function stillOwn(names: readonly TableName[], { tables }: SchemaSnapshot): TableName[] {
  const givenUp = new Set(tables.filter(table => table.unmanaged && !table.view).map(tableKey));
  return names.filter(name => !givenUp.has(tableKey(name)));
}

/** The label that is recorded among a version's objects when its migration has given the view this SQL. */
export function viewSqlLabel(name: TableName, sql: PerEngineSql): string {
  return `sql ${sha256(canonicalJson([nameOnly(name), sql])).slice(0, DIGEST_LENGTH)}`;
}

export function objectsOf(history: History, version: number): string[] {
  return JSON.parse(history.find('objects', version)?.description ?? '[]') as string[];
}

export async function noteObjects(history: History, version: number, labels: readonly string[]): Promise<void> {
  const known = objectsOf(history, version);
  const made = labels.filter(label => !known.includes(label));
  if (made.length === 0) return;
  const description = JSON.stringify([...known, ...made]);
  await history.record({ kind: 'objects', version, state: 'applied', description });
}

/** Looks at the database now, and gives a function that records what has appeared since as made by this version. */
export async function watchObjects(
  connection: DatabaseConnection,
  history: History,
  version: number,
  schemas: readonly string[],
): Promise<() => Promise<void>> {
  const list = async (): Promise<string[]> => (await listObjects(connection, schemas)).map(objectLabel);
  const before = new Set(await list());
  return async () => {
    const made = (await list()).filter(label => !before.has(label));
    await noteObjects(history, version, made);
  };
}
