// The methods that each relation adds to its entity's repository.
import type { Diagnostics } from '../../diagnostic.js';
import { pascalCase, singular } from '../../naming.js';
import type { CheckedEntity, CheckedRelation } from '../model/checked-model.js';

/** The protected method of `Repository` that does the work. */
export type Helper =
  'readRelation' | 'pointRelation' | 'linkOne' | 'unlinkOne' | 'unlinkAll' | 'linkOnly' | 'flipLinks';

/** The members of `Repository` that start with one of the verbs below. */
export const REPOSITORY_MEMBERS: readonly string[] = ['getAll', 'getAllWithRelations', 'setConnection'];

type NamedRelation = Pick<CheckedRelation, 'kind' | 'owning'> & { readonly field: { readonly name: string } };

export function methodsOf({
  field,
  kind,
  owning,
}: NamedRelation): { readonly name: string; readonly helper: Helper }[] {
  const name = pascalCase(field.name);
  const getter = { name: `get${name}`, helper: 'readRelation' } as const;
  if (!owning) return [getter];
  if (kind !== 'manyToMany') return [getter, { name: `set${name}`, helper: 'pointRelation' }];
  return [
    getter,
    { name: `add${singular(name)}`, helper: 'linkOne' },
    { name: `remove${singular(name)}`, helper: 'unlinkOne' },
    { name: `clear${name}`, helper: 'unlinkAll' },
    { name: `set${name}`, helper: 'linkOnly' },
    { name: `toggle${name}`, helper: 'flipLinks' },
  ];
}

export function checkMethodNames(entity: CheckedEntity, diagnostics: Diagnostics): void {
  const owners = new Map(REPOSITORY_MEMBERS.map(name => [name, 'every repository already has']));
  for (const relation of entity.relations) {
    const label = `${entity.name}.${relation.field.name}`;
    const methods = methodsOf(relation);
    const clash = methods.find(({ name }) => owners.has(name));
    if (clash) {
      diagnostics.error(
        relation.field.at,
        `${label} would generate ${clash.name}(), which ${owners.get(clash.name)}. Rename the field.`,
      );
    }
    for (const { name } of methods) if (!owners.has(name)) owners.set(name, `${label} also generates`);
  }
}
