// Names for the two sides of a relation. Each function gives candidates, the best first.
import { camelCase, pascalCase } from '../naming.js';
import { pluralOf, singularOf } from './identifiers.js';
import type { Junction, PulledForeignKey, PulledTable } from './pulled-model.js';

/** The noun for one row of a table: `user`. */
export type NounOf = (table: PulledTable) => string;

const KEY_SUFFIX = /(?<=.)(Id|Uuid|Key|Fk|Code)$|^(?:id|fk)(?=\p{Lu})/u;
const SUPERIOR = /^(manager|boss|supervisor|reportsTo)$/;

/** What the key's field says about its target: `author` for `authorId`, and `reportsTo` as it is. */
function roleOf({ columns, referenced, to }: PulledForeignKey, nounOf: NounOf): string {
  const roles = columns.flatMap(({ field }, index) => {
    const other = referenced[index]!.field;
    const suffix = pascalCase(other);
    if (field === other) return [];
    const role = field.endsWith(suffix) && !KEY_SUFFIX.test(field) ? field.slice(0, -suffix.length) : field;
    return columns.length > 1 && role === field && !KEY_SUFFIX.test(field) ? [] : role.replace(KEY_SUFFIX, '');
  });
  const role = camelCase(roles.at(-1) ?? '');
  const isNoun = !/^\p{L}/u.test(role) || role === 'id' || singularOf(role) === nounOf(to);
  return isNoun ? nounOf(to) : role;
}

export function ownerNames(foreignKey: PulledForeignKey, nounOf: NounOf): string[] {
  const [role, noun] = [roleOf(foreignKey, nounOf), nounOf(foreignKey.to)];
  return [role, role.toLowerCase().endsWith(noun.toLowerCase()) ? `${role}Ref` : role + pascalCase(noun)];
}

export function inverseNames(foreignKey: PulledForeignKey, isToOne: boolean, nounOf: NounOf): string[] {
  const role = roleOf(foreignKey, nounOf);
  const plain = isToOne ? nounOf(foreignKey.from) : pluralOf(nounOf(foreignKey.from));
  // `createdBy` gives `createdPosts`.
  const qualified = role.replace(/(?<=.)By$/, '') + pascalCase(plain);
  if (foreignKey.from === foreignKey.to) {
    if (role.startsWith('parent')) return [isToOne ? 'child' : 'children', qualified];
    return [...(SUPERIOR.test(role) && !isToOne ? ['reports'] : []), `${role}Of`];
  }
  const isAmbiguous = foreignKey.from.foreignKeys.some(other => other !== foreignKey && other.to === foreignKey.to);
  if (role === nounOf(foreignKey.to)) return [plain, `${plain}${isToOne ? 'Ref' : 'List'}`];
  return isAmbiguous ? [qualified] : [plain, qualified];
}

/** Names for the field that leads across a junction table to the table that `foreignKey` references. */
export function acrossNames(junction: Junction, foreignKey: PulledForeignKey, nounOf: NounOf): string[] {
  const { table, near, far } = junction;
  const [role, noun] = [roleOf(foreignKey, nounOf), nounOf(foreignKey.to)];
  const otherRole = roleOf(foreignKey === near ? far : near, nounOf);
  const byJunction = isNamedAfterBoth(junction, nounOf)
    ? `linked${pascalCase(pluralOf(noun))}`
    : `${pluralOf(noun)}Via${pascalCase(nounOf(table))}`;
  // A role of one letter, as in the columns A and B, says nothing.
  if (role !== noun && role.length > 1) return [pluralOf(role), byJunction];
  if (near.to === far.to && otherRole !== noun && otherRole.length > 1)
    return [`${singularOf(otherRole)}Of`, byJunction];
  return [pluralOf(noun), byJunction];
}

/** Whether the junction table is named after both its ends, as `post_tags` is. */
export function isNamedAfterBoth({ table, near, far }: Junction, nounOf: NounOf): boolean {
  const name = camelCase(table.live.name).toLowerCase();
  return [near, far].every(({ to }) =>
    [nounOf(to), pluralOf(nounOf(to))].some(noun => name.includes(noun.toLowerCase())),
  );
}
