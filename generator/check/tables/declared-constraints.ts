// `@Unique`, `@Index`, `@Check` and `@ForeignKeyConstraint`, from classes and from fields.
import { didYouMean, quoteName } from '../../../lib/errors/index.js';
import type { Diagnostics } from '../../diagnostic.js';
import type { DecoratorUse } from '../../read/declarations.js';
import { type CheckedColumn, type CheckedEntity, type CheckedForeignKey, fieldPath } from '../model/checked-model.js';
import { columnsBehind, requireColumns } from '../model/column-lookup.js';
import { findAll, listOf, placeOf, type Use } from '../model/decorator-options.js';
import { applyActions, findForeignKey, hasOneForEach } from '../relations/relation-keys.js';

/** A class or field that constraints can stand on. */
interface Holder {
  readonly decorators: readonly DecoratorUse[];
  /** The field's dotted path. A class has none. */
  readonly field?: string;
  /** What the names in the options of an embedded class are relative to. */
  readonly prefix: string;
}

function holdersOf(entity: CheckedEntity): Holder[] {
  return [{ declaration: entity.declaration, path: [] }, ...entity.embedded].flatMap(({ declaration, path }) => {
    const prefix = path.length === 0 ? '' : `${fieldPath({ path })}.`;
    const fields = declaration.fields.map(({ name, decorators }) => ({ decorators, field: prefix + name, prefix }));
    return [{ decorators: declaration.decorators, prefix }, ...fields];
  });
}

function columnsFor(
  entity: CheckedEntity,
  { field, prefix }: Holder,
  use: Use<'Unique' | 'Index' | 'ForeignKeyConstraint'>,
  names: string | readonly string[] | undefined,
  diagnostics: Diagnostics,
): readonly CheckedColumn[] | undefined {
  const path = use.name === 'ForeignKeyConstraint' ? 'column' : 'columns';
  if (use.incomplete) return undefined;
  if (names !== undefined) {
    return requireColumns(entity, { use, path, names: listOf(names).map(name => prefix + name) }, diagnostics);
  }
  if (field === undefined) return diagnostics.error(use.at, `@${use.name} on a class needs the option "${path}".`);
  const columns = columnsBehind(entity, field);
  if (columns.length > 0) return columns;
  // A field that did not become a relation has had its own mistake reported.
  if (!entity.relations.some(relation => relation.field.name === field)) return undefined;
  return diagnostics.error(
    use.at,
    `${entity.name}.${field} has no column for @${use.name}. Put it on the side that holds the key.`,
  );
}

export function addIndexesAndChecks(entity: CheckedEntity, diagnostics: Diagnostics): void {
  for (const holder of holdersOf(entity)) {
    for (const use of findAll(holder, 'Unique', 'Index')) {
      const { name, where, unique = use.name === 'Unique' } = use.options;
      const columns = columnsFor(entity, holder, use, use.options.columns, diagnostics);
      if (columns)
        entity.indexes.push({
          kind: use.name === 'Unique' ? 'unique' : 'index',
          at: use.at,
          name,
          columns,
          unique,
          where,
        });
    }
    for (const { at, options } of findAll(holder, 'Check')) {
      if (options.expression !== undefined)
        entity.checks.push({ at, name: options.name, expression: options.expression });
    }
  }
}

export function addDeclaredForeignKeys(
  entity: CheckedEntity,
  byTable: ReadonlyMap<string, CheckedEntity>,
  diagnostics: Diagnostics,
): void {
  for (const holder of holdersOf(entity)) {
    for (const use of findAll(holder, 'ForeignKeyConstraint')) {
      const columns = columnsFor(entity, holder, use, use.options.column, diagnostics);
      const target = columns && targetOf(use, entity, byTable, diagnostics);
      if (!columns || !target || !hasOneForEach(columns, target.columns, use.at, diagnostics)) continue;
      const declared: CheckedForeignKey = { at: use.at, columns, target };
      // On the columns of a relation's foreign key, the decorator sets that key's name and actions.
      const key = findForeignKey(entity, declared) ?? declared;
      if (key === declared) entity.foreignKeys.push(key);
      key.name = use.options.name;
      applyActions(key, { ...use, label: `this key of ${entity.name}` }, diagnostics);
    }
  }
}

/** Each entity under its table's name, with and without its schema. */
export function indexByTable(entities: readonly CheckedEntity[]): Map<string, CheckedEntity> {
  const qualified = entities.map(
    entity => [[entity.table.schema, entity.table.name].filter(Boolean).join('.'), entity] as const,
  );
  return new Map([...entities.map(entity => [entity.table.name, entity] as const), ...qualified]);
}

function targetOf(
  use: Use<'ForeignKeyConstraint'>,
  entity: CheckedEntity,
  byTable: ReadonlyMap<string, CheckedEntity>,
  diagnostics: Diagnostics,
): CheckedForeignKey['target'] | undefined {
  const { referencedTable: name = '', referencedColumn: names = 'id' } = use.options;
  const table = byTable.get(`${entity.table.schema}.${name}`) ?? byTable.get(name);
  if (table) {
    const columns = requireColumns(table, { use, path: 'referencedColumn', names }, diagnostics);
    return columns && { table, columns };
  }
  diagnostics.warn(
    placeOf(use, 'referencedTable'),
    `No entity maps the table ${quoteName(name)}, so it must exist before ${entity.name}'s is created.` +
      (didYouMean(name, byTable.keys()) || ' Map it with @Entity({ managed: false }) to have the key checked.'),
  );
  const [, schema, bare] = /^([^.]+)\.(.+)$/s.exec(name) ?? [];
  return { external: bare === undefined ? { name } : { name: bare, schema }, columns: listOf(names) };
}
