// What each decorator takes. Generation runs despite type errors, so it cannot count on the compiler to say so.
import { DatabaseType } from '../../../lib/config/database-type.js';
import { didYouMean } from '../../../lib/errors/index.js';
import { ColumnType } from '../../../lib/model/column-types/column-type.js';
import { RelationAction } from '../../../lib/model/metadata/entity-definition.js';
import { MAX_NAME_BYTES } from '../../../lib/schema/key-names.js';
import { isRecord } from '../../plain-objects.js';
import { ClassReference } from '../../read/declarations.js';

/** Gives the end of a sentence about a wrong value, and nothing for a right one. */
export type Test = (value: unknown) => string | undefined;

export interface Rules {
  readonly [option: string]: Test | Rules;
}

export interface DecoratorRules {
  readonly on: 'class' | 'field' | 'both';
  readonly options: Rules;
  readonly required?: readonly string[];
}

function is(expected: string, accepts: (value: unknown) => boolean): Test {
  return value => (accepts(value) ? undefined : `must be ${expected}.`);
}

function oneOf(...allowed: readonly (string | false)[]): Test {
  const list = allowed.map(value => JSON.stringify(value)).join(', ');
  return value =>
    allowed.includes(value as string)
      ? undefined
      : `must be one of ${list}.${typeof value === 'string' ? didYouMean(value, allowed.map(String)) : ''}`;
}

function oneOrMore(test: Test): Test {
  return value => {
    if (!Array.isArray(value)) return test(value);
    return value.length === 0 ? 'must not be an empty list.' : value.map(test).find(problem => problem !== undefined);
  };
}

function wholeNumber(least: number): Test {
  return is(`a whole number from ${least}`, value => Number.isSafeInteger(value) && (value as number) >= least);
}

const anything: Test = () => undefined;
const flag = is('true or false', value => typeof value === 'boolean');
const text = is('a string with some text', value => typeof value === 'string' && /^(?!\s*$)[^\0]+$/.test(value));
const names = oneOrMore(text);
const nameList = is('a list of names', value => Array.isArray(value) && value.every(item => typeof item === 'string'));
const engine = oneOf(...Object.values(DatabaseType));
const action = oneOf(...Object.values(RelationAction));
const entityClass = is('a class, or an arrow function that returns one', value => value instanceof ClassReference);
const ENGINE_NAMES = new Intl.ListFormat('en-GB').format(Object.values(DatabaseType).map(name => `"${name}"`));
const perEngineSql = is(`SQL, or an object of SQL by ${ENGINE_NAMES}`, value =>
  isRecord(value) ? Object.entries(value).every(([key, sql]) => !engine(key) && !text(sql)) : !text(value),
);
const viewSql = is(
  `true, SQL, or an object of SQL by ${ENGINE_NAMES}`,
  value => value === true || !perEngineSql(value),
);
const STYLES = ['snake_case', 'PascalCase', 'preserve'];

const relation: Rules = {
  targetEntity: entityClass,
  mappedBy: text,
  isOwning: flag,
  eagerLoad: flag,
  lazyLoad: flag,
  cascadeDelete: flag,
  onDelete: action,
  onUpdate: action,
  index: flag,
};
const keyedRelation: Rules = { ...relation, foreignKey: names, referencedColumn: names, nullable: flag };
const joinColumn: Rules = { name: names, referencedColumn: names };

export const DECORATOR_RULES: Readonly<Record<string, DecoratorRules>> = {
  Db: {
    on: 'class',
    required: ['entities'],
    options: {
      entities: is('a list of classes', value => Array.isArray(value) && value.every(item => !entityClass(item))),
      migrationVersion: wholeNumber(1),
      name: is('letters, digits, "_" and "-", since it names files', value =>
        typeof value === 'string' ? /^[\p{L}\p{Nd}_-]+$/u.test(value) : false,
      ),
      config: anything,
      generateSql: flag,
      sqlDialect: oneOrMore(engine),
      output: text,
      naming: { tables: oneOf(...STYLES, 'plural_snake_case'), columns: oneOf(...STYLES) },
      ignore: nameList,
    },
  },
  Entity: {
    on: 'class',
    options: {
      tableName: text,
      schema: text,
      dbType: engine,
      managed: flag,
      view: viewSql,
      fillable: nameList,
      concurrency: oneOf('lastWriteWins'),
    },
  },
  PrimaryKey: { on: 'class', required: ['columns'], options: { columns: names } },
  Unique: { on: 'both', options: { columns: names, name: text } },
  Index: { on: 'both', options: { columns: names, name: text, unique: flag, where: text } },
  Check: { on: 'both', required: ['expression'], options: { expression: text, name: text } },
  ForeignKeyConstraint: {
    on: 'both',
    required: ['referencedTable'],
    options: {
      column: names,
      referencedTable: text,
      referencedColumn: names,
      onDelete: action,
      onUpdate: action,
      name: text,
    },
  },
  Id: { on: 'field', options: { generated: oneOf('increment', 'uuid', false) } },
  Column: {
    on: 'field',
    options: {
      name: text,
      type: oneOf(...Object.values(ColumnType)),
      length: wholeNumber(1),
      precision: wholeNumber(0),
      scale: wholeNumber(0),
      nullable: flag,
      default: anything,
      defaultSql: perEngineSql,
      autoIncrement: flag,
      storedAs: oneOf('unixSeconds', 'unixMilliseconds', 'sqlText', 'isoText'),
      unsigned: flag,
      nativeEnum: text,
      codec: value => (perEngineSql(value) ? `has a "sqlType" that ${perEngineSql(value)}` : undefined),
    },
  },
  RenamedFrom: { on: 'both', required: ['name'], options: { name: text } },
  CreatedAt: { on: 'field', options: {} },
  UpdatedAt: { on: 'field', options: {} },
  DeletedAt: { on: 'field', options: {} },
  Hidden: { on: 'field', options: {} },
  Guarded: { on: 'field', options: {} },
  Version: { on: 'field', options: {} },
  Embedded: { on: 'field', options: { prefix: is('a string', value => typeof value === 'string') } },
  ManyToOne: { on: 'field', options: keyedRelation },
  OneToMany: { on: 'field', options: keyedRelation },
  OneToOne: { on: 'field', options: { ...keyedRelation, unique: flag } },
  ManyToMany: {
    on: 'field',
    options: {
      ...relation,
      joinTable: { name: text, joinColumn, inverseJoinColumn: joinColumn },
      through: entityClass,
    },
  },
};

/** Why some engine would refuse a name, as the end of a sentence about it. */
export function nameProblem(name: string): string | undefined {
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `is longer than ${MAX_NAME_BYTES} bytes`;
  const isRefused = /^$|\s$|[\0\u{10000}-\u{10ffff}]/u.test(name) || !name.isWellFormed();
  return isRefused ? 'is empty, ends in a space, or holds a character that some engine refuses' : undefined;
}
