import { QueryError } from '../../errors/index.js';
import { isIntegerType, jsTypeOf } from '../../model/column-types/column-type.js';
import { createDecoder } from '../../model/column-types/decode.js';
import { createOperandEncoder } from '../../model/column-types/encode.js';
import { valueAt } from '../../model/helpers/property-paths.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { noParent } from '../../model/metadata/foreign-keys.js';
import type { Relation } from '../../model/metadata/model.js';
import { jsonHider } from '../../model/protected-fields/hidden-json.js';
import type { FieldType } from '../../model/values/field-type.js';
import type { SelectedColumn, SqlExpression } from '../../sql/tree.js';
import { readEntity, setLoaded, sourceOf } from '../origin.js';
import { mapKey, wireKey } from '../row-keys.js';
import { embeddedColumns, isHiddenAs, keyOf } from '../translate/rows/entities.js';
import type { Selection } from '../translate/rows/selection.js';
import { storedForm } from '../translate/scalar-types.js';
import { isAbsent, toScalar } from '../translate/scalars/scalars.js';
import {
  type Collection,
  describeValue,
  type EmbeddedValue,
  type EntityValue,
  type Include,
  type ObjectValue,
  type Scalar,
  type Value,
} from '../translate/value.js';
import type { Child, KeyReader, PlannedSelect, ReadContext, Reader } from './read-plan.js';

type ChildPlanner = (list: Collection, include: Include | undefined) => Child;

interface Field {
  readonly name: string;
  readonly read: Reader;
  readonly relation?: Relation;
}

/** Gathers the columns of one SELECT while it makes the readers for them. */
export class Projection {
  readonly #columns: SelectedColumn[] = [];
  readonly #sources: (object | undefined)[] = [];
  readonly #positions = new Map<SqlExpression, number>();
  readonly #children: Child[] = [];
  readonly #owners = new Set<EntityValue>();
  #needsExactIntegers = false;
  #hasUntyped = false;

  /** `readsTables` says that each entity's columns come from its own table, and not from SQL in its place. */
  constructor(
    readonly index: number,
    private readonly planChild: ChildPlanner,
    private readonly readsTables: boolean,
  ) {}

  /** The entities whose related rows are read. */
  get owners(): EntityValue[] {
    return [...this.#owners];
  }

  /** The finished SELECT. Call it after all readers are made. */
  finish(selection: Selection, isOrdered: boolean): Omit<PlannedSelect, 'read' | 'sharedAs'> {
    const isRaw = selection.isRaw;
    if (!isRaw && this.#columns.some(({ expression }) => expression.kind === 'allColumns'))
      throw new QueryError('A whole row of a table can only be read by itself. Select its columns, or declare them.');
    const values = this.#hasUntyped || isRaw ? 'natural' : this.#needsExactIntegers ? 'wireExact' : 'wire';
    const query = selection.toNode(this.#columns, isOrdered);
    return { index: this.index, query, values, sources: this.#sources, children: this.#children };
  }

  reader(value: Value): Reader {
    switch (value.kind) {
      case 'client':
        isAbsent(value);
        return (_row, { input }) => value.read(input);
      case 'entity':
        return this.#entity(value);
      case 'embedded':
        return this.#embedded(value);
      case 'object':
        return this.#object(value);
      case 'array': {
        const items = value.items.map(item => this.reader(item));
        return this.#unlessNull(value.presence, (row, reading) => items.map(read => read(row, reading)));
      }
      case 'collection':
        return this.#list(value);
      case 'table':
        this.#columns.push({ expression: { kind: 'allColumns', table: value.alias } });
        return row => row;
      case 'raw':
        this.#columns.push({ expression: value.sql });
        return row => row;
      case 'group':
      case 'function':
        throw new QueryError(
          `A query cannot give ${describeValue(value)}. After groupBy, select its key and aggregates.`,
        );
      default: {
        const item = toScalar(value);
        const position = this.position(item);
        if (item.untyped) return row => row[position];
        const decode = createDecoder(item.type);
        return row => decode(row[position]);
      }
    }
  }

  /**
   * Reads these values as a key, in the types of `like` so that both sides of a relation agree.
   * Those that `staysAsSent` picks are not decoded, and so keep their microseconds, but cannot be bound.
   */
  keyReader(
    values: readonly Scalar[],
    like: readonly Scalar[] = values,
    staysAsSent?: (value: Scalar) => boolean,
  ): KeyReader {
    const parts = values.map((value, index): KeyReader => {
      const type: FieldType = { ...storedForm(like[index]!).type, optional: false };
      const position = this.position({ ...value, type });
      if (staysAsSent?.(like[index]!)) return row => wireKey(row[position]);
      const [decode, encode] = [createDecoder(type), createOperandEncoder(type)];
      return isIntegerType(type) && jsTypeOf(type) === 'number'
        ? row => (Number.isSafeInteger(row[position]) ? row[position] : decode(row[position])) as number
        : row => encode(decode(row[position]));
    });
    if (parts.length === 1) return parts[0]!;
    return row => {
      const key = parts.map(read => read(row));
      return key.includes(null) ? null : key;
    };
  }

  /** Where the value is in a row. With a `source` it gets a new column, even if it has one already. */
  position(value: Scalar, source?: object): number {
    const { type } = value;
    this.#hasUntyped ||= value.untyped ?? false;
    this.#needsExactIntegers ||= type.type === 'decimal' || (isIntegerType(type) && jsTypeOf(type) !== 'number');
    const existing = source ? undefined : this.#positions.get(value.sql);
    const position = existing ?? this.#columns.push({ expression: value.sql, type }) - 1;
    this.#positions.set(value.sql, position);
    if (source) this.#sources[position] = source;
    return position;
  }

  #entity(value: EntityValue): Reader {
    const { entity } = value;
    const start = this.#columns.length;
    const end = start + value.columns.length;
    value.columns.forEach((column, index) => this.position(column, this.readsTables ? entity.columns[index] : {}));
    const readColumns: Reader = (row, { tracking, executor, sources }) => {
      const source = (sources[start] ??= sourceOf(entity, executor));
      const own = start === 0 ? row : row.slice(start, end);
      return tracking ? tracking.entity(source, own) : readEntity(source, own);
    };
    const more = [...value.extras].map(([name, extra]): Field => ({ name, read: this.reader(extra) }));
    for (const relation of entity.relations.values()) {
      const include = value.includes.get(relation.name);
      if (include || relation.eager) more.push(this.#relation(value, relation, include));
    }
    return this.#unlessNull(
      value.nullable ? keyOf(value)[0] : undefined,
      more.length === 0
        ? readColumns
        : (row, reading) => assign(readColumns(row, reading) as object, more, row, reading),
    );
  }

  #relation(owner: EntityValue, relation: Relation, include: Include | undefined): Field {
    const read = this.#child({ kind: 'collection', source: { owner, relation }, calls: [] }, include);
    const { name, many } = relation;
    if (many) return { name, read, relation };
    const readOne: Reader = (row, reading) => (read(row, reading) as unknown[])[0] ?? noParent(relation);
    return { name, read: readOne, relation };
  }

  #list(list: Collection): Reader {
    const read = this.#child(list, undefined);
    const canBeMissing = 'owner' in list.source && list.source.owner.nullable && !list.orEmpty;
    return this.#unlessNull(canBeMissing ? keyOf(list.source.owner)[0] : undefined, read);
  }

  #child(list: Collection, include: Include | undefined): Reader {
    const child = this.planChild(list, include);
    const { parentKey } = child;
    const index = this.#children.push(child) - 1;
    if ('owner' in list.source) this.#owners.add(list.source.owner);
    return (row, { related }) => related[index]!.get(mapKey(parentKey(row))) ?? [];
  }

  /** The entity's own reader knows the value's class and when it is absent, so it is given a row with only those columns. */
  #embedded(value: EmbeddedValue): Reader {
    const { owner } = value;
    const wanted = new Set(embeddedColumns(value));
    const positions = owner.columns.map(column => (wanted.has(column) ? this.position(column) : undefined));
    const path = value.field.split('.');
    return this.#unlessNull(owner.nullable ? keyOf(owner)[0] : undefined, row => {
      const entity = owner.entity.read(positions.map(position => (position === undefined ? null : row[position])));
      return valueAt(entity, path);
    });
  }

  #object({ fields, presence }: ObjectValue): Reader {
    const readers = [...fields].map(([name, field]) => ({ name, read: this.reader(field) }));
    const hidden = [...fields].filter(([name, field]) => isHiddenAs(name, field)).map(([name]) => name);
    if (hidden.length === 0) return this.#unlessNull(presence, (row, reading) => assign({}, readers, row, reading));
    const hide = jsonHider(hidden);
    return this.#unlessNull(presence, (row, reading) => hide(assign({}, readers, row, reading)));
  }

  #unlessNull(marker: Scalar | undefined, read: Reader): Reader {
    if (!marker) return read;
    const position = this.position(marker);
    return (row, reading) => (row[position] === null ? null : read(row, reading));
  }
}

function assign(target: object, fields: readonly Field[], row: Row, reading: ReadContext): object {
  const { tracking, shouldSet } = reading;
  for (const { name, read, relation } of fields) {
    if (relation && shouldSet && !shouldSet(target, relation)) continue;
    const value = read(row, reading);
    if (relation) setLoaded(target, relation, value, tracking);
    else (target as Record<string, unknown>)[name] = value;
  }
  return target;
}
