// Works out what each relation field is, and which side owns it. No columns are involved yet.
import { didYouMean, quoteName } from '../../../lib/errors/index.js';
import type { RelationDefinition } from '../../../lib/model/metadata/entity-definition.js';
import type { Diagnostics } from '../../diagnostic.js';
import type { FieldDeclaration } from '../../read/declarations.js';
import { RELATION_DECORATORS } from '../fields/field-columns.js';
import type { CheckedEntity } from '../model/checked-model.js';
import { findAll, placeOf, type Use } from '../model/decorator-options.js';

type Kind = RelationDefinition['kind'];

/** One relation field. An undecorated one has the options of an empty decorator at its name. */
export interface Side extends Pick<Use<'OneToOne'>, 'at' | 'places' | 'options'> {
  readonly entity: CheckedEntity;
  readonly field: FieldDeclaration;
  readonly label: string;
  readonly target: CheckedEntity;
  readonly kind: Kind;
  readonly owning: boolean;
}

type Draft = Omit<Side, 'kind' | 'owning'> & { readonly kind: Kind | undefined };

const KINDS = {
  ManyToOne: 'manyToOne',
  OneToMany: 'oneToMany',
  OneToOne: 'oneToOne',
  ManyToMany: 'manyToMany',
} as const;

/** Each entity's relation fields, without those that have a mistake of their own. */
export function findSides(entities: readonly CheckedEntity[], diagnostics: Diagnostics): Map<CheckedEntity, Side[]> {
  const byId = new Map(entities.map(entity => [entity.declaration.id, entity]));
  const drafts = new Map(
    entities.map(entity => [
      entity,
      entity.relationFields.flatMap(field => draftSide(entity, field, byId, diagnostics) ?? []),
    ]),
  );
  const settle = (draft: Draft): Side | undefined => {
    const back = drafts.get(draft.target)!.filter(other => other !== draft && other.target === draft.entity);
    if (!draft.kind) return inferSide(draft, back, diagnostics);
    const owning =
      draft.kind !== 'oneToMany' && draft.options.mappedBy === undefined && draft.options.isOwning !== false;
    return { ...draft, kind: draft.kind, owning };
  };
  return new Map(entities.map(entity => [entity, drafts.get(entity)!.flatMap(draft => settle(draft) ?? [])]));
}

function draftSide(
  entity: CheckedEntity,
  field: FieldDeclaration,
  byId: ReadonlyMap<string, CheckedEntity>,
  diagnostics: Diagnostics,
): Draft | undefined {
  const label = `${entity.name}.${field.name}`;
  const [use, second] = findAll(field, ...RELATION_DECORATORS);
  if (use && second)
    return diagnostics.error(second.at, `${label} has both @${use.name} and @${second.name}. Keep one.`);
  if (use?.incomplete) return undefined;
  const { at = field.at, places = new Map(), options = {} }: Partial<Side> = use ?? {};
  const { shape, list, text } = field.type;
  const typed = shape.kind === 'class' ? shape.target : undefined;
  const named = options.targetEntity ?? typed;
  const refuse = (option: string, problem: string): undefined =>
    diagnostics.error(places.get(option) ?? field.at, `${label} ${problem}`);

  if (!named || shape.kind === 'scalar') {
    return refuse(
      '',
      `is a relation, but its type ${text} is not an entity. Give it an entity's type, or a list of one.`,
    );
  }
  if (shape.kind === 'class' && shape.isEntity && named.id !== shape.target.id) {
    return refuse('targetEntity', `has the type ${text}, but its "targetEntity" is ${named.name}. Make them agree.`);
  }
  const target = byId.get(named.id);
  if (!target)
    return refuse('targetEntity', `points at ${named.name}, which is missing from "entities" in @Db. Add it there.`);
  if (target.dbType !== undefined && entity.dbType !== undefined && target.dbType !== entity.dbType) {
    return refuse('', `joins entities of two engines, ${entity.dbType} and ${target.dbType}. Give both one "dbType".`);
  }

  const kind = use && (use.name === 'OneToMany' && options.isOwning && !list ? 'manyToOne' : KINDS[use.name]);
  if (kind && list !== kind.endsWith('Many')) {
    const [wanted, other] = list ? [target.name, 'OneToMany'] : [`${target.name}[]`, 'ManyToOne'];
    return refuse('', `has the type ${text}, but @${use.name} needs ${wanted}. Change the type, or use @${other}.`);
  }
  const isInverse = options.mappedBy !== undefined || options.isOwning === false;
  if (kind === 'manyToOne' && isInverse) {
    return refuse('mappedBy', 'is many-to-one, which always owns its key. Put "mappedBy" on the other side instead.');
  }
  if (options.isOwning && (isInverse || kind === 'oneToMany')) {
    return refuse('isOwning', 'is the inverse side, so it cannot own the relation. Remove "isOwning".');
  }
  if (isInverse && options.joinTable) {
    return refuse('joinTable', 'is the inverse side. Move "joinTable" to the side without "mappedBy".');
  }
  if (options.eagerLoad && options.lazyLoad)
    return refuse('lazyLoad', 'has both "eagerLoad" and "lazyLoad". Keep one.');
  if (options.cascadeDelete && (options.onDelete ?? 'cascade') !== 'cascade') {
    return refuse('onDelete', 'has "cascadeDelete", which contradicts its "onDelete". Keep one.');
  }
  return { entity, field, label, target, kind, at, places, options };
}

/** An undecorated field is a relation only if the fields that point back make its kind unambiguous. */
function inferSide(draft: Draft, back: readonly Draft[], diagnostics: Diagnostics): Side | undefined {
  const { field, label, target } = draft;
  const claimant = back.find(other => other.options.mappedBy === field.name);
  if (claimant?.kind && claimant.kind !== 'manyToOne' && field.type.list === (claimant.kind === 'manyToMany')) {
    return { ...draft, kind: claimant.kind === 'oneToMany' ? 'manyToOne' : claimant.kind, owning: true };
  }
  const free = back.filter(other => other.options.mappedBy === undefined);
  const [only] = free;
  if (field.type.list) {
    if (only && free.length === 1 && only.kind === 'manyToMany') return { ...draft, kind: only.kind, owning: false };
    const singles = free.filter(other => !other.field.type.list && other.kind !== 'oneToOne');
    if (singles.length === 1) return { ...draft, kind: 'oneToMany', owning: false };
    return diagnostics.error(
      field.at,
      `${label} is a list of ${target.name}, which could be more than one relation. Add @OneToMany({ mappedBy }) or @ManyToMany().`,
    );
  }
  const opposites = free.filter(other => other.kind === 'oneToOne' || (!other.kind && !other.field.type.list));
  if (opposites.length === 0) return { ...draft, kind: 'manyToOne', owning: true };
  if (opposites.length === 1 && opposites[0]?.kind)
    return { ...draft, kind: 'oneToOne', owning: opposites[0].options.isOwning === false };
  return diagnostics.error(
    field.at,
    `${label} and ${opposites[0]?.label} point at each other, so either could hold the key. Add @ManyToOne() or @OneToOne() to say which.`,
  );
}

export const OWNER_KINDS: Readonly<Record<Kind, Kind>> = {
  oneToMany: 'manyToOne',
  manyToOne: 'manyToOne',
  oneToOne: 'oneToOne',
  manyToMany: 'manyToMany',
};

export function decoratorOf(kind: Kind): string {
  return `@${kind.replace(/^./, first => first.toUpperCase())}`;
}

/** Says why `mappedBy` names no owner of this relation. */
export function reportMappedBy(side: Side, targetSides: readonly Side[], diagnostics: Diagnostics): undefined {
  const { entity, target, label, kind } = side;
  const name = side.options.mappedBy ?? '';
  const named = targetSides.find(other => other.field.name === name);
  const report = (problem: string): undefined =>
    diagnostics.error(placeOf(side, 'mappedBy'), `"mappedBy" of ${label} ${problem}`);
  if (!named) {
    // A relation field that is missing from the sides has a mistake that was reported already.
    if (target.relationFields.some(field => field.name === name)) return undefined;
    const candidates = targetSides
      .filter(other => other.target === entity && other !== side)
      .map(other => other.field.name);
    const advice = didYouMean(name, candidates) || (candidates[0] ? ` Did you mean "${candidates[0]}"?` : '');
    const fix = advice || ` Add a ${decoratorOf(OWNER_KINDS[kind])} field of the type ${entity.name} to it.`;
    return report(`names ${quoteName(name)}, but ${target.name} has no such relation.${fix}`);
  }
  if (named.target !== entity)
    return report(`names ${named.label}, which points at ${named.target.name} and not at ${entity.name}.`);
  if (named.kind !== OWNER_KINDS[kind]) {
    return report(
      `names ${named.label}, which is ${decoratorOf(named.kind)}. It must be ${decoratorOf(OWNER_KINDS[kind])}.`,
    );
  }
  // An owner that reaches this point has a mistake that was reported already.
  return named.owning
    ? undefined
    : report(`names ${named.label}, so neither side owns the relation. Remove "mappedBy" from one.`);
}
