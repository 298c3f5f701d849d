import { QueryError } from '../../errors/index.js';
import type { Value } from '../translate/values.js';

const MAX_SHAPE_DEPTH = 200;
const MAX_VALUES = 20_000;

/** Limits a row's size. Each `select` can wrap or repeat the row before it, so small lambdas can make a huge one. */
export function checkShapeSize(shape: Value): void {
  let count = 0;
  const visit = (value: Value, depth: number): void => {
    if (depth > MAX_SHAPE_DEPTH || ++count > MAX_VALUES) {
      throw new QueryError(
        `A selected row may nest at most ${MAX_SHAPE_DEPTH} deep, and hold at most ${MAX_VALUES} values.`,
      );
    }
    if (value.kind === 'object') for (const field of value.fields.values()) visit(field, depth + 1);
    if (value.kind === 'array') for (const item of value.items) visit(item, depth + 1);
  };
  visit(shape, 0);
}
