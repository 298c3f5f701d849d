import type { JoinColumnOptions } from '../../../lib/decorators/relation.js';
import { applyStyle, camelCase, joinNames } from '../../naming.js';
import {
  type CheckContext,
  type CheckedColumn,
  type CheckedEntity,
  type CheckedRelation,
  type CheckedTable,
  emptyTable,
  isSameSet,
} from '../model/checked-model.js';
import { requireColumns } from '../model/column-lookup.js';
import { listOf, placeOf } from '../model/decorator-options.js';
import {
  addForeignKey,
  applyActions,
  findDefaultKey,
  hasOneForEach,
  keyColumn,
  referencedColumns,
} from './relation-keys.js';
import type { Side } from './sides.js';

/** One of a junction's two keys. */
interface Half {
  readonly columns: readonly CheckedColumn[];
  readonly referenced: readonly CheckedColumn[];
}

interface End {
  readonly entity: CheckedEntity;
  readonly path: 'joinTable.joinColumn' | 'joinTable.inverseJoinColumn';
  readonly options: JoinColumnOptions;
}

type RelationColumns = Pick<CheckedRelation, 'localColumns' | 'targetColumns' | 'junction'>;

/** The junction of a many-to-many owner: the table that `through` maps, or a new one. */
export function checkJunction(
  side: Side,
  byId: ReadonlyMap<string, CheckedEntity>,
  context: CheckContext,
): RelationColumns | undefined {
  const { joinTable, through: named } = side.options;
  const through = named && byId.get(named.id);
  if (named && !through) {
    return context.diagnostics.error(
      placeOf(side, 'through'),
      `${side.label} goes through ${named.name}, which is missing from "entities" in @Db. Add it there.`,
    );
  }
  if (through && joinTable?.name !== undefined && joinTable.name !== through.table.name) {
    return context.diagnostics.error(
      placeOf(side, 'joinTable.name'),
      `${side.label} goes through ${through.name}, which has its own table. Remove this name.`,
    );
  }
  if (!through && [side.options.onDelete, side.options.onUpdate].includes('setDefault')) {
    context.diagnostics.error(
      side.at,
      `"setDefault" needs a default, which the junction of ${side.label} cannot have. Choose another action.`,
    );
  }
  const table = through ?? newJunction(side, context);
  const near: End = { entity: side.entity, path: 'joinTable.joinColumn', options: joinTable?.joinColumn ?? {} };
  const far: End = {
    entity: side.target,
    path: 'joinTable.inverseJoinColumn',
    options: joinTable?.inverseJoinColumn ?? {},
  };
  const local = through ? mappedHalf(side, through, near, undefined, context) : newHalf(side, table, near, context);
  const target =
    local && (through ? mappedHalf(side, through, far, local, context) : newHalf(side, table, far, context));
  if (!local || !target) return undefined;

  if (!through) table.primaryKey = [...table.columns];
  for (const [{ columns, referenced }, { entity }] of [
    [local, near],
    [target, far],
  ] as const) {
    const key = addForeignKey(table, { at: side.at, columns, target: { table: entity, columns: referenced } });
    applyActions(key, side, context.diagnostics);
    if (!through) key.onDelete ??= 'cascade';
    if (!through) key.onUpdate ??= 'cascade';
  }
  const junction = { table, through, localColumns: local.columns, targetColumns: target.columns };
  return { localColumns: local.referenced, targetColumns: target.referenced, junction };
}

function newJunction(side: Side, { naming }: CheckContext): CheckedTable {
  const { entity, target, options } = side;
  const name = options.joinTable?.name ?? joinNames([entity.table.name, target.table.name], naming.tables);
  return {
    ...emptyTable(),
    name: side.label,
    at: placeOf(side, 'joinTable.name'),
    table: { ...entity.table, name },
    dbType: entity.dbType ?? target.dbType,
    managed: entity.managed,
  };
}

function referencedBy(side: Side, end: End, { diagnostics }: CheckContext): readonly CheckedColumn[] | undefined {
  const option = { use: side, path: `${end.path}.referencedColumn`, names: end.options.referencedColumn };
  const referenced = referencedColumns(end.entity, option, diagnostics);
  if (!referenced || end.options.name === undefined) return referenced;
  return hasOneForEach(listOf(end.options.name), referenced, placeOf(side, `${end.path}.name`), diagnostics)
    ? referenced
    : undefined;
}

function newHalf(side: Side, table: CheckedTable, end: End, context: CheckContext): Half | undefined {
  const referenced = referencedBy(side, end, context);
  if (!referenced) return undefined;
  const style = context.naming.columns;
  // Both keys of a self-relation would be named after one table, so the second is named after the field.
  const isSecondOfSelf = side.entity === side.target && table.columns.length > 0;
  const stem = isSecondOfSelf ? applyStyle(side.field.name, style) : end.entity.table.name;
  const names = end.options.name ?? referenced.map(key => joinNames([stem, key.name], style));
  const at = placeOf(side, `${end.path}.name`);
  return { referenced, columns: listOf(names).map(name => keyColumn(table, name, at, false)) };
}

/** A foreign key of a `through` entity: the one that the option names, or else its only key to that entity. */
function mappedHalf(
  side: Side,
  through: CheckedEntity,
  end: End,
  taken: Half | undefined,
  context: CheckContext,
): Half | undefined {
  const { diagnostics } = context;
  const keys = through.foreignKeys.flatMap(({ columns, target }) =>
    'table' in target && target.table === end.entity && !(taken && isSameSet(columns, taken.columns))
      ? [{ columns, referenced: target.columns }]
      : [],
  );
  const names = end.options.name;
  if (names !== undefined) {
    const columns = requireColumns(through, { use: side, path: `${end.path}.name`, names }, diagnostics);
    const declared = columns && keys.find(key => isSameSet(key.columns, columns));
    const referenced = columns && !declared ? referencedBy(side, end, context) : undefined;
    return declared ?? (columns && referenced && { columns, referenced });
  }
  if (keys.length === 1) return keys[0];
  const referenced = referencedBy(side, end, context);
  if (!referenced) return undefined;
  const columns = referenced.flatMap(key => findDefaultKey(through, camelCase(end.entity.name), key, context) ?? []);
  if (keys.length === 0 && columns.length === referenced.length && columns[0] !== taken?.columns[0])
    return { columns, referenced };
  const problem = keys.length === 0 ? 'no key' : 'several keys';
  return diagnostics.error(
    placeOf(side, 'through'),
    `${through.name} has ${problem} to ${end.entity.name} for ${side.label}. ` +
      `${keys.length === 0 ? 'Add a @ManyToOne to it, or name' : 'Name'} the key in "${end.path}.name".`,
  );
}
