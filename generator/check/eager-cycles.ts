import type { Diagnostics } from '../diagnostic.js';
import type { CheckedEntity } from './model.js';

/** An eager relation is loaded with every read, so a cycle of them would never end. */
export function checkEagerCycles(entities: readonly CheckedEntity[], diagnostics: Diagnostics): void {
  const finished = new Set<CheckedEntity>();
  function visit(entity: CheckedEntity, trail: readonly (readonly [CheckedEntity, string])[]): void {
    if (finished.has(entity)) return;
    for (const { field, target } of entity.relations.filter(relation => relation.eager)) {
      const steps = [...trail, [entity, `${entity.name}.${field.name}`] as const];
      const start = steps.findIndex(([from]) => from === target);
      if (start < 0) visit(target, steps);
      else {
        const cycle = steps.slice(start).map(([, label]) => label);
        diagnostics.error(
          field.at,
          `Eager loading never ends: ${cycle.join(' -> ')} -> ${target.name}. Remove one "eagerLoad".`,
        );
      }
    }
    finished.add(entity);
  }
  entities.forEach(entity => visit(entity, []));
}
