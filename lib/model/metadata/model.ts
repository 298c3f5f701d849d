// The model at run time: the entities of one root, with their columns and relations.
import { didYouMean, ModelError, QueryError, quoteName, ValidationError } from '../../errors/index.js';
import { createDecoder } from '../column-types/decode.js';
import { createEncoder, createOperandEncoder, type Encoder, mayRespell } from '../column-types/encode.js';
import { checkReplacements, type CodecReplacements, replaceCodec } from '../decorator-registry/codec-replacements.js';
import { type FieldMark, findCodec, markedFields, type UnknownCodec } from '../decorator-registry/field-registry.js';
import { memoize } from '../helpers/lists-and-maps.js';
import { isWithin, pathsBelow } from '../helpers/property-paths.js';
import { type Concealer, concealer, concealingClass, concealOnAssignment } from '../protected-fields/hidden-fields.js';
import { hideInJson } from '../protected-fields/hidden-json.js';
import { columnId } from './column-info.js';
import type {
  ColumnDefinition,
  Decoder,
  EmbeddedDefinition,
  EntityClass,
  EntityDefinition,
  JunctionDefinition,
  RelationDefinition,
  Row,
  TableName,
} from './entity-definition.js';

export const REGENERATE = 'The generated code is out of date: run "tenon generate" and compile again.';

export interface Column extends ColumnDefinition {
  /** The position in the entity's `columns`, in its rows and in its `values`. */
  readonly index: number;
  /** `User.email`, for messages. */
  readonly label: string;
  readonly columnId: string;
  readonly codec: UnknownCodec | undefined;
  /** Its field, or an embedded value around it, is `@Hidden`. */
  readonly hidden: boolean;
  readonly isKey: boolean;
  /** What is stored may differ from what was given, as `'1.50'` does from `'1.5'`. */
  readonly mayRespell: boolean;
  readonly decode: Decoder;
  /** Checks a value that is to be stored, and makes it ready to bind. */
  readonly encode: Encoder;
  /** Encodes a value that the column is only compared with, so it need not fit the column's size. */
  readonly encodeOperand: Encoder;
  /** Turns what a driver gave into a value to bind. It skips the codec, whose round trip may change the value. */
  readonly rebind: Encoder;
}

export interface Relation extends Pick<RelationDefinition, 'name' | 'kind' | 'owning' | 'eager' | 'onDelete'> {
  readonly source: EntityModel;
  readonly target: EntityModel;
  readonly many: boolean;
  readonly localColumns: readonly Column[];
  readonly targetColumns: readonly Column[];
  readonly junction: JunctionDefinition | undefined;
  /** The entity that maps the junction. */
  readonly through: EntityModel | undefined;
  readonly inverse: Relation | undefined;
}

/** With the same keys in the same order, all columns share one hidden class, which keeps loops over rows quick. */
const BLANK_COLUMN: Readonly<Record<keyof ColumnDefinition, undefined>> = {
  name: undefined,
  type: undefined,
  js: undefined,
  field: undefined,
  length: undefined,
  precision: undefined,
  scale: undefined,
  array: undefined,
  values: undefined,
  nativeType: undefined,
  unsigned: undefined,
  nativeEnum: undefined,
  storedAs: undefined,
  nullable: undefined,
  optional: undefined,
  requiredInValue: undefined,
  generated: undefined,
  hasDefault: undefined,
  role: undefined,
  hasInitializer: undefined,
  hasCodec: undefined,
};

/** One entity: its class, its columns, and its relations to the other entities of its root. */
export class EntityModel {
  readonly name: string;
  readonly table: TableName;
  readonly columns: readonly Column[];
  readonly primaryKey: readonly Column[];
  readonly uniqueKeys: readonly (readonly Column[])[];
  readonly embedded: readonly EmbeddedDefinition[];
  readonly relations = new Map<string, Relation>();
  /** The dotted paths of the `@Hidden` and of the `@Guarded` fields. */
  readonly hidden: readonly string[];
  readonly guarded: readonly string[];
  /** Makes the hidden fields of an entity and its embedded values non-enumerable. Absent if it has none. */
  readonly conceal: Concealer | undefined;
  /** Builds an entity from a row that starts with `columns`. */
  readonly read: (row: Row) => object;
  /** The field values in the order of `columns`. It also takes a plain object with the entity's fields. */
  readonly values: (entity: object) => unknown[];
  readonly #byField = new Map<string, Column>();
  readonly #byName = new Map<string, Column>();
  readonly #byRole: Partial<Record<NonNullable<Column['role']>, Column>> = {};

  constructor(
    readonly definition: EntityDefinition,
    readonly type: EntityClass,
    readonly model: Model,
  ) {
    this.name = definition.name;
    this.table = definition.table;
    this.embedded = definition.embedded ?? [];
    this.hidden = this.#marked('Hidden');
    this.guarded = this.#marked('Guarded');
    this.conceal = this.hidden.length > 0 ? concealer(this.hidden) : undefined;
    hideInClass(type, this.hidden);
    this.embedded = this.embedded.map(value => hideInEmbedded(value, pathsBelow(this.hidden, value.field)));
    this.columns = definition.columns.map((column, index) => this.#addColumn(column, index));
    this.primaryKey = this.columnsNamed(definition.primaryKey);
    this.uniqueKeys = (definition.uniqueKeys ?? []).map(names => this.columnsNamed(names));
    this.read = concealing(definition.reader(type, ...this.columns.map(column => column.decode)), this.conceal);
    this.values = definition.values as (entity: object) => unknown[];
    entityNames.set(type.prototype, this.name);
  }

  /** The column with this property name or, failing that, this column name. */
  findColumn(name: string): Column | undefined {
    return this.#byField.get(name) ?? this.#byName.get(name);
  }

  /** Like `findColumn`, but an unknown name is an error that offers the nearest one. */
  column(name: string): Column {
    const column = this.findColumn(name);
    if (column) return column;
    const names = [...this.#byField.keys(), ...this.relations.keys(), ...this.#byName.keys()];
    throw new QueryError(
      this.relations.has(name)
        ? `${this.name}.${name} is a relation, and a column is needed here.`
        : `${this.name} has no field ${quoteName(name)}.${didYouMean(name, names)}`,
    );
  }

  relation(name: string): Relation {
    const relation = this.relations.get(name);
    if (relation) return relation;
    throw new QueryError(`${this.name} has no relation ${quoteName(name)}.${didYouMean(name, this.relations.keys())}`);
  }

  /** Refuses a write to a database view, which some engines would pass on to its table. */
  checkWritable(): void {
    if (this.definition.isView)
      throw new QueryError(`${this.name} is a database view, which is read-only. Write to the entities that it reads.`);
  }

  columnWithRole(role: NonNullable<Column['role']>): Column | undefined {
    // Each row of a write asks for these two, and a computed name is a slow lookup.
    const byRole = this.#byRole;
    return role === 'version' ? byRole.version : role === 'deletedAt' ? byRole.deletedAt : byRole[role];
  }

  /** The columns with these names. Unlike in `column`, a column name wins over a property name. */
  columnsNamed(names: readonly string[]): Column[] {
    return names.map(name => this.#byName.get(name) ?? this.column(name));
  }

  #addColumn(definition: ColumnDefinition, index: number): Column {
    const label = `${this.name}.${definition.field ?? definition.name}`;
    const codec = definition.hasCodec ? this.#codecOf(definition.field ?? '', label) : undefined;
    const hidden = isWithin(definition.field ?? '', this.hidden);
    const isKey = keyColumnNames(this.definition).includes(definition.name);
    const id = columnId(this.table, definition.name);
    const described = { index, label, columnId: id, codec, hidden, isKey, ...BLANK_COLUMN, ...definition };
    const stored = { ...described, codec: undefined };
    const [decodeStored, encodeStored] = [createDecoder(stored), createOperandEncoder(stored)];
    const column: Column = {
      rebind: wire => encodeStored(decodeStored(wire) ?? null),
      mayRespell: mayRespell(described),
      decode: createDecoder(described),
      encode: createEncoder(described),
      encodeOperand: createOperandEncoder(described),
      ...described,
    };
    if (column.field !== undefined) this.#byField.set(column.field, column);
    this.#byName.set(column.name, column);
    if (column.role) this.#byRole[column.role] ??= column;
    return column;
  }

  #marked(mark: FieldMark): string[] {
    const inner = this.embedded.flatMap(({ field, type }) =>
      type ? markedFields(type(), mark).map(name => `${field}.${name}`) : [],
    );
    return [...new Set([...markedFields(this.type, mark), ...inner])];
  }

  #codecOf(field: string, label: string): UnknownCodec {
    const dot = field.lastIndexOf('.');
    const owner = dot < 0 ? this.type : this.embedded.find(value => value.field === field.slice(0, dot))?.type?.();
    const codec = owner && findCodec(owner, field.slice(dot + 1));
    if (!codec) throw new ModelError(`${label} has no codec at run time. ${REGENERATE}`);
    return replaceCodec(label, codec, this.model.codecs.get(label));
  }
}

/** The columns by which rows are found, or point at each other. */
function keyColumnNames({ primaryKey, uniqueKeys = [], relations = [], constraints = [] }: EntityDefinition): string[] {
  const foreignKeys = [
    ...relations.map(({ localColumns }) => localColumns),
    ...constraints.map(({ columns }) => columns),
  ];
  return [primaryKey, ...uniqueKeys, ...foreignKeys].flat();
}

function hideInClass({ prototype }: EntityClass, paths: readonly string[]): void {
  hideInJson(prototype, paths);
  concealOnAssignment(prototype, paths);
}

/** An embedded class has no decorator of its own that could conceal what its constructor defines. */
function hideInEmbedded(value: EmbeddedDefinition, paths: readonly string[]): EmbeddedDefinition {
  if (!value.type || paths.length === 0) return value;
  hideInClass(value.type(), paths);
  const type = concealingClass(value.type(), paths);
  return { ...value, type: () => type };
}

function concealing(read: (row: Row) => object, conceal: Concealer | undefined): (row: Row) => object {
  return conceal ? row => conceal(read(row)) : read;
}

/** The entities of one root. */
export class Model {
  readonly entities: readonly EntityModel[];
  readonly codecs: ReadonlyMap<string, UnknownCodec>;
  readonly #byName: ReadonlyMap<string, EntityModel>;
  /** `@Entity` may put a proxy in a class's place, and the two share only their prototype. */
  readonly #byPrototype: ReadonlyMap<unknown, EntityModel>;

  /** `classes` are in the order of `definitions`. */
  constructor(
    definitions: readonly EntityDefinition[],
    classes: readonly EntityClass[],
    codecs: CodecReplacements = {},
  ) {
    this.codecs = checkReplacements(codecs, definitions);
    const entities = definitions.map((definition, index) => new EntityModel(definition, classes[index]!, this));
    this.entities = entities;
    this.#byName = new Map(entities.map(entity => [entity.name, entity]));
    this.#byPrototype = new Map(entities.map(entity => [entity.type.prototype, entity]));
    for (const entity of entities) {
      for (const relation of entity.definition.relations ?? []) {
        entity.relations.set(relation.name, this.#resolveRelation(entity, relation));
      }
    }
  }

  named(name: string): EntityModel {
    const entity = this.#byName.get(name);
    if (!entity) throw new ModelError(`The model has no entity ${quoteName(name)}. ${REGENERATE}`);
    return entity;
  }

  /** The entity that this class is, or extends. */
  ofClass(type: unknown): EntityModel {
    for (let current = type; typeof current === 'function'; current = Object.getPrototypeOf(current)) {
      const entity = this.#byPrototype.get(current.prototype);
      if (entity) return entity;
    }
    const name = typeof type === 'function' ? type.name : 'This value';
    throw new ModelError(`${name} is not an entity of this root. Add its class to "entities" in @Db.`);
  }

  #resolveRelation(source: EntityModel, definition: RelationDefinition): Relation {
    const target = this.named(definition.target);
    const { junction, inverse } = definition;
    return {
      ...definition,
      source,
      target,
      many: definition.kind === 'oneToMany' || definition.kind === 'manyToMany',
      localColumns: source.columnsNamed(definition.localColumns),
      targetColumns: target.columnsNamed(definition.targetColumns),
      junction,
      through: junction?.entity === undefined ? undefined : this.named(junction.entity),
      get inverse(): Relation | undefined {
        return inverse === undefined ? undefined : target.relations.get(inverse);
      },
    };
  }
}

/** Caches `build` for each entity. The last result needs no lookup, since row after row asks for the same one. */
export function perEntity<T extends object>(build: (entity: EntityModel) => T): (entity: EntityModel) => T {
  const lookUp = memoize(build);
  let lastEntity: EntityModel | undefined;
  let last: T | undefined;
  return entity => {
    if (entity === lastEntity) return last!;
    last = lookUp(entity);
    lastEntity = entity;
    return last;
  };
}

/** The entities of every root, by their prototype. */
const entityNames = new WeakMap<object, string>();

/** Refuses an instance of another entity, even of a subclass, since its `id` means a row of another table. */
export function refuseOtherEntity(entity: EntityModel, value: object, label = entity.name): void {
  const own = entity.type.prototype;
  let prototype = Object.getPrototypeOf(value) as object | null;
  while (prototype !== own && prototype !== null && prototype !== Object.prototype) {
    const name = entityNames.get(prototype);
    if (name !== undefined) {
      throw new ValidationError(
        `${label} cannot be an instance of ${name}, which is another entity. Give one of ${entity.name}, or a plain object.`,
      );
    }
    prototype = Object.getPrototypeOf(prototype) as object | null;
  }
}
