// A table that has no entity, and what its caller has said about it.
import { describeKind, didYouMean, QueryError, quoteName } from '../errors/index.js';
import { declaredType } from '../model/column-types/declared-type.js';
import { createEncoder } from '../model/column-types/encode.js';
import { objectId } from '../model/helpers/lists-and-maps.js';
import { refuseInstruction } from '../model/instructions/instructions.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { FieldType } from '../model/values/field-type.js';
import type { Placement } from '../schema/placement.js';
import { boundScalar } from '../sql/raw.js';
import type { Input, ParameterNode } from '../sql/tree.js';

/** A type as part of a cache key. A codec goes by its identity, since two that print alike may differ. */
function typeKey({ codec, type, array }: FieldType): string | number {
  return codec ? objectId(codec) : array ? `${type}[]` : type;
}

export class PlainTable {
  /** Its part of a cache key, which differs from every entity's and from that of a table declared otherwise. */
  readonly key: string;
  readonly table: TableName;
  /** Without them, any name is taken for a column, of a type that only the database knows. */
  readonly columns: ReadonlyMap<string, FieldType> | undefined;
  readonly primaryKey: readonly string[];

  constructor(
    placement: Placement,
    name: unknown,
    { schema, columns, primaryKey = [] }: Partial<Record<'schema' | 'columns' | 'primaryKey', unknown>>,
  ) {
    this.table = placement.name({
      name: checkName(name, 'A table'),
      schema: schema === undefined ? undefined : checkName(schema, 'A schema'),
    });
    if (columns !== undefined && (describeKind(columns) !== 'an object' || Object.keys(columns as object).length === 0))
      throw new QueryError(`"columns" of ${this.name} is an object with the type of each column.`);
    const declared = Object.entries(columns ?? {}).map(
      ([column, type]) => [column, declaredType(type, `${this.name}.${column}`)] as const,
    );
    this.columns = columns === undefined ? undefined : new Map(declared);
    this.primaryKey = [primaryKey].flat().map(column => checkName(column, 'A column of "primaryKey"'));
    for (const column of this.primaryKey) this.typeOf(column);
    this.key = JSON.stringify([this.table, this.primaryKey, declared.map(([column, type]) => [column, typeKey(type)])]);
  }

  get name(): string {
    return this.table.name;
  }

  /** The column's type, or undefined if the table declares no columns. If it does, an unknown name is an error. */
  typeOf(column: string): FieldType | undefined {
    const type = this.columns?.get(column);
    if (!this.columns || type) return type;
    throw new QueryError(
      `${this.name} has no declared column ${quoteName(column)}.${didYouMean(column, this.columns.keys())}`,
    );
  }

  /** A value to store in the column, checked as far as its type is known. */
  parameter(column: string, read: (input: Input) => unknown): ParameterNode {
    const type = this.typeOf(column);
    if (!type) {
      const label = `The value for ${quoteName(column)}`;
      const bound: ParameterNode['read'] = input => {
        const value = read(input);
        refuseInstruction(value, label);
        return boundScalar(value, label);
      };
      return { kind: 'parameter', read: bound };
    }
    const encode = createEncoder(type);
    return { kind: 'parameter', read: input => encode(read(input)), type, besideColumn: true };
  }
}

function checkName(name: unknown, what: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new QueryError(`${what} is given by name, not as ${name === '' ? 'an empty string' : describeKind(name)}.`);
}
