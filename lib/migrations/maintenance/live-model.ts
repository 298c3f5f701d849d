// A catalog says less than a model: SQLite cannot tell a boolean from an integer, and engines respell checks and
// defaults. So wherever a live table agrees with its model, the model's own words stand for it, and a diff is real.
import { columnProblems } from '../../schema/drift/columns.js';
import type { LiveColumn, LiveTable } from '../../schema/drift/live.js';
import { type DriftRules, sameNames } from '../../schema/drift/rules.js';
import { columnsOf, keysOf, type ListedKey, nameOnly, storageOnly, withKeys } from '../../schema/edits.js';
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
  const held = liveToSnapshot(live);
  const columns = held.columns.map((column, index) => {
    const namesake = model.columns.find(({ name }) => same(name, column.name));
    const wanted = namesake ?? model.columns.find(({ renamedFrom }) => renamedFrom?.includes(column.name));
    if (!wanted) return column;
    const liveColumn = live.columns[index]!;
    const agrees = (probe: ColumnSnapshot): boolean =>
      columnProblems(probe, model, liveColumn, rules, live.isView).length === 0;
    return { ...mergeColumn(column, liveColumn, wanted, agrees), name: namesake?.name ?? column.name };
  });
  const unmatched = keysOf(model);
  const keys = keysOf(held).flatMap(listed => {
    const { name } = listed.key;
    const index = unmatched.findIndex(
      wanted => sameNames(rules, columnsOf(wanted.key), columnsOf(listed.key)) && serves(listed, wanted, same),
    );
    if (index >= 0) return unmatched.splice(index, 1);
    // MySQL gives a foreign key an index of its name, which goes with it.
    if (listed.list === 'indexes' && held.foreignKeys.some(key => key.name === name)) return [];
    return DEFAULT_NAME.test(name) || ownKeys.has(name) ? listed : [];
  });
  const primaryKey = sameNames(rules, held.primaryKey, model.primaryKey) ? model.primaryKey : held.primaryKey;
  const name =
    same(live.name, model.name) && (model.schema ?? (live.isDefault && live.schema)) === live.schema ? model : held;
  return withKeys({ ...held, schema: undefined, ...nameOnly(name), dbType: model.dbType, columns, primaryKey }, keys);
}

function mergeColumn(
  held: ColumnSnapshot,
  live: LiveColumn,
  wanted: ColumnSnapshot,
  agrees: (probe: ColumnSnapshot) => boolean,
): ColumnSnapshot {
  const bare = { name: wanted.name, nullable: live.nullable };
  const typed = { ...bare, ...storageOnly(wanted), storedAs: wanted.storedAs };
  // A column keeps a sign or an enum type that the model does not speak of.
  if (!agrees(typed))
    return { ...held, unsigned: wanted.unsigned && held.unsigned, nativeEnum: wanted.nativeEnum && held.nativeEnum };
  const hasSameDefault = wanted.default ? agrees({ ...typed, default: wanted.default }) : live.defaultSql === undefined;
  const isChecked = wanted.values !== undefined && (!wanted.array || live.enumName !== undefined);
  const hasSameValues = isChecked
    ? live.values !== undefined && agrees({ ...typed, values: wanted.values })
    : !live.values;
  // A counter outside the key has no form in a model but a default with no SQL, which leaves it to the database.
  const isLeftAlone = wanted.default?.kind === 'sql' && Object.keys(wanted.default.sql).length === 0;
  const counts = live.autoIncrement && !isLeftAlone;
  return {
    ...typed,
    autoIncrement: wanted.autoIncrement && agrees({ ...typed, autoIncrement: true }) ? true : counts,
    default: hasSameDefault || live.autoIncrement ? wanted.default : held.default,
    values: hasSameValues ? wanted.values : held.values,
  };
}

/** Of two keys on the same columns. Conditions are respelled, so there the name has to tell. */
function serves(held: ListedKey, wanted: ListedKey, same: (a: string, b: string) => boolean): boolean {
  const kindOf = ({ list, key }: ListedKey): string => (list === 'indexes' && key.unique ? 'uniques' : list);
  if (kindOf(held) !== kindOf(wanted)) return false;
  const hasCondition = ({ list, key }: ListedKey): boolean =>
    list === 'checks' || ('where' in key && key.where !== undefined);
  if (held.list === 'checks' && wanted.list === 'checks' && held.key.expression === wanted.key.expression) return true;
  if (hasCondition(held) || hasCondition(wanted)) return same(held.key.name, wanted.key.name);
  if (held.list !== 'foreignKeys' || wanted.list !== 'foreignKeys') return true;
  const actions = ({ onDelete, onUpdate }: ForeignKeySnapshot): string =>
    `${onDelete} ${onUpdate}`.replaceAll('restrict', 'noAction');
  return (
    same(held.key.referencedTable.name, wanted.key.referencedTable.name) && actions(held.key) === actions(wanted.key)
  );
}
