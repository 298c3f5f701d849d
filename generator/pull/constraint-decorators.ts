// A table's unique keys, indexes and checks as decorators.
import type { LiveIndex } from '../../lib/schema/drift/live-schema.js';
import { constraintName, defaultKeyName } from '../../lib/schema/key-names.js';
import { tokenize, unquote } from '../../lib/sql/lexer.js';
import { isSameSet } from '../check/model/checked-model.js';
import { nameProblem } from '../check/model/option-rules.js';
import { NamePool } from './identifiers.js';
import {
  columnNames,
  type Decorator,
  type Findings,
  isSameList,
  type PulledForeignKey,
  type PulledColumn,
  type PulledTable,
} from './pulled-model.js';

export interface Constraints {
  readonly onClass: Decorator[];
  readonly onFields: Map<PulledColumn, Decorator[]>;
  /** The columns in a key or an index, whose text the generator bounds unless it is told otherwise. */
  readonly keyed: Set<PulledColumn>;
}

type Index = LiveIndex & { readonly isConstraint: boolean };

/** The model keeps one namespace for a schema's tables and constraints, where an engine may keep one for each table. */
export class ConstraintNames {
  readonly #pool = new NamePool(name => name.toLowerCase());

  constructor(tables: readonly PulledTable[]) {
    for (const { live } of tables) this.#pool.claim([live.name]);
  }

  /** The `name` option. There is none for a default name, or for a name that a model cannot have. */
  option(name: string | undefined, byDefault: string): string | undefined {
    if (name === undefined || nameProblem(name) || name.startsWith('sqlite_') || this.#pool.has(name)) return undefined;
    return this.#pool.claim([name]) === byDefault ? undefined : name;
  }
}

function indexesOf({ live }: PulledTable): Index[] {
  const isOwnIndex = ({ name, columns }: LiveIndex): boolean => name === constraintName('ix', live.name, columns);
  return [
    ...live.uniques.map(key => ({ ...key, unique: true, isConstraint: !isOwnIndex(key) })),
    ...live.indexes.map(index => ({ ...index, isConstraint: false })),
  ];
}

/** Whether the key can be searched, by the primary key or by an index other than `except`. */
export function isIndexed({ from, columns }: PulledForeignKey, except?: LiveIndex): boolean {
  const isMapped = (name: string): boolean => from.columns.some(column => column.live.name === name);
  const usable = indexesOf(from).filter(
    index => index.name !== except?.name && !index.method && index.where === undefined && index.columns.every(isMapped),
  );
  return [from.live.primaryKey, ...usable.map(index => index.columns)].some(key =>
    isSameSet(key.slice(0, columns.length), columnNames(columns)),
  );
}

/** Whether a relation brings just this index by itself. */
function isImplied(index: Index, table: PulledTable): boolean {
  const foreignKey = table.foreignKeys.find(({ columns }) => isSameList(columnNames(columns), index.columns));
  if (!foreignKey || index.where !== undefined) return false;
  if (index.isConstraint) {
    const isUnnamed = index.name === constraintName('uq', table.live.name, index.columns);
    return (isUnnamed || index.name.startsWith('sqlite_')) && !isSameSet(foreignKey.columns, table.key);
  }
  // MySQL names the index that it makes for a foreign key after that key.
  const isUnnamed = [constraintName('ix', table.live.name, index.columns), foreignKey.live.name].includes(index.name);
  return isUnnamed && !index.unique && table.managed && !isIndexed(foreignKey, index);
}

export function constraintsOf(table: PulledTable, names: ConstraintNames, findings: Findings): Constraints {
  const { live } = table;
  const keyed = new Set([...table.key, ...table.foreignKeys.flatMap(foreignKey => foreignKey.columns)]);
  const constraints: Constraints = { onClass: [], onFields: new Map(), keyed };
  const unnamed = new Set<string>();
  const isRepeat = (name: string | undefined, byDefault: string): boolean =>
    name === undefined && unnamed.size === unnamed.add(byDefault).size;

  for (const index of indexesOf(table)) {
    const columns = index.columns.flatMap(name => table.columns.find(column => column.live.name === name) ?? []);
    const problem = problemOf(index, columns, table);
    if (problem) findings.skipPart(index.unique ? 'Unique index' : 'Index', live, index.name, problem);
    if (problem || isImplied(index, table)) continue;
    const { isConstraint } = index;
    const where = index.where && onOwnTypes(index.where, table);
    const byDefault = defaultKeyName(isConstraint ? 'uniques' : 'indexes', live.name, index);
    const name = names.option(index.name, byDefault);
    if (isRepeat(name, byDefault)) continue;
    columns.forEach(column => keyed.add(column));
    const options = { name, unique: (!isConstraint && index.unique) || undefined, where };
    const decorator = { name: isConstraint ? 'Unique' : 'Index', options };
    const [first] = columns as [PulledColumn];
    if (columns.length === 1) constraints.onFields.set(first, [...(constraints.onFields.get(first) ?? []), decorator]);
    else
      constraints.onClass.push({ ...decorator, options: { columns: columns.map(({ field }) => field), ...options } });
  }
  for (const { name: given, expression } of live.checks ?? []) {
    const byDefault = defaultKeyName('checks', live.name, { expression });
    // A check with no name is identified by its expression.
    const name = names.option(given === expression ? undefined : given, byDefault);
    if (!isRepeat(name, byDefault))
      constraints.onClass.push({ name: 'Check', options: { expression: onOwnTypes(expression, table), name } });
  }
  return constraints;
}

/** Tenon creates `jsonb` for `json`, a timestamp with a zone, and `text` for `citext`. The SQL must run on those too. */
function onOwnTypes(sql: string, { columns }: PulledTable): string {
  const needsJson = /\bjson_\w+\(/.test(sql);
  const jsons = columns.filter(({ live, type }) => needsJson && live.baseType === 'json' && type.type === 'json');
  const cast = (written: string, name = written): string =>
    jsons.some(({ live }) => live.name === name) ? `${written}::json` : written;
  if (!columns.some(({ live }) => live.baseType)) return sql;
  return tokenize(sql, {})
    .map(({ kind, text }, position, all) => {
      if (kind === 'quoted') return text.startsWith('"') ? cast(text, unquote(text, {})) : text;
      const bare = all[position - 1]?.text.startsWith("'")
        ? text.replace(/^::(citext|timestamp without time zone)\b(?!\[)/, '')
        : text;
      return bare.replace(/(?<![\w$:])[a-z_][\w$]*(?![\w$(])/g, word => cast(word));
    })
    .join('');
}

function problemOf(
  { method, columns: parts }: Index,
  columns: PulledColumn[],
  { live }: PulledTable,
): string | undefined {
  if (method) return `@Index cannot describe a ${method} index`;
  if (new Set(columns).size === parts.length) return undefined;
  const isOverColumns = parts.every(part => live.columns.some(column => column.name === part));
  return isOverColumns ? 'a column of it is not mapped' : '@Index cannot describe an index over an expression';
}

/** A junction with no class has nowhere to declare indexes beyond those of its two keys. */
export function skipJunctionIndexes({ live, foreignKeys }: PulledTable, findings: Findings): void {
  for (const { name, columns, unique } of live.indexes) {
    if (unique || foreignKeys.some(foreignKey => isSameSet(columnNames(foreignKey.columns), columns))) continue;
    findings.skipPart('Index', live, name, '@ManyToMany cannot describe more indexes of its junction');
  }
}

/** Only the primary key and an index on just the key's columns count, since the junction's others are ignored. */
export function isJunctionIndexed({ from: { live }, columns }: PulledForeignKey): boolean {
  const keys = [live.primaryKey.slice(0, columns.length), ...live.indexes.map(index => index.columns)];
  return keys.some(key => isSameSet(key, columnNames(columns)));
}
