// `UserCreate`, `UserInsert`, `UserUpdate` and `UserUnique`.
import {
  type CheckedColumn,
  type CheckedEntity,
  type CheckedRelation,
  fieldsAt,
  isSameSet,
} from '../check/model/checked-model.js';
import { find } from '../check/model/decorator-options.js';
import { type FieldDeclaration, mayBeAbsent } from '../read/declarations.js';
import type { EntityScope } from './entity-scope.js';
import { block, fits, key } from './source.js';

/**
 * A foreign key can be given by field or by relation, which doubles the union. Past this many, only the run time
 * checks.
 */
const MAX_ALTERNATIVES = 6;

interface Member {
  readonly name: string;
  readonly type: string;
  readonly required: boolean;
  readonly columns: readonly CheckedColumn[];
  readonly isRelation: boolean;
}

function print({ name, type, required }: Member): string {
  return required ? `${key(name)}: ${type}` : `${key(name)}?: ${type} | undefined`;
}

function inline(members: readonly Member[]): string {
  return `{ ${members.map(print).join('; ')} }`;
}

function lines(members: readonly Member[]): string[] {
  return members.map(member => `${print(member)};`);
}

function optional(member: Member): Member {
  return { ...member, required: false };
}

function mustBeGiven(column: CheckedColumn, entity: CheckedEntity): boolean {
  const isInitialized = column.path[0]?.initializer !== undefined && !entity.declaration.needsArguments;
  return !column.nullable && !column.default && !column.generated && !column.role && !isInitialized;
}

function isGuarded(field: FieldDeclaration): boolean {
  return find(field, 'Guarded') !== undefined;
}

function orTrusted(scope: EntityScope, type: string, isTaken = true): string {
  return isTaken ? `${type} | ${scope.runtime('Trusted')}<${type}>` : type;
}

/** The members of the entity, or of the embedded value at `path`. */
function fieldMembers(scope: EntityScope, entity: CheckedEntity, path: readonly FieldDeclaration[] = []): Member[] {
  return fieldsAt(entity, path).map(({ field, columns, embedded }) => {
    const member = { name: field.name, columns, isRelation: false };
    // The columns of a value that may be absent are all nullable, but a value that is there has its required fields.
    const isNeeded = path.some(({ type }) => mayBeAbsent(type))
      ? !mayBeAbsent(field.type)
      : columns.some(column => mustBeGiven(column, entity));
    if (!embedded) {
      const type =
        path.length === 0 ? scope.columnType(columns[0]!, entity) : scope.fieldType(columns[0]!.path, entity);
      return { ...member, type: orTrusted(scope, type, isGuarded(field)), required: isNeeded };
    }
    const own = [...path, field];
    // A class with methods also takes a plain object of its data, and so does one with a guarded field.
    const takesData =
      embedded.declaration.hasMethods || columns.some(column => column.path.slice(own.length).some(isGuarded));
    const data = takesData ? ` | ${inline(fieldMembers(scope, entity, own))}` : '';
    return {
      ...member,
      type: orTrusted(
        scope,
        scope.fieldType(own, entity) + data + (embedded.absent === 'undefined' ? ' | null' : ''),
        isGuarded(field),
      ),
      required: isNeeded,
    };
  });
}

/** An owning relation stands in for its foreign key, as any object that has the referenced fields. */
function relationMember(
  scope: EntityScope,
  entity: CheckedEntity,
  relation: CheckedRelation,
  entityType = scope.classOf(relation.target),
): Member {
  const { field, target, localColumns, targetColumns } = relation;
  const isPlain = targetColumns.every(({ path }) => path.length === 1 && path[0]?.isPublic);
  const names = targetColumns.map(({ path }) => path[0]?.name ?? '');
  const keys = `{ ${names.map((name, index) => `${key(name)}: ${scope.keyType(targetColumns[index]!, target)}`).join('; ')} }`;
  const type = [
    entityType,
    ...(isPlain ? [keys] : []),
    ...(localColumns.some(column => column.nullable) ? ['null'] : []),
  ];
  const required = localColumns.some(column => column.path.length === 0 && mustBeGiven(column, entity));
  return { name: field.name, type: type.join(' | '), required, columns: localColumns, isRelation: true };
}

function membersOf(scope: EntityScope, entity: CheckedEntity, skipped: readonly CheckedColumn[] = []): Member[] {
  const isWanted = (columns: readonly CheckedColumn[]): boolean => !columns.every(column => skipped.includes(column));
  const owners = entity.relations.filter(
    ({ owning, junction, localColumns }) => owning && !junction && isWanted(localColumns),
  );
  const own = { ...entity, columns: entity.columns.filter(column => !skipped.includes(column)) };
  return [...fieldMembers(scope, own), ...owners.map(relation => relationMember(scope, entity, relation))];
}

function given(names: readonly string[]): string {
  return `{ ${names.map(name => `${key(name)}: {}`).join('; ')} }`;
}

/** Splits off each required key that its fields or its relation can give. */
function insertShape(members: readonly Member[]): { readonly common: Member[]; readonly choices: string[] } {
  const choices: string[] = [];
  const either = new Set<Member>();
  for (const relation of members.filter(({ isRelation, required }) => isRelation && !required)) {
    const fields = members.filter(
      ({ isRelation, required, columns }) =>
        !isRelation && required && columns.every(column => relation.columns.includes(column)),
    );
    if (fields.length === 0) continue;
    fields.forEach(field => either.add(field));
    const names = fields.map(({ name }) => name);
    choices.push(`(${given(names)} | ${given([relation.name])})`);
  }
  const common = members.map(member => (either.has(member) ? optional(member) : member));
  return { common, choices: choices.length > MAX_ALTERNATIVES ? [] : choices };
}

/** A relation of a new entity also takes new objects and `connect()`. The entity's parent may supply any foreign key. */
function createMembers(scope: EntityScope): Member[] {
  const { entity } = scope;
  const related = ({ target }: CheckedRelation): string =>
    `${scope.runtime('Related')}<${scope.generated('Types', target)}>`;
  const own = membersOf(scope, entity).map(member => {
    const relation = member.isRelation && entity.relations.find(({ field }) => field.name === member.name);
    return relation ? relationMember(scope, entity, relation, related(relation)) : member;
  });
  const others = entity.relations.filter(({ field }) => !own.some(({ name }) => name === field.name));
  const members = [
    ...own,
    ...others.map((relation): Member => {
      const type = relation.kind.endsWith('Many') ? `readonly ${related(relation)}[]` : `${related(relation)} | null`;
      return { name: relation.field.name, type, required: false, columns: [], isRelation: true };
    }),
  ];
  return members.map(member => ({ ...member, type: orTrusted(scope, member.type, isGuardedRelation(scope, member)) }));
}

function isGuardedRelation({ entity }: EntityScope, { name }: Member): boolean {
  return entity.relations.some(({ field }) => field.name === name && isGuarded(field));
}

function isForeignKey({ entity }: EntityScope, { columns }: Member): boolean {
  return columns.every(column => entity.foreignKeys.some(foreignKey => foreignKey.columns.includes(column)));
}

export function createType(scope: EntityScope): string {
  const members = createMembers(scope).map(member => (isForeignKey(scope, member) ? optional(member) : member));
  return block(`export interface ${scope.generated('Create')}`, lines(members));
}

export function insertType(scope: EntityScope): string {
  const { common, choices } = insertShape(membersOf(scope, scope.entity));
  const keys = common.filter(member => member.required && isForeignKey(scope, member)).map(({ name }) => name);
  const parts = [scope.generated('Create'), ...(keys.length > 0 ? [given(keys)] : []), ...choices];
  return `export type ${scope.generated('Insert')} = ${parts.join(parts.length > 2 ? ' &\n  ' : ' & ')};`;
}

/** The unique keys other than the primary key, without partial indexes. */
export function uniqueKeysOf({ indexes, primaryKey }: CheckedEntity): (readonly CheckedColumn[])[] {
  const keys = [
    primaryKey,
    ...indexes.filter(({ unique, where }) => unique && where === undefined).map(({ columns }) => columns),
  ];
  return keys.filter((key, index) => index > 0 && keys.findIndex(other => isSameSet(other, key)) === index);
}

/** What `connect` takes. */
export function uniqueType(scope: EntityScope): string {
  const { entity } = scope;
  const keys = [entity.primaryKey, ...uniqueKeysOf(entity)]
    .filter(columns => columns.every(({ path }) => path.length === 1))
    .map(
      columns => `{ ${columns.map(column => `${key(column.path[0]!.name)}: ${scope.keyType(column)}`).join('; ')} }`,
    );
  const head = `export type ${scope.generated('Unique')} =`;
  const line = `${head} ${keys.join(' | ') || 'never'};`;
  return fits(line, 0) ? line : `${head}\n  | ${keys.join('\n  | ')};`;
}

export function updateType(scope: EntityScope): string {
  const isGenerated = ({ columns }: Member): boolean => columns.length > 0 && columns.every(column => column.generated);
  // A patch takes new related objects only through `trusted`.
  const needsTrust = (member: Member): boolean => Boolean(member.isRelation) && !isGuardedRelation(scope, member);
  const members = createMembers(scope)
    .filter(member => !isGenerated(member))
    .map(member => ({ ...member, type: orTrusted(scope, member.type, needsTrust(member)) }));
  return block(`export interface ${scope.generated('Update')}`, lines(members.map(optional)));
}

/** What a `through` entity holds beside its two keys, as a parameter. There is none when it holds nothing. */
export function junctionDataParameter(scope: EntityScope, { junction }: CheckedRelation): string | undefined {
  if (!junction?.through) return undefined;
  const { common, choices } = insertShape(
    membersOf(scope, junction.through, [...junction.localColumns, ...junction.targetColumns]),
  );
  if (common.length === 0) return undefined;
  const isRequired = choices.length > 0 || common.some(member => member.required);
  return `junctionData${isRequired ? '' : '?'}: ${[block('', lines(common)), ...choices].join(' & ')}`;
}
