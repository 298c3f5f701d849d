// Applies changes to the text of a table's definition, and leaves every other clause as its author wrote it.
import type { Reshape } from '../../../dialect/schema-alter.js';
import {
  type Clause,
  type ColumnDefinition,
  parseDefinition,
  type TableDefinition,
} from '../../../dialect/schema-definition.js';
import { foldAscii } from '../../../schema/drift/live-schema.js';
import { valuesCheckName } from '../../../schema/key-names.js';
import type { ListedKey } from '../../../schema/schema-edits.js';
import type { ColumnSnapshot } from '../../../schema/snapshot.js';
import { sqliteDialect } from '../sql/dialect.js';
import { resizedNumeric } from './affinity.js';
import type { SqliteDdl } from './ddl.js';
import { hasAutoIncrement } from './rebuild.js';

const KINDS = { uniques: /^UNIQUE$/, foreignKeys: /^(FOREIGN|REFERENCES)$/ };

function parse(lines: readonly string[]): TableDefinition {
  return parseDefinition(`(${lines.join(', ')})`, sqliteDialect.syntax);
}

/** `change` gets each clause with the columns that it is on, and gives what takes its place. */
export function mapClauses(
  definition: TableDefinition,
  change: (clause: Clause, columns: readonly string[]) => Clause | [],
): TableDefinition {
  return {
    ...definition,
    columns: definition.columns.map(column => ({
      ...column,
      clauses: column.clauses.flatMap(clause => change(clause, [column.name])),
    })),
    constraints: definition.constraints.flatMap(clause => change(clause, clause.columns)),
  };
}

function states(clause: Clause, columns: readonly string[], { list, key }: ListedKey): boolean {
  if (list === 'indexes') return false;
  if (list === 'checks') {
    const squeeze = (sql: string): string => sql.replace(/\s+/g, '');
    return clause.kind === 'CHECK' && (clause.name === key.name || squeeze(clause.inner) === squeeze(key.name));
  }
  if (!KINDS[list].test(clause.kind) || foldAscii(columns.join('\0')) !== foldAscii(key.columns.join('\0')))
    return false;
  // The catalog has a name only for a constraint that is not part of a column.
  return clause.name === undefined || clause.name === key.name || !/^(FOREIGN|UNIQUE\s*\()/i.test(clause.text);
}

export function editDefinition(ddl: SqliteDdl, old: TableDefinition, change: Reshape): TableDefinition {
  const { after, alteredColumns, addedColumns } = change;
  const restated = [...alteredColumns.map(({ column }) => column), ...addedColumns];
  const counter = restated.find(column => column.autoIncrement);
  const ownKey = restated.find(column => after.primaryKey.includes(column.name));
  const changesKey =
    change.dropsPrimaryKey || change.addsPrimaryKey || (!!ownKey && !!counter !== hasAutoIncrement(old));
  const valueChecks = alteredColumns.map(({ live }) => valuesCheckName(after.name, live.name));
  const kept = mapClauses(old, (clause, columns) => {
    const goes =
      (clause.kind === 'PRIMARY' && changesKey) ||
      valueChecks.includes(clause.name ?? '') ||
      change.droppedKeys.some(key => states(clause, columns, key));
    return goes ? [] : clause;
  });

  const define = (column: ColumnSnapshot): ColumnDefinition =>
    parse([ddl.column({ ...column, autoIncrement: changesKey && column.autoIncrement }, after)]).columns[0]!;
  const columns = kept.columns.map(column => {
    const altered = alteredColumns.find(({ live }) => live.name === column.name);
    if (altered) {
      const { type, clauses } = define(altered.column);
      const others = column.clauses.filter(({ kind }) => !/^(NOT|NULL|DEFAULT)$/.test(kind));
      const newType = altered.from ? (resizedNumeric(column.type, altered.from, altered.column) ?? type) : column.type;
      return { ...column, type: newType, clauses: [...clauses, ...others] };
    }
    const lacksNotNull = column.clauses.every(({ kind }) => kind !== 'NOT');
    const isRequired = after.columns.some(({ name, nullable }) => name === column.name && !nullable);
    // The other engines keep NULL out of a column that is, or has been, in the primary key.
    const required = changesKey && isRequired && lacksNotNull ? parse(['x NOT NULL']).columns[0]!.clauses : [];
    return { ...column, clauses: [...required, ...column.clauses] };
  });
  const counted = { ...after, columns: restated };
  const added = parse([
    ...(changesKey ? ddl.primaryKey(counted) : []),
    ...change.addedKeys.flatMap(key => (key.list === 'indexes' ? [] : ddl.constraint(key))),
  ]);
  return {
    columns: [...columns, ...addedColumns.map(define)],
    constraints: [...kept.constraints, ...added.constraints],
    options: kept.options,
  };
}
