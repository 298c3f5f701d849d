// What a person would call the two sides of a key. Each function gives its wishes, the best first.
import { camelCase, pascalCase } from '../naming.js';
import type { Junction, Link, PulledTable } from './model.js';
import { pluralOf, singularOf } from './names.js';

/** The noun for one row of a table: `user`. */
export type NounOf = (table: PulledTable) => string;

const KEY_SUFFIX = /(?<=.)(Id|Uuid|Key|Fk|Code)$|^(?:id|fk)(?=\p{Lu})/u;
const SUPERIOR = /^(manager|boss|supervisor|reportsTo)$/;

/** What the key's field says about its target: `author` for `authorId`, and `reportsTo` as it is. */
function roleOf({ columns, referenced, to }: Link, nounOf: NounOf): string {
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

export function ownerNames(link: Link, nounOf: NounOf): string[] {
  const [role, noun] = [roleOf(link, nounOf), nounOf(link.to)];
  return [role, role.toLowerCase().endsWith(noun.toLowerCase()) ? `${role}Ref` : role + pascalCase(noun)];
}

export function inverseNames(link: Link, isToOne: boolean, nounOf: NounOf): string[] {
  const role = roleOf(link, nounOf);
  const plain = isToOne ? nounOf(link.from) : pluralOf(nounOf(link.from));
  // `createdBy` gives `createdPosts`.
  const qualified = role.replace(/(?<=.)By$/, '') + pascalCase(plain);
  if (link.from === link.to) {
    if (role.startsWith('parent')) return [isToOne ? 'child' : 'children', qualified];
    return [...(SUPERIOR.test(role) && !isToOne ? ['reports'] : []), `${role}Of`];
  }
  const hasRivals = link.from.links.some(other => other !== link && other.to === link.to);
  if (role === nounOf(link.to)) return [plain, `${plain}${isToOne ? 'Ref' : 'List'}`];
  return hasRivals ? [qualified] : [plain, qualified];
}

/** For the field that leads across a junction to the table at the end of `link`. */
export function acrossNames(junction: Junction, link: Link, nounOf: NounOf): string[] {
  const { table, near, far } = junction;
  const [role, noun] = [roleOf(link, nounOf), nounOf(link.to)];
  const otherRole = roleOf(link === near ? far : near, nounOf);
  const byJunction = isNamedAfterBoth(junction, nounOf)
    ? `linked${pascalCase(pluralOf(noun))}`
    : `${pluralOf(noun)}Via${pascalCase(nounOf(table))}`;
  // A role of one letter, as in the columns A and B, says nothing.
  if (role !== noun && role.length > 1) return [pluralOf(role), byJunction];
  if (near.to === far.to && otherRole !== noun && otherRole.length > 1)
    return [`${singularOf(otherRole)}Of`, byJunction];
  return [pluralOf(noun), byJunction];
}

/** As `post_tags` is, which says no more than that the two are linked. */
export function isNamedAfterBoth({ table, near, far }: Junction, nounOf: NounOf): boolean {
  const name = camelCase(table.live.name).toLowerCase();
  return [near, far].every(({ to }) =>
    [nounOf(to), pluralOf(nounOf(to))].some(noun => name.includes(noun.toLowerCase())),
  );
}
