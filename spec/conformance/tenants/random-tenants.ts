// A random model with rows of two tenants, and the plain rule for which of them a view must hide.
import type { Random } from '../alter/random-models.js';

export type Row = Record<string, number | null>;
/** The rows of each table, by its name. */
export type Rows = Record<string, Row[]>;

export interface Key {
  /** Its own column. Its relation has this name and an `r`. */
  readonly name: string;
  readonly parent: Table;
  readonly columns: readonly string[];
  readonly referenced: readonly string[];
  readonly isRequired: boolean;
  readonly hasRelation: boolean;
  readonly onDelete: string;
  readonly onUpdate: string;
}

export interface Table {
  readonly name: string;
  readonly isFiltered: boolean;
  readonly hasSoftDelete: boolean;
  readonly keys: Key[];
  /** The far side of its many-to-many relation `links`. */
  linked?: Table;
}

export const [OURS, THEIRS] = [1, 2];
export const IDS = [1, 2, 3, 4, 5, 6, 7, 8];

export const pick = <T>(random: Random, items: readonly T[]): T => items[random(items.length)]!;
export const tenantOf = (id: number) => (id <= 5 ? OURS : THEIRS);
export const classOf = ({ name }: Table) => name.toUpperCase();
export const junctionOf = ({ name }: Table) => `${name}_links`;

/** Most keys lead to an earlier table, which makes chains and diamonds. The others make cycles. */
export function randomTables(random: Random): Table[] {
  const tables = Array.from({ length: 5 + random(3) }, (_, index): Table => {
    return { name: `e${index}`, isFiltered: index === 1 || random(4) === 0, hasSoftDelete: random(5) === 0, keys: [] };
  });
  tables.forEach((table, index) => {
    for (let count = index === 0 ? random(2) : 1 + random(3); count > 0; count--) {
      const parent = pick(
        random,
        index === 0 || random(6) === 0 ? tables : tables.slice(Math.max(0, index - 3), index),
      );
      table.keys.push(randomKey(random, `k${table.keys.length}`, parent));
    }
    if (random(4) === 0) table.linked = pick(random, tables);
  });
  return tables;
}

function randomKey(random: Random, name: string, parent: Table): Key {
  const referenced = pick(random, [['id'], ['id'], ['code'], ['tenant', 'id']]);
  const isRequired = random(4) > 0;
  const actions = ['cascade', 'cascade', 'noAction', ...(isRequired || referenced.length > 1 ? [] : ['setNull'])];
  return {
    ...{ name, parent, referenced, isRequired },
    columns: referenced.length > 1 ? ['tenant', name] : [name],
    hasRelation: random(4) > 0,
    onDelete: pick(random, actions),
    onUpdate: referenced[0] === 'code' ? pick(random, actions) : 'noAction',
  };
}

export function sourceOf(tables: readonly Table[]): string {
  const list = JSON.stringify;
  const classSource = (table: Table) => {
    const actions = (key: Key) =>
      `referencedColumn: ${list(key.referenced)}, onDelete: '${key.onDelete}', onUpdate: '${key.onUpdate}'`;
    const constraint = (key: Key) =>
      `@ForeignKeyConstraint({ column: ${list(key.columns)}, referencedTable: '${key.parent.name}', ${actions(key)} })`;
    const relation = (key: Key) =>
      `@ManyToOne({ foreignKey: ${list(key.columns)}, ${actions(key)} }) ${key.name}r?: ${classOf(key.parent)}${key.isRequired ? '' : ' | null'};`;
    const junction = `{ name: '${junctionOf(table)}', joinColumn: { name: 'near' }, inverseJoinColumn: { name: 'far' } }`;
    return [
      `@Entity({ tableName: '${table.name}' }) @Unique({ columns: ['tenant', 'id'] })`,
      ...table.keys.filter(key => !key.hasRelation).map(constraint),
      `export class ${classOf(table)} {`,
      '@Id() id!: number; tenant!: Int; @Unique() code!: Int; n!: Int;',
      table.hasSoftDelete ? '@DeletedAt() trashed: Date | null = null;' : '',
      ...table.keys.map(key => `${key.name}${key.isRequired ? '!: Int' : ': Int | null = null'};`),
      ...table.keys.filter(key => key.hasRelation).map(relation),
      table.linked ? `@ManyToMany({ joinTable: ${junction} }) links?: ${classOf(table.linked)}[];` : '',
      '}',
    ].join('\n');
  };
  return tables.map(classSource).join('\n');
}

/** A row's `code` starts as its id. A few rows point across tenants. */
export function randomRows(random: Random, tables: readonly Table[]): Rows {
  const pointer = (id: number, key: Key) => {
    if (!key.isRequired && random(3) === 0) return null;
    const crosses = key.columns.length === 1 && random(12) === 0;
    return pick(random, crosses ? IDS : IDS.filter(other => tenantOf(other) === tenantOf(id)));
  };
  const rows: Rows = {};
  for (const table of tables) {
    rows[table.name] = IDS.map(id => {
      const pointers = Object.fromEntries(table.keys.map(key => [key.name, pointer(id, key)]));
      return { id, tenant: tenantOf(id), code: id, n: 0, ...pointers };
    });
    if (table.linked) rows[junctionOf(table)] = IDS.map(near => ({ near, far: pick(random, IDS) }));
  }
  return rows;
}

export function parentOf(rows: Rows, key: Key, row: Row): Row | undefined {
  return rows[key.parent.name]!.find(parent =>
    key.referenced.every((name, at) => parent[name] === row[key.columns[at]!]),
  );
}

/** The other tenant's rows, all whose required keys lead to one, and the links to any of those. */
export function hiddenRows(tables: readonly Table[], rows: Rows): Rows {
  const hidden = new Set<Row | undefined>();
  for (let size = -1; size !== hidden.size;) {
    size = hidden.size;
    for (const { name, isFiltered, keys } of tables) {
      for (const row of rows[name]!) {
        const hasHiddenParent = keys.some(key => key.isRequired && hidden.has(parentOf(rows, key, row)));
        if (hasHiddenParent || (isFiltered && row.tenant !== OURS)) hidden.add(row);
      }
    }
  }
  const isHidden = ({ name }: Table, id: unknown) => hidden.has(rows[name]!.find(row => row.id === id));
  for (const table of tables.filter(({ linked }) => linked)) {
    for (const link of rows[junctionOf(table)]!)
      if (isHidden(table, link.near) || isHidden(table.linked!, link.far)) hidden.add(link);
  }
  return Object.fromEntries(Object.entries(rows).map(([name, all]) => [name, all.filter(row => hidden.has(row))]));
}
