import { QueryError } from '../../errors/index.js';
import { isIntegerType, jsTypeOf } from '../../model/column-type.js';
import type { Row } from '../../model/definition.js';
import { jsonHider } from '../../model/hidden-json.js';
import type { Relation } from '../../model/model.js';
import { noParent } from '../../model/required-relations.js';
import { valueAt } from '../../model/value-at.js';
import { createDecoder } from '../../model/values/decode.js';
import { createOperandEncoder } from '../../model/values/encode.js';
import type { FieldType } from '../../model/values/field-type.js';
import type { SelectedColumn, SqlExpression } from '../../sql/tree.js';
import { mapKey } from '../keys.js';
import { noteLoaded, readEntity } from '../origin.js';
import { embeddedColumns, isHiddenAs, keyOf } from '../translate/entities.js';
import { isAbsent, toScalar } from '../translate/scalars.js';
import type { Selection } from '../translate/selection.js';
import { storedForm } from '../translate/types.js';
import {
  type Collection,
  describeValue,
  type EmbeddedValue,
  type EntityValue,
  type Include,
  type ObjectValue,
  type Scalar,
  type Value,
} from '../translate/values.js';
import type { ChildPlan, KeyReader, Plan, Reader, Reading, RelatedPlan } from './plan.js';

/** Plans the statement for a child list, and says which of the parent's values are its key. */
export type ChildPlanner = (list: Collection, include: Include | undefined) => { plan: RelatedPlan; key: Scalar[] };

interface Field {
  readonly name: string;
  readonly read: Reader;
  readonly relation?: Relation;
}

/** Gathers the columns of one statement while it makes the readers for them. */
export class Projection {
  readonly #columns: SelectedColumn[] = [];
  readonly #positions = new Map<SqlExpression, number>();
  readonly #children: ChildPlan[] = [];
  #needsExactIntegers = false;
  #hasUntyped = false;

  constructor(private readonly planChild: ChildPlanner) {}

  /** Call it after all readers are made. */
  finish(selection: Selection, read: Reader): Plan {
    const isRaw = selection.shape.kind === 'raw' || selection.shape.kind === 'table';
    if (!isRaw && this.#columns.some(({ expression }) => expression.kind === 'allColumns'))
      throw new QueryError('A whole row of a table can only be read by itself. Select its columns, or declare them.');
    const values = this.#hasUntyped || isRaw ? 'natural' : this.#needsExactIntegers ? 'wireExact' : 'wire';
    const statement = selection.translation.dialect.renderer().compile(selection.toNode(this.#columns, true));
    return { statement, options: { values }, read, isRaw, children: this.#children };
  }

  reader(value: Value): Reader {
    switch (value.kind) {
      case 'known':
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
        const position = this.#position(item);
        if (item.untyped) return row => row[position];
        const decode = createDecoder(item.type);
        return row => decode(row[position]);
      }
    }
  }

  /** Reads these values as a key, in the types of `like` so that both sides of a relation agree. */
  keyReader(values: readonly Scalar[], like: readonly Scalar[] = values): KeyReader {
    const parts = values.map((value, index): KeyReader => {
      const type: FieldType = { ...storedForm(like[index]!).type, optional: false };
      const position = this.#position({ ...value, type });
      const [decode, encode] = [createDecoder(type), createOperandEncoder(type)];
      return isIntegerType(type) && jsTypeOf(type) === 'number'
        ? row => decode(row[position]) as number
        : row => encode(decode(row[position]));
    });
    if (parts.length === 1) return parts[0]!;
    return row => {
      const key = parts.map(read => read(row));
      return key.includes(null) ? null : key;
    };
  }

  #position(value: Scalar, isNew = false): number {
    const { type } = value;
    this.#hasUntyped ||= value.untyped ?? false;
    this.#needsExactIntegers ||= type.type === 'decimal' || (isIntegerType(type) && jsTypeOf(type) !== 'number');
    const known = isNew ? undefined : this.#positions.get(value.sql);
    const position = known ?? this.#columns.push({ expression: value.sql, type }) - 1;
    this.#positions.set(value.sql, position);
    return position;
  }

  #entity(value: EntityValue): Reader {
    const { entity } = value;
    const start = this.#columns.length;
    const end = start + value.columns.length;
    for (const column of value.columns) this.#position(column, true);
    const readColumns: Reader = (row, { tracking, executor }) => {
      const own = start === 0 ? row : row.slice(start, end);
      return tracking ? tracking.entity(entity, own, executor) : readEntity(entity, own, executor);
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
    const { read } = this.#child({ kind: 'collection', source: { owner, relation }, calls: [] }, include);
    const { name, many } = relation;
    if (many) return { name, read, relation };
    const readOne: Reader = (row, reading) => (read(row, reading) as unknown[])[0] ?? noParent(relation);
    return { name, read: readOne, relation };
  }

  #list(list: Collection): Reader {
    const { read } = this.#child(list, undefined);
    const canBeMissing = 'owner' in list.source && list.source.owner.nullable && !list.orEmpty;
    return this.#unlessNull(canBeMissing ? keyOf(list.source.owner)[0] : undefined, read);
  }

  #child(list: Collection, include: Include | undefined): { read: Reader; parentKey: KeyReader } {
    const { plan, key } = this.planChild(list, include);
    const parentKey = this.keyReader(key);
    const index = this.#children.push({ plan, parentKey }) - 1;
    return { read: (row, { related }) => related[index]!.get(mapKey(parentKey(row))) ?? [], parentKey };
  }

  /** The entity's own reader knows the value's class and when it is absent, so it is given a row with only those columns. */
  #embedded(value: EmbeddedValue): Reader {
    const { owner } = value;
    const wanted = new Set(embeddedColumns(value));
    const positions = owner.columns.map(column => (wanted.has(column) ? this.#position(column) : undefined));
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
    const position = this.#position(marker);
    return (row, reading) => (row[position] === null ? null : read(row, reading));
  }
}

function assign(target: object, fields: readonly Field[], row: Row, reading: Reading): object {
  const { tracking } = reading;
  for (const { name, read, relation } of fields) {
    const value = read(row, reading);
    if (relation && tracking) tracking.relation(target, relation, value);
    else (target as Record<string, unknown>)[name] = value;
    if (relation && !tracking) noteLoaded(target, relation, value);
  }
  return target;
}
