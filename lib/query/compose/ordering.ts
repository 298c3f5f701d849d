import { QueryError } from '../../errors/index.js';
import { jsTypeOf } from '../../model/column-types/column-type.js';
import { isUnixTime, readStoredInstant } from '../../model/values/stored-instant.js';
import { parseInstant } from '../../model/values/temporal.js';
import { and, FALSE, isNotNull, isNull, or, TRUE } from '../../sql/build.js';
import type { Input, SqlExpression } from '../../sql/tree.js';
import { checkFingerprint, invalidCursor, orderFingerprint } from '../page-cursor.js';
import type { StepOperation } from '../query-steps.js';
import { JSON_FAMILIES, readJson } from '../translate/json/json.js';
import { identifyingScalars } from '../translate/map-value.js';
import type { Selection, SortKey } from '../translate/rows/selection.js';
import { storedForm, TEXT } from '../translate/scalar-types.js';
import { checkComparable, sqlCompare } from '../translate/scalars/comparison.js';
import { ALWAYS, asJsonPath } from '../translate/scalars/logic.js';
import { bindAs, constantValue, retype, toScalar } from '../translate/scalars/scalars.js';
import type { ClientValue, Scalar, Value } from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';

export function latest(selection: Selection): void {
  const newness = ({ shape }: Selection): Value => {
    if (shape.kind !== 'entity') throw new QueryError('latest() needs a column, unless the query is of entities.');
    const createdAt = shape.entity.columnWithRole('createdAt');
    return createdAt ? shape.columns[createdAt.index]! : shape;
  };
  orderBy(selection, { value: newness }, true, false);
}

export function orderBy(
  selection: Selection,
  clause: Pick<BoundClause, 'value'>,
  descending: boolean,
  isSecondary: boolean,
): void {
  const sortsRawRows = selection.shape.kind === 'raw' && !selection.isPaged;
  if ((selection.isPaged || selection.distinct) && !sortsRawRows) selection.nest();
  if (selection.orderIsSettled && !isSecondary) {
    selection.earlierOrder = [...selection.order, ...selection.earlierOrder];
    selection.order = [];
  }
  selection.orderIsSettled = false;
  selection.order.push(...sortValues(clause.value(selection)).map(value => ({ value, descending })));
}

function sortValues(key: Value): Scalar[] {
  const json = asJsonPath(key);
  const values = json.kind === 'json' ? JSON_FAMILIES.map(family => readJson(json, family)) : identifyingScalars(key);
  values.forEach(checkComparable);
  // Even a constant key asks for an order, which is then that of the ties.
  return values.length > 0 ? values : [toScalar(ALWAYS)];
}

function startPaging(selection: Selection): void {
  // With DISTINCT, engines sort only by what they can see is selected.
  if (selection.distinct && selection.identity.some(value => value.sql.kind !== 'column')) selection.nest();
  selection.orderIsSettled = true;
}

export function skip(selection: Selection, { slots }: BoundClause): void {
  if (selection.limit !== undefined) selection.nest();
  startPaging(selection);
  const { offset: before } = selection;
  const read = (slots[0] as ClientValue).read as (input: Input) => number;
  selection.offset = before ? input => before(input) + read(input) : read;
}

export function take(selection: Selection, count: number): void {
  startPaging(selection);
  selection.limit = Math.min(count, selection.limit ?? count);
}

/** Keeps the rows past a cursor, and makes each row `[the order's fingerprint, the row, ...its sort values]`. */
export function seek(
  selection: Selection,
  cursor: BoundClause | undefined,
  { backward, order }: Extract<StepOperation, { kind: 'seek' }>,
  table: string,
): void {
  if (selection.isReshaped) selection.nest();
  selection.settle();
  const keys = selection.sortKeys().map(key => ({ ...key, value: storedForm(key.value) }));
  if (selection.shape.kind === 'raw' || keys.some(key => key.value.untyped)) {
    throw new QueryError('A cursor needs rows and sort keys whose types the model knows. Use toPage here.');
  }
  if (selection.keylessTable !== undefined)
    throw new QueryError(
      `A cursor needs a key that tells the rows of ${selection.keylessTable} apart. ` +
        'Give table() its "primaryKey", and join that query and not the table by name. Or use toPage.',
    );
  keys.forEach(key => checkComparable(key.value));
  const secret = keys.find(key => key.value.type.hidden)?.value.type.label;
  if (secret !== undefined)
    throw new QueryError(`A cursor shows its sort values, and ${secret} is @Hidden. Sort otherwise, or use toPage.`);
  const described = keys.map(({ value, descending }) => [value.type.type, nameOf(value), descending]);
  const fingerprint = orderFingerprint(table, described);
  if (cursor) {
    checkFingerprint(order!, fingerprint);
    if (cursor.slots.length !== keys.length) throw invalidCursor('was made for another sort order');
  }
  selection.forgetOrder();
  selection.order = keys.map(({ value, descending }) => ({ value, descending: descending !== backward }));
  if (cursor) selection.restriction = and(selection.restriction, after(selection.order, cursor.slots as ClientValue[]));
  // An instant goes into the cursor as the engine's own text, since a Date would lose its microseconds.
  const values = keys.map(({ value }) => (jsTypeOf(value.type) === 'Date' ? retype(value, TEXT) : value));
  selection.shape = { kind: 'array', items: [constantValue(fingerprint), selection.shape, ...values] };
}

function nameOf({ type }: Scalar): string {
  return 'name' in type ? String(type.name) : '';
}

/** The rows that sort after the position, with null before every value. */
function after(keys: readonly SortKey[], position: readonly ClientValue[]): SqlExpression {
  return keys.reduceRight<SqlExpression>((afterInRest, { value, descending }, index) => {
    const { sql } = value;
    const client = position[index]!;
    if (client.runtimeType === 'null') return or(descending ? FALSE : isNotNull(sql), and(isNull(sql), afterInRest));
    const bound = cursorValue(client, value);
    const past = sqlCompare(value, descending ? '<' : '>', bound).sql;
    // "At or past, and then past or…" says the same as "past, or at and…", in a form that an index can serve.
    const atOrPast = afterInRest === FALSE ? TRUE : sqlCompare(value, descending ? '<=' : '>=', bound).sql;
    return or(and(atOrPast, or(past, afterInRest)), descending && value.type.nullable ? isNull(sql) : FALSE);
  }, FALSE);
}

function cursorValue(client: ClientValue, key: Scalar): Scalar {
  const { type } = key;
  const besideColumn = key.sql.kind === 'column';
  if (jsTypeOf(type) !== 'Date') return bindAs(client, { ...type, label: 'A value in the cursor' }, besideColumn);
  const read = (input: Input): string | number => {
    const text = client.read(input);
    if (typeof text !== 'string' || !(type.storedAs ? readStoredInstant(text, type) : parseInstant(text)))
      throw invalidCursor('is damaged');
    return isUnixTime(type.storedAs) ? Number(text) : text;
  };
  return { kind: 'scalar', sql: { kind: 'parameter', read, type, besideColumn }, type: { ...type, nullable: false } };
}
