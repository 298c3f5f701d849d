import { join } from 'node:path';
import type { CheckedColumn, CheckedEntity, CheckedRoot } from '../check/model/checked-model.js';
import { camelCase, kebabCase } from '../naming.js';
import { type FieldDeclaration, mayBeAbsent } from '../read/declarations.js';
import { Imports, RUNTIME } from './import-list.js';
import { quote } from './source.js';

/** What each entity's file exports, after the entity's name. None ends in another, so two entities never clash. */
const SUFFIXES = [
  'Key',
  'Unique',
  'Fields',
  'Create',
  'Insert',
  'Update',
  'Ref',
  'Types',
  'Repository',
  'Schema',
] as const;
type Suffix = (typeof SUFFIXES)[number];

const JS_TYPES = {
  string: 'string',
  number: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  Date: 'Date',
  bytes: 'Uint8Array',
  json: 'unknown',
};

export function entityFile(folder: string, entity: CheckedEntity): string {
  return join(folder, 'entities', `${kebabCase(entity.name)}.ts`);
}

export function schemaFile(folder: string): string {
  return join(folder, 'schema.ts');
}

/** `userEntity`, `userTable`, `userRepository`. */
export function variableFor(entity: CheckedEntity, suffix: 'Entity' | 'Table' | 'Repository'): string {
  return camelCase(entity.name) + suffix;
}

/** Gives the names that one entity's file uses, importing them as they are asked for. */
export class EntityScope {
  readonly imports: Imports;

  constructor(
    readonly entity: CheckedEntity,
    readonly root: CheckedRoot,
    readonly folder: string,
  ) {
    const declared = SUFFIXES.map(suffix => entity.name + suffix);
    const names = [...declared, variableFor(entity, 'Entity')];
    this.imports = new Imports(entityFile(folder, entity), root.declaration.importExtension, names);
  }

  /** An entity's own class. It is only ever a type, since it may share its file with the root. */
  classOf(entity = this.entity): string {
    const { file, name } = entity.declaration.exported!;
    return this.imports.type(file, name, entity.name);
  }

  generated(suffix: Suffix, entity = this.entity): string {
    const name = entity.name + suffix;
    return entity === this.entity ? name : this.imports.type(entityFile(this.folder, entity), name);
  }

  runtime(name: string): string {
    return this.imports.type(RUNTIME, name);
  }

  /** `User['address']['city']`, which works for a private field too. */
  fieldType(path: readonly FieldDeclaration[], entity = this.entity): string {
    return path.reduce((owner, field, index) => {
      const parent = path[index - 1]?.type;
      return `${parent && mayBeAbsent(parent) ? `NonNullable<${owner}>` : owner}[${quote(field.name)}]`;
    }, this.classOf(entity));
  }

  /** A column's value, with `| null` where the column takes NULL and the field's type does not say so. */
  columnType({ path, js, nullable }: CheckedColumn, entity = this.entity): string {
    const type = path.length === 0 ? JS_TYPES[js] : this.fieldType(path, entity);
    return nullable && !path.at(-1)?.type.allowsNull ? `${type} | null` : type;
  }

  /** A column's value where it identifies a row. */
  keyType(column: CheckedColumn, entity = this.entity): string {
    const field = column.path.at(-1);
    if (!field) return JS_TYPES[column.js];
    const type = this.fieldType(column.path, entity);
    return mayBeAbsent(field.type) ? `NonNullable<${type}>` : type;
  }
}
