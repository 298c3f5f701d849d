// Turns the lambdas and names that a builder is given into clauses, and caches parsed lambdas.
import { LRUCache } from 'lru-cache';
import { describeKind, QueryError } from '../errors/index.js';
import { valueAt } from '../model/helpers/property-paths.js';
import { type Expression, type Lambda, replaceSlot, ROW } from './expression.js';
import { parseFunction } from './function-syntax.js';
import { LambdaReader, type OutsidePath } from './lambda-reader.js';

/** One argument of a builder call, with its expression kept apart from its values. */
export interface Clause {
  /** Equal for two clauses only if their bodies are. */
  readonly key: string;
  /** Variables 0 and, in a join's result, 1 are the rows. */
  readonly body: Expression;
  /** The values of the body's slots. */
  readonly values: readonly unknown[];
}

interface ParsedLambda extends Clause {
  readonly paths: readonly OutsidePath['path'][];
}

/** The property by which a builder exposes its state, so that one query can be a value in another. */
export const STATE = Symbol('tenon.state');

export function isQuery(value: unknown): boolean {
  return typeof value === 'object' && value !== null && STATE in value;
}

const NO_VALUES: readonly unknown[] = [];

const MAX_CACHED_LAMBDAS = 5000;
const cachesByRows = [1, 2].map(() => new LRUCache<string, ParsedLambda>({ max: MAX_CACHED_LAMBDAS }));
let parsedCount = 0;

/** Reads a lambda's source text, or throws `LambdaError`. `rows` is how many rows it is given. */
export function parseLambda(source: string, rows: 1 | 2): ParsedLambda {
  const cache = cachesByRows[rows - 1]!;
  let parsed = cache.get(source);
  if (!parsed) {
    const reader = new LambdaReader(parseFunction(source));
    const { body }: Lambda = reader.read(rows);
    parsed = { key: `λ${parsedCount++}`, body, values: NO_VALUES, paths: reader.paths };
    cache.set(source, parsed);
  }
  return parsed;
}

export function lambdaClause(lambda: unknown, parameters: unknown, rows: 1 | 2 = 1): Clause {
  if (typeof lambda !== 'function') throw new QueryError(`A lambda is needed here, not ${describeKind(lambda)}.`);
  const parsed = parseLambda(Function.prototype.toString.call(lambda), rows);
  if (parsed.paths.length === 0) return parsed;
  if (parameters === undefined) {
    throw new QueryError(
      'The lambda reads parameters, but none were given. Pass them after it: (u, { id }) => …, { id }.',
    );
  }
  const values = parsed.paths.map(path => capture(valueAt(parameters, path)));
  const clause = { key: parsed.key, body: parsed.body, values };
  return values.includes(undefined) ? parsed.paths.reduce(stopAtQuery(parameters), clause) : clause;
}

/** Cuts a parameter path such as `found.length` where it reaches a query. The database works out the rest. */
function stopAtQuery(parameters: unknown): (clause: Clause, path: OutsidePath['path'], index: number) => Clause {
  return (clause, path, index) => {
    const end = path.findIndex((_, length) => isQuery(valueAt(parameters, path.slice(0, length))));
    if (end < 0) return clause;
    const readRest = (slot: Expression): Expression =>
      path.slice(end).reduce<Expression>((object, name) => ({ kind: 'member', object, name }), slot);
    return {
      key: `${clause.key}.${index}.${end}`,
      body: replaceSlot(clause.body, index, readRest),
      values: clause.values.map((value, position) =>
        position === index ? valueAt(parameters, path.slice(0, end)) : value,
      ),
    };
  };
}

/** A column given as a lambda, a property name or a column name. */
export function selectorClause(selector: unknown, parameters?: unknown): Clause {
  if (typeof parameters === 'string' || typeof parameters === 'boolean') {
    throw new QueryError("Only a lambda's parameters can follow a column. To sort downwards, use orderByDescending.");
  }
  if (typeof selector === 'function') return lambdaClause(selector, parameters);
  if (typeof selector !== 'string') {
    throw new QueryError(`A column is given as a lambda or a name, not as ${describeKind(selector)}.`);
  }
  return { key: JSON.stringify(selector), body: { kind: 'field', object: ROW, name: selector }, values: NO_VALUES };
}

/** A clause of values alone, such as a count of rows or another query. */
export function valuesClause(values: readonly unknown[]): Clause {
  return { key: '', body: ROW, values };
}

/** Copies a list, so that a query keeps the items it was built with. */
export function capture(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  return Array.isArray(value) || value instanceof Set ? [...(value as Iterable<unknown>)] : value;
}
