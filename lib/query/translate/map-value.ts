// Rebuilds translated values from new scalars, as when a SELECT is nested in another.
import { QueryError } from '../../errors/index.js';
import { embeddedColumns, keyOf } from './rows/entities.js';
import { toScalar } from './scalars/scalars.js';
import { type Collection, describeValue, type EntityValue, type Rows, type Scalar, type Value } from './value.js';

interface ValueMapper {
  scalar(value: Scalar): Scalar;
  entity(value: EntityValue): EntityValue;
}

/** Rebuilds a value of any shape from new scalars and entities. */
function mapValue(value: Value, mapper: ValueMapper): Value {
  const map = (item: Value): Value => mapValue(item, mapper);
  switch (value.kind) {
    case 'client':
      return value;
    case 'scalar':
    case 'condition':
      return mapper.scalar(toScalar(value));
    case 'json':
      return { kind: 'json', document: mapper.scalar(value.document), path: value.path };
    case 'entity':
      return mapper.entity(value);
    case 'embedded':
      return { ...value, owner: mapper.entity(value.owner) };
    case 'object':
      return {
        ...value,
        fields: mapEntries(value.fields, map),
        presence: value.presence && mapper.scalar(value.presence),
      };
    case 'array':
      return { ...value, items: value.items.map(map), presence: value.presence && mapper.scalar(value.presence) };
    case 'collection':
      return mapCollection(value, mapper);
    case 'table':
      throw new QueryError('This step needs to know the columns of the table. Select them first, or declare them.');
    case 'group':
      throw new QueryError('This step needs rows, not groups. Call select(g => ({ … })) after groupBy first.');
    default:
      throw new QueryError(`This step cannot follow ${describeValue(value)}. Move it before the select.`);
  }
}

export function mapCollection(value: Collection, mapper: ValueMapper): Collection {
  const source = 'owner' in value.source ? { ...value.source, owner: mapper.entity(value.source.owner) } : value.source;
  const calls = value.calls.map(({ method, lambda }) => {
    return { method, lambda: { ...lambda, captured: mapEntries(lambda.captured, item => mapValue(item, mapper)) } };
  });
  return { ...value, source, calls };
}

/** Replaces every scalar, those of entities too. `host` is where the new entities stand, if they have moved. */
export function mapScalars(value: Value, scalar: (value: Scalar) => Scalar, host?: Rows): Value {
  const moved = new Map<EntityValue, EntityValue>();
  const mapper: ValueMapper = {
    scalar,
    entity(old) {
      let entity = moved.get(old);
      if (!entity) {
        entity = { ...old, columns: old.columns.map(scalar), host: host ?? old.host, joined: new Map() };
        const extras = mapEntries(old.extras, extra => mapValue(extra, mapper));
        entity = { ...entity, extras, nullable: keyOf(entity).some(key => key.type.nullable) };
        moved.set(old, entity);
      }
      return entity;
    },
  };
  return mapValue(value, mapper);
}

/** The scalars that tell one such value from another. An entity is told by its key. */
export function identifyingScalars(value: Value): Scalar[] {
  switch (value.kind) {
    case 'client':
      return [];
    case 'entity':
      return keyOf(value);
    case 'embedded':
      return embeddedColumns(value);
    case 'object':
      return [...(value.presence ? [value.presence] : []), ...[...value.fields.values()].flatMap(identifyingScalars)];
    case 'array':
      return [...(value.presence ? [value.presence] : []), ...value.items.flatMap(identifyingScalars)];
    default:
      return [toScalar(value)];
  }
}

function mapEntries<Key>(entries: ReadonlyMap<Key, Value>, map: (value: Value) => Value): Map<Key, Value> {
  return new Map([...entries].map(([key, value]) => [key, map(value)]));
}
