// Makes the relation fields for both sides of every foreign key and junction table.
import type { RelationAction, RelationDefinition } from '../../lib/model/metadata/entity-definition.js';
import { methodsOf, REPOSITORY_MEMBERS } from '../check/relations/relation-methods.js';
import { decoratorOf } from '../check/relations/sides.js';
import { Code } from '../emit/source.js';
import { applyStyle, camelCase, joinNames, pascalCase } from '../naming.js';
import { unlessBlank } from '../plain-objects.js';
import { isIndexed, isJunctionIndexed } from './constraint-decorators.js';
import { fieldNameOf, NamePool, type Naming, singularOf } from './identifiers.js';
import {
  columnNames,
  isSameList,
  isUniqueKey,
  type Junction,
  type PulledForeignKey,
  type Member,
  oneOrList,
  type PulledTable,
} from './pulled-model.js';
import { acrossNames, inverseNames, isNamedAfterBoth, type NounOf, ownerNames } from './relation-names.js';

type Kind = RelationDefinition['kind'];

export interface RelationMember extends Member {
  readonly target: PulledTable;
  readonly through: PulledTable | undefined;
}

interface Side {
  readonly kind: Kind;
  readonly owning: boolean;
  readonly candidates: readonly string[];
  readonly target: PulledTable;
  readonly through?: PulledTable | undefined;
  readonly isNullable?: boolean;
  options(name: string): Record<string, unknown>;
}

/** The relation fields of each class. `classes` has every table but the pure junctions. */
export class Relations {
  readonly #holders = new Map<PulledTable, { fields: NamePool; methods: Set<string>; members: RelationMember[] }>();
  readonly #nounOf: NounOf = table => camelCase(this.classes.get(table) ?? singularOf(table.live.name));

  constructor(
    private readonly classes: ReadonlyMap<PulledTable, string>,
    junctions: readonly Junction[],
    private readonly naming: Naming,
  ) {
    for (const table of classes.keys()) {
      const fields = new NamePool();
      for (const { field } of table.columns) fields.claim([field]);
      this.#holders.set(table, { fields, methods: new Set(REPOSITORY_MEMBERS), members: [] });
    }
    // The side that holds the key has the first pick of names.
    const owners = [...classes.keys()]
      .flatMap(table => table.foreignKeys)
      .map(foreignKey => [foreignKey, this.#addOwner(foreignKey)] as const);
    for (const [foreignKey, owner] of owners) this.#addInverse(foreignKey, owner);
    // Of several junctions between two tables, the one that is named after both gets the plain names.
    const rank = (junction: Junction): number => Number(isNamedAfterBoth(junction, this.#nounOf));
    for (const junction of junctions.toSorted((a, b) => rank(b) - rank(a))) this.#addJunction(junction);
  }

  of(table: PulledTable): readonly RelationMember[] {
    return this.#holders.get(table)!.members;
  }

  #add(holder: PulledTable, side: Side): string {
    const { kind, owning, target, through } = side;
    const { fields, methods, members } = this.#holders.get(holder)!;
    const methodNames = (name: string): string[] =>
      methodsOf({ field: { name }, kind, owning }).map(method => method.name);
    const name = fields.claim(
      side.candidates.map(fieldNameOf),
      candidate => !methodNames(candidate).some(method => methods.has(method)),
    );
    methodNames(name).forEach(method => methods.add(method));
    const type = this.classes.get(target)! + (kind.endsWith('Many') ? '[]' : side.isNullable ? ' | null' : '');
    const decorator = { name: decoratorOf(kind).slice(1), options: side.options(name) };
    members.push({ decorators: [decorator], declaration: `${name}?: ${type}`, target, through });
    return name;
  }

  #addOwner(foreignKey: PulledForeignKey): string {
    const { from, columns, to } = foreignKey;
    return this.#add(from, {
      kind: isUniqueKey(from, columns) ? 'oneToOne' : 'manyToOne',
      owning: true,
      candidates: ownerNames(foreignKey, this.#nounOf),
      target: to,
      isNullable: columns.some(column => column.live.nullable),
      options: name => ({
        foreignKey: this.#findsKey(foreignKey, name) ? undefined : oneOrList(columns.map(({ field }) => field)),
        referencedColumn: referencedOption(foreignKey),
        ...actionOptions(foreignKey, 'noAction'),
        index: from.managed && !isIndexed(foreignKey) ? false : undefined,
      }),
    });
  }

  /** Whether a relation of this name finds its key with no `foreignKey`. */
  #findsKey({ from, columns, referenced }: PulledForeignKey, name: string): boolean {
    return columns.every((column, index) => {
      const other = referenced[index]!;
      const wanted = name + pascalCase(other.field);
      const names = [wanted, applyStyle(wanted, this.naming.columns)];
      const isTaken = from.columns.some(({ field, live }) => names.includes(field) || names.includes(live.name));
      const repeatsName = !isTaken && column.field === other.field && other.field.startsWith(name);
      return column !== other && (column.field === wanted || repeatsName);
    });
  }

  #addInverse(foreignKey: PulledForeignKey, mappedBy: string): void {
    const isToOne = isUniqueKey(foreignKey.from, foreignKey.columns);
    this.#add(foreignKey.to, {
      kind: isToOne ? 'oneToOne' : 'oneToMany',
      owning: false,
      candidates: inverseNames(foreignKey, isToOne, this.#nounOf),
      target: foreignKey.from,
      isNullable: true,
      options: () => ({ mappedBy }),
    });
  }

  #addJunction(junction: Junction): void {
    const { table, near, far, isPure } = junction;
    const across = (foreignKey: PulledForeignKey): Pick<Side, 'kind' | 'candidates' | 'target'> => ({
      kind: 'manyToMany',
      candidates: acrossNames(junction, foreignKey, this.#nounOf),
      target: foreignKey.to,
    });
    const mappedBy = this.#add(near.to, {
      ...across(far),
      owning: true,
      through: isPure ? undefined : table,
      options: name => (isPure ? this.#joinTableOptions(junction, name) : this.#throughOptions(junction)),
    });
    this.#add(far.to, { ...across(near), owning: false, options: () => ({ mappedBy }) });
  }

  #throughOptions({ table, near, far }: Junction): Record<string, unknown> {
    const choose = (foreignKey: PulledForeignKey): object | undefined =>
      table.foreignKeys.some(other => other !== foreignKey && other.to === foreignKey.to)
        ? { name: oneOrList(foreignKey.columns.map(({ field }) => field)) }
        : undefined;
    return {
      through: new Code(`() => ${this.classes.get(table)}`),
      joinTable: unlessBlank({ joinColumn: choose(near), inverseJoinColumn: choose(far) }),
    };
  }

  #joinTableOptions({ table, near, far }: Junction, field: string): Record<string, unknown> {
    const { tables, columns } = this.naming;
    const joinColumn = (foreignKey: PulledForeignKey, stem: string): object | undefined => {
      const byDefault = foreignKey.referenced.map(({ live }) => joinNames([stem, live.name], columns));
      const names = columnNames(foreignKey.columns);
      return unlessBlank({
        name: isSameList(names, byDefault) ? undefined : oneOrList(names),
        referencedColumn: referencedOption(foreignKey),
      });
    };
    const { name } = table.live;
    return {
      joinTable: unlessBlank({
        name: name === joinNames([near.to.live.name, far.to.live.name], tables) ? undefined : name,
        joinColumn: joinColumn(near, near.to.live.name),
        inverseJoinColumn: joinColumn(far, near.to === far.to ? applyStyle(field, columns) : far.to.live.name),
      }),
      ...actionOptions(near, 'cascade'),
      index: [near, far].every(isJunctionIndexed) ? undefined : false,
    };
  }
}

function referencedOption({ to, referenced }: PulledForeignKey): string | readonly string[] | undefined {
  return isSameList(referenced, to.key) ? undefined : oneOrList(referenced.map(({ field }) => field));
}

function actionOptions(
  { live }: PulledForeignKey,
  byDefault: RelationAction,
): Record<string, RelationAction | undefined> {
  const option = (action: RelationAction = 'noAction'): RelationAction | undefined =>
    action === byDefault ? undefined : action;
  return { onDelete: option(live.onDelete), onUpdate: option(live.onUpdate) };
}
