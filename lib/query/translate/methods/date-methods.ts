import { QueryError } from '../../../errors/index.js';
import type { DateMethod } from '../../../linq/supported-methods.js';
import type { StorageType } from '../../../model/column-types/column-type.js';
import { isUnixTime, storedLength } from '../../../model/values/stored-instant.js';
import { call, literal } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { familyOf, INTEGER, optional, scalar } from '../scalar-types.js';
import { constantValue, toInstant, toScalar } from '../scalars/scalars.js';
import { describeValue, type Scalar, type Value } from '../value.js';

export function dateCall(receiver: Value, method: DateMethod): Scalar {
  const date = toScalar(receiver);
  if (familyOf(date.type) !== 'instant' || date.type.codec) {
    throw new QueryError(`${method}() needs a Date, not ${describeValue(date)}.`);
  }
  return optional(scalar(call('toInteger', call(method, toInstant(date).sql)), INTEGER, [date]));
}

/** An instant in the form that a column with `storedAs` has. Digits that the form lacks are dropped. */
export function inStoredForm(value: Scalar, form: StorageType): SqlExpression {
  const { sql } = toInstant(value);
  if (isUnixTime(form.storedAs)) {
    const unit = literal(form.storedAs === 'unixSeconds' ? 1000 : 1);
    return call('toInteger', call('floor', call('divide', call('toDouble', call('getTime', sql)), unit)));
  }
  const text = (constant: string): SqlExpression => toScalar(constantValue(constant)).sql;
  const padded = call('concat', call('instantText', sql), text('000000'));
  const cut = call('substring', padded, literal(0), literal(storedLength(form)));
  return form.storedAs === 'sqlText' ? cut : call('concat', call('replaceAll', cut, text(' '), text('T')), text('Z'));
}
