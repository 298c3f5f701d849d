// All that a pull reads from the database. It changes nothing there.
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { TenonError } from '../../lib/errors/index.js';
import { Catalog } from '../../lib/migrations/catalog/catalog.js';
import { HISTORY_TABLE, isHistoryTable } from '../../lib/migrations/history/history.js';
import type { RelationAction } from '../../lib/model/metadata/entity-definition.js';
import {
  type ListedTable,
  type LiveColumn,
  type LiveProgram,
  type LiveTable,
  TableList,
} from '../../lib/schema/drift/live-schema.js';
import { CommandError } from '../command/command-errors.js';
import type { Typing } from './candidate-types.js';
import type { Findings } from './pulled-model.js';
import { type ColumnFit, fitColumns, followOtherDates } from './row-check.js';

const SAMPLE_ROWS = 1000;
const SAMPLE_TIMEOUT = 10_000;

/** Each column's values in a table's first rows. */
export type Sample = ReadonlyMap<string, readonly unknown[]>;

export interface SurveyedTable {
  readonly live: LiveTable;
  /** The first rows of a view, by which its key is chosen. */
  readonly sample: Sample;
  /** Each column's type, by its name. */
  readonly fits: Map<string, ColumnFit>;
  /** The table is in a schema that was not asked for, and a foreign key led to it. */
  readonly isForeign: boolean;
}

export interface Survey extends Typing {
  readonly tables: readonly SurveyedTable[];
  readonly programs: readonly LiveProgram[];
  /** Tenon has set this database up before. */
  readonly hasHistory: boolean;
}

export async function surveyDatabase(
  connection: DatabaseConnection,
  schemas: readonly string[],
  findings: Findings,
): Promise<Survey> {
  const catalog = new Catalog(connection);
  const { introspector, drift } = catalog.dialect;
  const { hasLooseTypes = false, restrictsByDefault } = introspector;
  const typing = { rules: drift, hasLooseTypes };
  const listed = await introspector.listTables(connection, schemas);
  const empty = schemas.find(schema => !listed.some(table => table.schema === schema));
  if (empty !== undefined) throw new CommandError(`The database has no table in a schema ${JSON.stringify(empty)}.`);
  const wanted = listed
    .filter(table => !table.isInternal && !isHistoryTable(table))
    .sort((a, b) => Number(b.isDefault) - Number(a.isDefault));

  const own = await catalog.describe(wanted.filter(table => !table.isView));
  const tables: SurveyedTable[] = [];
  for (const live of [...own, ...(await referencedElsewhere(catalog, own))]) {
    const fits = await fitColumns(connection, live, typing, findings);
    tables.push({
      live: restrictsByDefault ? withoutRestrict(live) : live,
      sample: new Map(),
      fits,
      isForeign: !own.includes(live),
    });
  }
  if (hasLooseTypes) followOtherDates(tables, typing);
  for (const view of wanted.filter(table => table.isView)) {
    const surveyed = await surveyView(connection, catalog, view, findings);
    if (surveyed) tables.push({ ...surveyed, fits: await fitColumns(connection, surveyed.live, typing, findings) });
  }
  const hasHistory = listed.some(table => table.isDefault && table.name === HISTORY_TABLE.name);
  return { tables, programs: await introspector.listPrograms(connection), ...typing, hasHistory };
}

function withoutRestrict(table: LiveTable): LiveTable {
  const plain = (action: RelationAction | undefined): RelationAction | undefined =>
    action === 'restrict' ? 'noAction' : action;
  const foreignKeys = table.foreignKeys.map(key => ({
    ...key,
    onDelete: plain(key.onDelete),
    onUpdate: plain(key.onUpdate),
  }));
  return { ...table, foreignKeys };
}

/** The tables of other schemas that foreign keys lead to, directly or not. */
async function referencedElsewhere(catalog: Catalog, own: readonly LiveTable[]): Promise<LiveTable[]> {
  const found: LiveTable[] = [];
  for (let newest = own; newest.length > 0; found.push(...newest)) {
    const known = new TableList([...own, ...found]);
    const targets = newest.flatMap(table => table.foreignKeys.map(key => key.referencedTable));
    const unknown = targets.filter(target => !known.find(target));
    if (unknown.length === 0) break;
    const listed = await catalog.list(unknown);
    const reached = unknown.flatMap(target => listed.find(target) ?? []).filter(table => !table.isView);
    newest = await catalog.describe([...new Set(reached)]);
  }
  return found;
}

/** One view that is broken, slow or closed to this user must not stop the pull, so each is read by itself. */
async function surveyView(
  connection: DatabaseConnection,
  catalog: Catalog,
  view: ListedTable,
  findings: Findings,
): Promise<Omit<SurveyedTable, 'fits'> | undefined> {
  try {
    const [live] = await catalog.describe([view]);
    if (!live?.columns.length) return findings.skipTable(view, 'the database cannot tell its columns');
    return { live, sample: await takeSample(connection, catalog, live), isForeign: false };
  } catch (error) {
    if (!(error instanceof TenonError) || error.name === 'ConnectionError') throw error;
    return findings.skipTable(view, `reading it failed with ${JSON.stringify(error.message.split('\n')[0])}`);
  }
}

async function takeSample(connection: DatabaseConnection, { dialect }: Catalog, table: LiveTable): Promise<Sample> {
  const isLight = ({ storage, isOpaque, computed }: LiveColumn): boolean =>
    !isOpaque && !computed && (storage?.type !== 'binary' || storage.length !== undefined);
  const names = table.columns.filter(isLight).map(column => column.name);
  const usable = names.filter(name => name !== '');
  if (usable.length === 0 || table.name === '') return new Map();
  const { ddl } = dialect;
  const sql = ddl.firstRows(
    `SELECT ${usable.map(name => ddl.name(name)).join(', ')} FROM ${ddl.table(table)}`,
    SAMPLE_ROWS,
  );
  const { rows } = await connection.executor.run(
    { sql, parameters: [] },
    { values: 'natural', timeout: SAMPLE_TIMEOUT },
  );
  return new Map(usable.map((name, position) => [name, rows.map(row => row[position])]));
}
