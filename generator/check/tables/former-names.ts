// What `@RenamedFrom` may have meant. It takes a name from the code or from the database, and other names derive from
// those, so each table and column gets a list of guesses. Only the previous snapshot tells which of them existed.
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { applyStyle, camelCase, joinNames, pascalCase } from '../../naming.js';
import type { FieldDeclaration } from '../../read/declarations.js';
import {
  type CheckContext,
  type CheckedColumn,
  type CheckedEntity,
  type CheckedTable,
  fieldPath,
} from '../model/checked-model.js';
import { find } from '../model/decorator-options.js';

type Naming = CheckContext['naming'];

function markOf(owner: Pick<FieldDeclaration, 'decorators'>): string[] {
  const name = find(owner, 'RenamedFrom')?.options.name;
  return name === undefined ? [] : [name];
}

/** Every combination of one item from each list, starting with the lists' first items. */
function combinations(lists: readonly (readonly string[])[]): string[][] {
  return lists.reduce<string[][]>((heads, list) => heads.flatMap(head => list.map(item => [...head, item])), [[]]);
}

// Each list of names ends with the present one, since a derived name may change in one part only.
function tableNames(entity: CheckedEntity, naming: Naming): string[] {
  return [...markOf(entity.declaration).flatMap(old => [applyStyle(old, naming.tables), old]), entity.table.name];
}

function columnNames({ path, name }: CheckedColumn, { columns: style }: Naming): string[] {
  const separator = style === 'PascalCase' ? '' : '_';
  const parts = path.map(field => {
    const embedded = find(field, 'Embedded');
    const styled = (text: string): string => applyStyle(text, style) + (embedded ? separator : '');
    const present = (embedded ? embedded.options.prefix : find(field, 'Column')?.options.name) ?? styled(field.name);
    return [...markOf(field).flatMap(old => [styled(old), old]), present];
  });
  return [...combinations(parts).map(pieces => pieces.join('')), ...path.slice(-1).flatMap(markOf), name];
}

/** The snapshots, with `renamedFrom` on all that a `@RenamedFrom` affects. They are in the order of `tables`. */
export function withFormerNames(
  snapshots: readonly TableSnapshot[],
  tables: readonly CheckedTable[],
  entities: readonly CheckedEntity[],
  { naming }: CheckContext,
): TableSnapshot[] {
  const guesses = new Map<CheckedTable | CheckedColumn, string[]>();
  const guess = (item: CheckedTable | CheckedColumn, names: readonly string[]): void =>
    void guesses.set(item, [...(guesses.get(item) ?? []), ...names]);
  for (const entity of entities) {
    guess(entity, tableNames(entity, naming));
    for (const column of entity.columns) guess(column, columnNames(column, naming));
  }
  for (const entity of entities) {
    for (const { field, target, owning, foreignKey, junction, localColumns, targetColumns } of entity.relations) {
      const marks = markOf(field);
      if (junction && owning && !junction.through) {
        const ends = [entity, target].map(end => tableNames(end, naming));
        guess(junction.table, [...marks, ...combinations(ends).map(parts => joinNames(parts, naming.tables))]);
        const farStems =
          entity === target ? [...marks, field.name].map(name => applyStyle(name, naming.columns)) : ends[1]!;
        for (const [columns, stems, keys] of [
          [junction.localColumns, ends[0]!, localColumns],
          [junction.targetColumns, farStems, targetColumns],
        ] as const) {
          columns.forEach((column, index) => {
            const names = combinations([stems, columnNames(keys[index]!, naming)]);
            guess(
              column,
              names.map(parts => joinNames(parts, naming.columns)),
            );
          });
        }
      }
      if (junction || !foreignKey || !('table' in foreignKey.target)) continue;
      // A key is named after its relation, or after the class where only the far side has a field.
      const stems = owning ? [...marks, field.name] : [...markOf(entity.declaration), entity.name].map(camelCase);
      const referenced = foreignKey.target.columns;
      foreignKey.columns.forEach((column, index) => {
        const key = referenced[index]!;
        const endings = [...key.path.slice(-1).flatMap(markOf), fieldPath(key) || key.name].map(pascalCase);
        const names = combinations([stems, endings]).map(parts => applyStyle(parts.join(''), naming.columns));
        const isDerived = names.at(-1) === column.name;
        if (isDerived || (owning && marks.length > 0))
          guess(column, isDerived ? names : names.slice(0, endings.length));
        if (owning && referenced.length === 1) guess(column, marks);
      });
    }
  }
  const marked = (item: CheckedTable | CheckedColumn, own: string): { renamedFrom?: string[] } => {
    const renamedFrom = [...new Set(guesses.get(item))].filter(name => name !== own && name !== '');
    return renamedFrom.length > 0 ? { renamedFrom } : {};
  };
  return snapshots.map((snapshot, position) => {
    const table = tables[position]!;
    const columns = snapshot.columns.map((column, index) => ({
      ...column,
      ...marked(table.columns[index]!, column.name),
    }));
    // A `@RenamedFrom` with the table's present name moves the table from another schema.
    const isMoved = entities.some(
      entity =>
        entity === table &&
        markOf(entity.declaration).length > 0 &&
        tableNames(entity, naming).slice(0, -1).includes(snapshot.name),
    );
    return { ...snapshot, columns, ...marked(table, isMoved ? '' : snapshot.name) };
  });
}
