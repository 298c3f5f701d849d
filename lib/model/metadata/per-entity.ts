import type { EntityModel } from './model.js';

/** Caches `build` for each entity. The last result needs no lookup, since row after row asks for the same one. */
export function perEntity<T extends object>(build: (entity: EntityModel) => T): (entity: EntityModel) => T {
  const built = new WeakMap<EntityModel, T>();
  let lastEntity: EntityModel | undefined;
  let last: T | undefined;
  const lookUp = (entity: EntityModel): T => {
    const value = built.get(entity) ?? build(entity);
    built.set(entity, value);
    lastEntity = entity;
    return (last = value);
  };
  return entity => (entity === lastEntity ? last! : lookUp(entity));
}
