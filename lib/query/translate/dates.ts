import { QueryError } from '../../errors/index.js';
import type { DateMethod } from '../../linq/vocabulary.js';
import { call } from '../../sql/build.js';
import { toInstant, toScalar } from './scalars.js';
import { familyOf, INTEGER, optional, scalar } from './types.js';
import { describeValue, type Scalar, type Value } from './values.js';

export function dateCall(receiver: Value, method: DateMethod): Scalar {
  const date = toScalar(receiver);
  if (familyOf(date.type) !== 'instant' || date.type.codec) {
    throw new QueryError(`${method}() needs a Date, not ${describeValue(date)}.`);
  }
  return optional(scalar(call('toInteger', call(method, toInstant(date).sql)), INTEGER, [date]));
}
