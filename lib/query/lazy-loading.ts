import { QueryError } from '../errors/index.js';
import type { EntityModel } from '../model/metadata/model.js';
import type { QueryContext } from './context.js';

/** Throws where the root has `preventLazyLoading`. `calls` are those of the builder that would have done the job. */
export function refuseLazyLoad(context: QueryContext, entity: EntityModel, calls: readonly string[]): void {
  if (!context.preventLazyLoading || calls.length === 0) return;
  throw new QueryError(
    `This would load a relation for one ${entity.name} at a time, and the root has preventLazyLoading. ` +
      `Add .${calls.join('.')} to the query of ${entity.name}, or load it for a whole list at once.`,
  );
}

/** `refuseLazyLoad` for paths of relations. `target` is one entity, or a list, which is always allowed. */
export function refuseLazyPaths(
  context: QueryContext,
  entity: EntityModel,
  target: unknown,
  paths: readonly (readonly string[])[],
  onlyMissing = false,
): void {
  if (!context.preventLazyLoading || Array.isArray(target)) return;
  // A misspelled relation is reported first, so that the error never suggests including it.
  for (const path of paths) path.reduce((owner, name) => owner.relation(name).target, entity);
  const wanted = paths.filter(path => !onlyMissing || isMissing(target, path));
  const calls = wanted.map(path => `include('${path.join('.')}')`);
  refuseLazyLoad(context, entity, calls);
}

function isMissing(owner: unknown, [name, ...rest]: readonly string[]): boolean {
  if (name === undefined || owner === null) return false;
  const related = (owner as Record<string, unknown>)[name];
  return related === undefined || [related].flat().some(item => isMissing(item, rest));
}
