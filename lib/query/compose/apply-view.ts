// Lowers a view to the object that a `select` would give.
import { didYouMean, QueryError, quoteName } from '../../errors/index.js';
import { pathsBelow } from '../../model/helpers/property-paths.js';
import type { Relation } from '../../model/metadata/model.js';
import { call, FALSE, literal, NULL } from '../../sql/build.js';
import { fieldOf, keyOf, spreadOf } from '../translate/rows/entities.js';
import { navigate } from '../translate/rows/entity-sources.js';
import type { Selection } from '../translate/rows/selection.js';
import { INTEGER, nullable, scalar } from '../translate/scalar-types.js';
import { absence, truthiness } from '../translate/scalars/logic.js';
import {
  describeValue,
  type EmbeddedValue,
  type EntityValue,
  type FunctionValue,
  type Value,
} from '../translate/value.js';
import type { View } from '../view.js';
import { reshape } from './selecting.js';

export function applyView(selection: Selection, view: View): void {
  // Like a query of entities, and unlike a select, a view gives each entity once after a join by SQL.
  if (selection.repeatsEntities) selection.settle();
  reshape(selection, () => viewValue(selection.shape, view));
}

function viewValue(row: Value, view: View | undefined): Value {
  if (row.kind !== 'entity' || (view && row.entity !== row.entity.model.ofClass(view.type)))
    throw new QueryError(`A view of ${view?.type.name} cannot be used on ${describeValue(row)}.`);
  const { hide = [], include = [] } = view ?? {};
  for (const path of hide) checkField(row, path);
  const fields = shownFields(row, [...hide, ...row.entity.hidden]);
  for (const [name, nested] of include) fields.set(name, related(row, row.entity.relation(name), nested));
  return { kind: 'object', fields, presence: row.nullable ? keyOf(row)[0] : undefined };
}

function checkField(row: EntityValue, path: string): void {
  const { name, columns, relations } = row.entity;
  if (fieldOf(row, path)) return;
  const fields = columns.flatMap(column => column.field ?? []);
  const advice = relations.has(path) ? ' A relation is in a view only through "include".' : didYouMean(path, fields);
  throw new QueryError(`A view of ${name} hides ${quoteName(path)}, which is none of its fields.${advice}`);
}

function shownFields(owner: EntityValue | EmbeddedValue, hidden: readonly string[]): Map<string, Value> {
  const shown = [...spreadOf(owner).fields].filter(([name]) => !hidden.includes(name));
  return new Map(
    shown.map(([name, value]) => {
      const inside = pathsBelow(hidden, name);
      return [name, value.kind === 'embedded' && inside.length > 0 ? shownEmbedded(value, inside) : value];
    }),
  );
}

function shownEmbedded(value: EmbeddedValue, hidden: readonly string[]): Value {
  const { sql } = absence(value);
  const presence = sql === FALSE ? undefined : nullable(scalar(call('if', sql, NULL, literal(1)), INTEGER, []));
  return { kind: 'object', fields: shownFields(value, hidden), presence };
}

function related(owner: EntityValue, relation: Relation, view: View | undefined): Value {
  const { name, hidden } = owner.entity;
  if (hidden.includes(relation.name)) throw new QueryError(`${name}.${relation.name} is @Hidden, so no view has it.`);
  if (!relation.many) return viewValue(navigate(owner, relation), view);
  const lambda: FunctionValue = {
    kind: 'function',
    captured: new Map(),
    value: (_, row) => viewValue(row, view),
    condition: (_, row) => truthiness(row),
  };
  return { kind: 'collection', source: { owner, relation }, calls: [{ method: 'map', lambda }] };
}
