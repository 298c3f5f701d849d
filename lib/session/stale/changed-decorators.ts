// Compares the decorators that ran with those that the generator read. It needs no sources, so it serves a bundle too.
import type { DbOptions } from '../../decorators/root.js';
import { decoratorsOf, type DecoratorUse } from '../../model/decorator-registry/decorator-uses.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import type { GeneratedEntity, RootDefinition } from '../root/root-definition.js';

/** The options of `@Db` that shape the generated code, besides the entities and the version. */
export const ROOT_OPTIONS = ['name', 'naming', 'ignore'] as const;

type Options = Readonly<Record<string, unknown>>;

/** A sentence for each decorator that was added, removed or given other options. */
export function changedDecorators({ entities, options }: RootDefinition, given: DbOptions): string[] {
  // Classes are compared by prototype, since `@Entity` may replace a class that names itself with a proxy.
  const indexOf = (type: unknown): number =>
    given.entities.findIndex(({ prototype }) => prototype === (type as EntityClass | undefined)?.prototype);
  const nameOf = (target: unknown): string | undefined => {
    const isClass = Object.getOwnPropertyDescriptor(target, 'prototype')?.writable === false;
    const index = indexOf(target);
    if (index >= 0 || isClass) return entities[index]?.name ?? '';
    return entities[indexOf((target as () => never)())]?.name ?? '';
  };
  const root = options ? ROOT_OPTIONS.filter(key => !isSame(options[key], given[key] ?? null, nameOf)) : [];
  return [
    ...root.map(key => `"${key}" of @Db has changed`),
    ...entities.flatMap((entity, index) => changesOf(entity, given.entities[index]!, nameOf)),
  ];
}

function changesOf(entity: GeneratedEntity, type: EntityClass, nameOf: (target: unknown) => unknown): string[] {
  const { decorators: generated, columns, relations = [], ignored = [] } = entity;
  const found = decoratorsOf(type);
  if (!generated || !found) return [];
  // `@Ignore` may stand on a member that would not be mapped anyway.
  const mapped = [...columns.map(({ field }) => field?.split('.')[0]), ...relations.map(({ name }) => name)];
  const added = found.filter(({ name, field }) =>
    name === 'Ignore' ? mapped.includes(field) || ignored.includes(field!) : !ignored.includes(field ?? ''),
  );
  const removed = [...generated, ...ignored.map((field): DecoratorUse => ({ name: 'Ignore', field }))].filter(use => {
    const index = added.findIndex(
      other => isSamePlace(use, other) && isSame(use.options ?? {}, comparable(other.options), nameOf),
    );
    if (index >= 0) added.splice(index, 1);
    return index < 0;
  });
  const label = ({ name, field }: DecoratorUse): string => `@${name} of ${entity.name}${field ? `.${field}` : ''}`;
  const isIn = (uses: readonly DecoratorUse[], use: DecoratorUse): boolean =>
    uses.some(other => isSamePlace(use, other));
  return [
    ...added.map(use => `${label(use)} ${isIn(removed, use) ? 'has other options' : 'is new'}`),
    ...removed.filter(use => !use.mayNotRun && !isIn(added, use)).map(use => `${label(use)} is gone`),
  ];
}

function isSamePlace(a: DecoratorUse, b: DecoratorUse): boolean {
  return a.name === b.name && a.field === b.field;
}

/** The options as the generator records them, with a codec as its `sqlType`. */
function comparable(options: object = {}): Options {
  const { codec } = options as { codec?: { sqlType?: unknown } };
  return codec ? { ...options, codec: codec.sqlType } : { ...options };
}

/** Whether an option's value is the recorded one. A class was recorded as its entity's name. */
function isSame(generated: unknown, actual: unknown, nameOf: (target: unknown) => unknown): boolean {
  // A constant that is not initialized yet, as in a cycle of imports, has a value for the generator only.
  if (actual === undefined || Number.isNaN(actual)) return true;
  if (typeof actual === 'function') return generated === nameOf(actual);
  if (typeof actual === 'bigint') return generated === String(actual);
  if (typeof actual !== 'object' || actual === null || typeof generated !== 'object' || generated === null)
    return (generated ?? null) === actual;
  return (
    Object.keys(generated).every(key => key in actual) &&
    Object.entries(actual).every(([key, value]) => isSame((generated as Options)[key], value, nameOf))
  );
}
