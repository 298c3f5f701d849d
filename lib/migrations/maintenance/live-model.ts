// Describes a live table for `db push`. A catalog says less than a model: SQLite cannot tell a boolean from an integer,
// and engines respell checks and defaults. Using the model's form wherever the two agree leaves only real changes.
import { columnProblems } from '../../schema/drift/column-drift.js';
import type { LiveColumn, LiveTable } from '../../schema/drift/live-schema.js';
import { type DriftRules, sameNames } from '../../schema/drift/rules.js';
import { columnsOf, keysOf, type ListedKey, nameOnly, storageOnly, withKeys } from '../../schema/schema-edits.js';
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { liveToSnapshot } from '../catalog/live-to-snapshot.js';

const DEFAULT_NAME = /^(ix|uq|fk|ck)_.+_/;

/** `ownKeys` are the names that some snapshot has. Keys that no model made are left out, and so left alone. */
export function inModelTerms(
  live: LiveTable,
  model: TableSnapshot,
  ownKeys: ReadonlySet<string>,
  rules: DriftRules,
): TableSnapshot {
  const same = (a: string, b: string): boolean => sameNames(rules, [a], [b]);
  const actual = liveToSnapshot(live);
  const columns = actual.columns.map((column, index) => {
    const namesake = model.columns.find(({ name }) => same(name, column.name));
    const wanted = namesake ?? model.columns.find(({ renamedFrom }) => renamedFrom?.includes(column.name));
    if (!wanted) return column;
    const liveColumn = live.columns[index]!;
    const agrees = (probe: ColumnSnapshot): boolean =>
      columnProblems(probe, model, liveColumn, rules, live.isView).length === 0;
    return { ...mergeColumn(column, liveColumn, wanted, agrees), name: namesake?.name ?? column.name };
  });
  const unmatched = keysOf(model);
  const keys = keysOf(actual).flatMap(listed => {
    const { name } = listed.key;
    const index = unmatched.findIndex(
      wanted => sameNames(rules, columnsOf(wanted.key), columnsOf(listed.key)) && serves(listed, wanted, same),
    );
    if (index >= 0) return unmatched.splice(index, 1);
    // MySQL gives a foreign key an index of its name, which goes with it.
    if (listed.list === 'indexes' && actual.foreignKeys.some(key => key.name === name)) return [];
    return DEFAULT_NAME.test(name) || ownKeys.has(name) ? listed : [];
  });
  const primaryKey = sameNames(rules, actual.primaryKey, model.primaryKey) ? model.primaryKey : actual.primaryKey;
  const name =
    same(live.name, model.name) && (model.schema ?? (live.isDefault && live.schema)) === live.schema ? model : actual;
  return withKeys({ ...actual, schema: undefined, ...nameOnly(name), dbType: model.dbType, columns, primaryKey }, keys);
}

function mergeColumn(
  actual: ColumnSnapshot,
  live: LiveColumn,
  wanted: ColumnSnapshot,
  agrees: (probe: ColumnSnapshot) => boolean,
): ColumnSnapshot {
  const bare = { name: wanted.name, nullable: live.nullable };
  const typed = { ...bare, ...storageOnly(wanted), storedAs: wanted.storedAs };
  // A column stays unsigned, or keeps its enum type, if the model does not mention that.
  const [unsigned, nativeEnum] = [wanted.unsigned && actual.unsigned, wanted.nativeEnum && actual.nativeEnum];
  if (!agrees(typed)) return { ...actual, unsigned, nativeEnum };
  const hasSameDefault = wanted.default ? agrees({ ...typed, default: wanted.default }) : live.defaultSql === undefined;
  const isChecked = wanted.values !== undefined && (!wanted.array || live.enumName !== undefined);
  const hasSameValues = isChecked
    ? live.values !== undefined && agrees({ ...typed, values: wanted.values })
    : !live.values;
  // A model declares an auto-increment column outside the key as a default with no SQL.
  const isLeftAlone = wanted.default?.kind === 'sql' && Object.keys(wanted.default.sql).length === 0;
  const counts = live.autoIncrement && !isLeftAlone;
  return {
    ...typed,
    autoIncrement: wanted.autoIncrement && agrees({ ...typed, autoIncrement: true }) ? true : counts,
    default: hasSameDefault || live.autoIncrement ? wanted.default : actual.default,
    values: hasSameValues ? wanted.values : actual.values,
  };
}

/** Whether a live key matches the model's key on the same columns. Engines respell conditions, so names decide. */
function serves(actual: ListedKey, wanted: ListedKey, same: (a: string, b: string) => boolean): boolean {
  const kindOf = ({ list, key }: ListedKey): string => (list === 'indexes' && key.unique ? 'uniques' : list);
  if (kindOf(actual) !== kindOf(wanted)) return false;
  const hasCondition = ({ list, key }: ListedKey): boolean =>
    list === 'checks' || ('where' in key && key.where !== undefined);
  if (actual.list === 'checks' && wanted.list === 'checks' && actual.key.expression === wanted.key.expression)
    return true;
  if (hasCondition(actual) || hasCondition(wanted)) return same(actual.key.name, wanted.key.name);
  if (actual.list !== 'foreignKeys' || wanted.list !== 'foreignKeys') return true;
  const actions = ({ onDelete, onUpdate }: ForeignKeySnapshot): string =>
    `${onDelete} ${onUpdate}`.replaceAll('restrict', 'noAction');
  return (
    same(actual.key.referencedTable.name, wanted.key.referencedTable.name) &&
    actions(actual.key) === actions(wanted.key)
  );
}
