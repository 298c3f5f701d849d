// Checks a builder's arguments, and lowers them to clauses.
import { describeKind, QueryError } from '../../errors/index.js';
import { capture, type Clause, isQuery, lambdaClause, selectorClause, valuesClause } from '../../linq/clause.js';
import { type Expression, ROW, withAccess } from '../../linq/expression.js';
import { filterClause } from '../../linq/filter.js';
import { refuseInstruction } from '../../model/instructions/instructions.js';
import type { EntityModel, Model } from '../../model/metadata/model.js';
import { separateValues } from '../../sql/raw.js';
import { SqlTemplate } from '../../sql/template.js';
import { MAX_INCLUDE_DEPTH } from '../include-depth.js';
import type { LockRequest } from '../query-steps.js';

export function sqlClause(sql: unknown, parameters: unknown): Clause {
  const { text, values } = separateValues(sql, parameters);
  return { key: JSON.stringify(text), body: { kind: 'sql', text }, values: values.map(capture) };
}

/** A lambda, a filter or SQL. A filter that holds no condition gives no clause. */
export function conditionClauses(condition: unknown, parameters: unknown): Clause[] {
  if (typeof condition === 'function') return [lambdaClause(condition, parameters)];
  if (typeof condition === 'string' || condition instanceof SqlTemplate) return [sqlClause(condition, parameters)];
  const clause = filterClause(condition);
  return clause ? [clause] : [];
}

export function negated({ key, body, values }: Clause): Clause {
  return { key: `!${key}`, body: { kind: 'not', operand: body }, values };
}

/** A lambda, one name, or a list of names, which gives an object with those fields. */
export function projectionClause(selector: unknown, parameters: unknown): Clause {
  if (!Array.isArray(selector)) return selectorClause(selector, parameters);
  const names = selector as unknown[];
  if (names.length === 0 || !names.every(name => typeof name === 'string')) {
    throw new QueryError('A list of columns must hold at least one name, and names only.');
  }
  const entries = names.map(name => ({ name, value: { kind: 'field', object: ROW, name } satisfies Expression }));
  return { key: JSON.stringify(names), body: { kind: 'object', entries }, values: [] };
}

/** `projectionClause` for `select`, whose result hides the `@Hidden` fields of objects and embedded values itself. */
export function selectionClause(selector: unknown, parameters: unknown): Clause {
  const clause = projectionClause(selector, parameters);
  const { body } = clause;
  if (typeof selector === 'function') return clause;
  if (body.kind !== 'object') return { ...clause, body: withAccess(body, 'holder') };
  const entries = body.entries.map(({ name, value }) => ({ name, value: withAccess(value, 'listed') }));
  return { ...clause, body: { kind: 'object', entries } };
}

/** The clauses of a `change` step that sets fields, and the fields that are set to SQL. */
export function patchClauses(patch: unknown, parameters: unknown): { clauses: Clause[]; sqlFields: string[] } {
  if (typeof patch === 'function') return { clauses: [lambdaClause(patch, parameters)], sqlFields: [] };
  if (describeKind(patch) !== 'an object')
    throw new QueryError(`An update is an object or a lambda, not ${describeKind(patch)}.`);
  refuseInstruction(patch, 'An update');
  const given = Object.entries(patch as object).filter(([, value]) => value !== undefined) as [string, unknown][];
  const written = given.filter(([, value]) => value instanceof SqlTemplate);
  const values = given.filter(entry => !written.includes(entry));
  for (const [name, value] of values) refuseInstruction(value, `The value for "${name}"`);
  return {
    clauses: [fieldsClause(values), ...written.map(([, template]) => sqlClause(template, undefined))],
    sqlFields: written.map(([name]) => name),
  };
}

/** Values by field name, as an object of slots. */
export function fieldsClause(given: readonly (readonly [string, unknown])[]): Clause {
  const entries = given.map(([name], index) => {
    return { name, value: { kind: 'slot', index, label: `The value for "${name}"` } satisfies Expression };
  });
  return {
    key: JSON.stringify(given.map(([name]) => name)),
    body: { kind: 'object', entries },
    values: given.map(([, value]) => value),
  };
}

export function lockRequest(model: Model, wait: LockRequest['wait'], given: unknown): LockRequest {
  const resolve = (item: unknown): EntityModel | string => {
    const found = typeof item === 'string' ? item : model.entities.find(({ type }) => type === item);
    if (found) return found;
    throw new QueryError('"of" in forUpdate() takes entity classes of this root, and names or aliases of tables.');
  };
  const of = given === undefined ? undefined : [given].flat().map(resolve);
  if (of?.length === 0) throw new QueryError('"of" in forUpdate() is empty. Name what to lock, or leave it out.');
  return { wait, of, key: JSON.stringify([wait, of?.map(item => (typeof item === 'string' ? item : [item.name]))]) };
}

export function queryClause(query: unknown, method: string): Clause {
  if (!isQuery(query)) throw new QueryError(`${method} needs a query, not ${describeKind(query)}.`);
  return valuesClause([query]);
}

/** The property that a lambda such as `u => u.posts` names, or the name itself. */
export function propertyName(selector: unknown): string {
  const { body } = selectorClause(selector);
  if ((body.kind === 'member' || body.kind === 'field') && body.object.kind === 'variable') return String(body.name);
  throw new QueryError('This lambda must name one property of its row, as u => u.posts does.');
}

export function includePath(path: unknown): string[] {
  return propertyName(path).split('.');
}

export function includePaths(paths: unknown): string[][] {
  if (!Array.isArray(paths)) throw new QueryError(`Includes are a list of paths, not ${describeKind(paths)}.`);
  return paths.map(includePath);
}

let runningRefinements = 0;

/** Runs the callback of an include. One that includes itself, as for a tree, would never end. */
export function refinementClause(refine: unknown, related: unknown): Clause {
  if (runningRefinements >= MAX_INCLUDE_DEPTH)
    throw new QueryError(`Includes may nest at most ${MAX_INCLUDE_DEPTH} deep.`);
  runningRefinements++;
  try {
    const refined = typeof refine === 'function' ? (refine as (query: unknown) => unknown)(related) : undefined;
    return queryClause(refined, 'The callback of include');
  } finally {
    runningRefinements--;
  }
}
