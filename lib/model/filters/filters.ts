// The named filters of a filtered root. Plans depend on their `key` alone, and read the values when they are bound.
import { describeKind, didYouMean, QueryError, quoteName, ValidationError } from '../../errors/index.js';
import type { KeyGraph } from '../metadata/foreign-keys.js';
import type { Column, EntityModel } from '../metadata/model.js';
import type { BoundValue } from '../values/field-type.js';

/** One column of one filter. */
export interface FilterCondition {
  readonly name: string;
  readonly entity: EntityModel;
  readonly column: Column;
  /** The value to match. A plan may depend on whether it is null, and on nothing else about it. */
  readonly value: BoundValue;
  /** The index in `conditions` at which a plan reads the value. Conditions of one name and value share an index. */
  readonly position: number;
  /** The query or subquery that the condition came with, since each has its own values. */
  readonly query?: object | undefined;
  readonly graph: KeyGraph;
}

export class Filters {
  static readonly NONE = new Filters([], '');

  private constructor(
    readonly conditions: readonly FilterCondition[],
    /** Equal for sets of filters that differ only in their values, and whose conditions have the same `position`s. */
    readonly key: string,
  ) {}

  /** These filters and one more. Repeating a name adds conditions to it, so filters can only narrow. */
  and(name: unknown, entity: EntityModel, values: unknown, graph: KeyGraph): Filters {
    if (typeof name !== 'string' || name === '')
      throw new QueryError(`A filter needs a name, but got ${name === '' ? 'an empty string' : describeKind(name)}.`);
    const subject = `The filter ${quoteName(name)} of ${entity.name}`;
    const fields = describeKind(values) === 'an object' ? Object.entries(values as object) : [];
    if (fields.length === 0) throw new QueryError(`${subject} needs an object with at least one field's value.`);
    return fields.reduce<Filters>((filters, [field, given]) => {
      const column = entity.column(field);
      return filters.with({ name, entity, column, value: filterValue(subject, column, given), graph });
    }, this);
  }

  /** These filters, and those of `others` that they do not replace with one of the same name and entity. */
  over(others: Filters | undefined): Filters {
    const isReplaced = ({ name, entity }: FilterCondition): boolean => this.on(entity).some(own => own.name === name);
    const kept = others?.conditions.filter(condition => !isReplaced(condition)) ?? [];
    return kept.reduce<Filters>((filters, condition) => filters.with(condition), this);
  }

  // Not `#with`: beside a #private method, tsc emits a `NONE` that throws when the module loads.
  private with(condition: Omit<FilterCondition, 'position'>): Filters {
    const { name, entity, column, value } = condition;
    const twin = this.conditions.find(other => other.name === name && other.value === value);
    const position = twin?.position ?? this.conditions.length;
    return new Filters(
      [...this.conditions, { ...condition, position }],
      `${this.key}${JSON.stringify(name)}${entity.name}${value === null ? '!' : '='}${column.index}@${position}`,
    );
  }

  on(entity: EntityModel): FilterCondition[] {
    return this.conditions.filter(condition => condition.entity === entity);
  }

  /** Checks a name for `ignoreFilters`, where a misspelling would silently leave the filter on. */
  checkName(name: unknown): string {
    const names = new Set(this.conditions.map(condition => condition.name));
    if (typeof name !== 'string') throw new QueryError(`ignoreFilters takes names, not ${describeKind(name)}.`);
    if (names.has(name)) return name;
    const advice = didYouMean(name, names) || ' A query has those of the root that withFilter() gave.';
    throw new QueryError(`This query has no filter ${quoteName(name)}.${advice}`);
  }
}

function filterValue(subject: string, column: Column, given: unknown): BoundValue {
  if (given === undefined)
    throw new QueryError(`${subject} has undefined for ${column.label}. Pass a value, or null for rows with none.`);
  if (column.role) throw new QueryError(`${subject} cannot be on ${column.label}, which Tenon sets by itself.`);
  if (column.array || column.type === 'json')
    throw new QueryError(`${subject} cannot be on ${column.label}, which cannot be compared as a whole.`);
  const value = column.encode(given);
  // A Date or bytes are copied, since the caller may change them later.
  return value instanceof Date ? new Date(value) : value instanceof Uint8Array ? Buffer.from(value) : value;
}

export function leavesFilter({ name, column }: FilterCondition): ValidationError {
  return new ValidationError(
    `${column.label} must have the value of the filter ${quoteName(name)}, so nothing was written. ` +
      'Leave the field out, and give it no initializer in the class, or write through the root.',
  );
}
