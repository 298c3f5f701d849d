// Carries out one batch of edits to a table's columns and keys, with the checks of its rows.
import type { AlterTarget, ColumnChange, Reshape } from '../../dialect/schema-alter.js';
import { isTextType } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { isEnumType } from '../../schema/drift/column-drift.js';
import type { LiveColumn } from '../../schema/drift/live-schema.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { RowChecks } from './checks/row-checks.js';
import { checkTriggers } from './checks/trigger-check.js';
import type { ReshapeEdit } from './edit-batches.js';
import { EditResolver } from './edit-resolver.js';
import type { TableLookup } from './table-lookup.js';

export async function reshape(
  tables: TableLookup,
  target: AlterTarget,
  edits: readonly ReshapeEdit[],
): Promise<boolean> {
  const { connection, dialect, simulated } = tables;
  const resolver = new EditResolver(tables, target);
  const change = resolver.resolve(edits);
  if (!Object.values(change).some(part => part === true || (Array.isArray(part) && part.length > 0))) return false;
  const indirect = change.alteredColumns.filter(column => mustPassThroughText(tables, column));
  if (indirect.length === 0) return apply(tables, target, change);

  if (!simulated) await new RowChecks(connection, dialect).before(target.before, change);
  const toText = indirect.map(({ live, from }): ReshapeEdit => {
    const column = { name: live.name, type: 'varchar', nullable: live.nullable } as const;
    return { kind: 'alterColumn', column, from: hasLabels(live) ? undefined : from };
  });
  await apply(tables, target, resolver.resolve([...edits.filter(({ kind }) => kind === 'dropKey'), ...toText]));
  const rest = edits.flatMap(edit => {
    if (edit.kind !== 'alterColumn') return edit.kind === 'dropKey' ? [] : edit;
    return indirect.some(({ live }) => live === resolver.find(edit.column.name)) ? { ...edit, from: undefined } : edit;
  });
  const textual = await tables.require(target.before);
  return apply(tables, textual, new EditResolver(tables, textual).resolve(rest));
}

function hasLabels(live: LiveColumn): boolean {
  return live.sortsByLabel === true || isEnumType(live);
}

function mustPassThroughText({ dialect }: TableLookup, { live, column, from }: ColumnChange): boolean {
  if (!from || !dialect.alterer.castsLabelsByPosition) return false;
  return hasLabels(live) ? !isTextType(column) : dialect.ddl.isEnum(column) && !isTextType(from);
}

async function apply(tables: TableLookup, target: AlterTarget, change: Reshape): Promise<true> {
  const { connection, dialect, simulated } = tables;
  const { before } = target;
  for (const column of change.droppedColumns) await checkTriggers(tables, target, column);
  await followTargets(tables, target, change);
  const checks = new RowChecks(connection, dialect);
  // A dry run has skipped its data steps, so its rows cannot be checked.
  const checkRows = (): Promise<void> => (simulated ? checks.warnOfNarrowing(change) : checks.before(before, change));
  const parents = change.addedKeys.flatMap(({ list, key }) => (list === 'foreignKeys' ? key.referencedTable : []));
  const checked = parents.length + change.alteredColumns.length > 0 ? [before, ...parents] : [];
  await seeingAllRows(tables, checked, () => dialect.alterer.reshape(target, change, checkRows));
  tables.simulate(before, withKeptTypes(before, change));
  return true;
}

/** Runs checks that must not miss the rows which row security hides. */
export function seeingAllRows(
  tables: TableLookup,
  names: readonly TableName[],
  work: () => Promise<void>,
): Promise<void> {
  const { alterer } = tables.dialect;
  return alterer.seeingAllRows && !tables.simulated ? alterer.seeingAllRows(tables.connection, names, work) : work();
}

/** The table after a change. A column that is restated and not converted has its old type, and not the stated one. */
function withKeptTypes(before: TableSnapshot, { after, alteredColumns }: Reshape): TableSnapshot {
  const columns = after.columns.map(column => {
    const { name, nullable, autoIncrement, values } = column;
    if (!alteredColumns.some(({ live, from }) => live.name === name && !from)) return column;
    const old = before.columns.find(each => each.name === name)!;
    return { ...old, nullable, autoIncrement, values, default: column.default };
  });
  return { ...after, columns };
}

/** Gives the columns of new foreign keys the types that the engine demands for their targets. */
async function followTargets(tables: TableLookup, target: AlterTarget, { addedKeys }: Reshape): Promise<void> {
  const { ddl, alterer } = tables.dialect;
  for (const { list, key } of addedKeys) {
    const parent = list === 'foreignKeys' && alterer.retype && (await tables.find(key.referencedTable));
    if (!parent) continue;
    for (const [index, name] of key.columns.entries()) {
      const live = new EditResolver(tables, target).require(name);
      const referenced = new EditResolver(tables, parent).require(key.referencedColumns[index]!);
      const own = { ...target.before.columns[target.live.columns.indexOf(live)]!, nativeType: live.nativeType };
      const typeFor = (column: LiveColumn): string | undefined => ddl.referencingType!(own, target.before, column);
      const type = typeFor(referenced);
      if (type !== undefined && type !== typeFor(live)) await alterer.retype!(target, live, type);
    }
  }
}
