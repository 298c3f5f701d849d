// The checked model: what `check/` builds and `emit/` prints.
import type { DatabaseType } from '../../../lib/config/database-type.js';
import type { DbOptions } from '../../../lib/decorators/root.js';
import type { JsType, PerEngineSql, StorageType } from '../../../lib/model/column-types/column-type.js';
import type {
  ColumnDefinition,
  RelationAction,
  RelationDefinition,
  TableName,
} from '../../../lib/model/metadata/entity-definition.js';
import type { ColumnDefault, TableSnapshot } from '../../../lib/schema/snapshot.js';
import type { Diagnostics, Location } from '../../diagnostic.js';
import type { ExportedName, FieldDeclaration, ObjectDeclaration, RootDeclaration } from '../../read/declarations.js';

export interface CheckContext {
  readonly diagnostics: Diagnostics;
  readonly naming: Required<NonNullable<DbOptions['naming']>>;
}

export interface CheckedColumn {
  readonly name: string;
  readonly at: Location;
  /** `User.email`, for messages. */
  readonly label: string;
  /** The fields from the entity down to the value. It is empty for a foreign key with no field. */
  readonly path: readonly FieldDeclaration[];
  storage: StorageType;
  js: JsType;
  /** The field gives its own type or size, so being in a key does not change it. */
  readonly isExplicit: boolean;
  nullable: boolean;
  generated?: ColumnDefinition['generated'];
  default?: ColumnDefault | undefined;
  readonly role?: ColumnDefinition['role'];
  readonly hasCodec: boolean;
  /** The column has a mistake that was reported. It stays in the model, so that options can still name it. */
  readonly isBroken?: boolean;
}

export interface CheckedEmbedded {
  readonly path: readonly FieldDeclaration[];
  readonly declaration: ObjectDeclaration;
  readonly absent: 'null' | 'undefined' | undefined;
  /** Where to import the class from, when the value is read as an instance. */
  readonly instanceOf: ExportedName | undefined;
}

export interface CheckedForeignKey {
  readonly at: Location;
  name?: string | undefined;
  readonly columns: readonly CheckedColumn[];
  /** A table outside the model has only names. */
  readonly target:
    | { readonly table: CheckedTable; readonly columns: readonly CheckedColumn[] }
    | { readonly external: TableName; readonly columns: readonly string[] };
  onDelete?: RelationAction | undefined;
  onUpdate?: RelationAction | undefined;
  /** A relation over the key said `index: false`. */
  isUnindexed?: boolean;
}

export interface CheckedIndex {
  readonly kind: 'unique' | 'index';
  readonly at: Location;
  readonly name?: string | undefined;
  readonly columns: readonly CheckedColumn[];
  readonly unique: boolean;
  readonly where?: string | undefined;
}

/** An entity's table, or a junction that no entity maps. */
export interface CheckedTable {
  /** The entity's name, or the relation's label. */
  readonly name: string;
  readonly at: Location;
  readonly table: TableName;
  readonly dbType: DatabaseType | undefined;
  readonly managed: boolean;
  /** The SQL of a database view, or `true` for one whose SQL the model does not know. */
  readonly view?: PerEngineSql | true | undefined;
  readonly columns: CheckedColumn[];
  primaryKey: readonly CheckedColumn[];
  readonly foreignKeys: CheckedForeignKey[];
  readonly indexes: CheckedIndex[];
  readonly checks: { readonly at: Location; readonly name?: string | undefined; readonly expression: string }[];
}

export interface CheckedEntity extends CheckedTable {
  readonly declaration: ObjectDeclaration;
  readonly embedded: CheckedEmbedded[];
  readonly relationFields: FieldDeclaration[];
  readonly relations: CheckedRelation[];
}

export interface CheckedJunction {
  readonly table: CheckedTable;
  readonly through: CheckedEntity | undefined;
  readonly localColumns: readonly CheckedColumn[];
  readonly targetColumns: readonly CheckedColumn[];
}

export interface CheckedRelation {
  readonly field: FieldDeclaration;
  readonly kind: RelationDefinition['kind'];
  readonly target: CheckedEntity;
  readonly owning: boolean;
  readonly localColumns: readonly CheckedColumn[];
  readonly targetColumns: readonly CheckedColumn[];
  readonly foreignKey?: CheckedForeignKey | undefined;
  readonly junction?: CheckedJunction | undefined;
  readonly eager: boolean;
  inverse?: string | undefined;
}

export interface CheckedRoot {
  readonly declaration: RootDeclaration;
  /** Names the snapshots and the SQL files. */
  readonly name: string;
  readonly version: number;
  readonly outputFolder: string;
  readonly schemaFolder: string;
  readonly ignore: readonly string[];
  /** The engines to write SQL for. `required` is false when the root named none, so that all are tried. */
  readonly sql: { readonly engines: readonly DatabaseType[]; readonly required: boolean };
  readonly entities: readonly CheckedEntity[];
  /** The tables of `entities`, in their order, and then the junction tables. */
  readonly tables: readonly TableSnapshot[];
}

export function emptyTable(): Pick<CheckedTable, 'columns' | 'primaryKey' | 'foreignKeys' | 'indexes' | 'checks'> {
  return { columns: [], primaryKey: [], foreignKeys: [], indexes: [], checks: [] };
}

/** The property, dotted inside an embedded value. */
export function fieldPath({ path }: Pick<CheckedColumn, 'path'>): string {
  return path.map(field => field.name).join('.');
}

export interface MappedField {
  readonly field: FieldDeclaration;
  /** The field's column, or all the columns inside an embedded value. */
  readonly columns: readonly CheckedColumn[];
  readonly embedded: CheckedEmbedded | undefined;
}

/** The fields with columns of the entity, or of the embedded value at `path`. */
export function fieldsAt(entity: CheckedEntity, path: readonly FieldDeclaration[] = []): MappedField[] {
  const inside = entity.columns.filter(column => path.every((field, depth) => column.path[depth] === field));
  const fields = new Set(inside.flatMap(column => column.path[path.length] ?? []));
  return [...fields].map(field => ({
    field,
    columns: inside.filter(column => column.path[path.length] === field),
    embedded: entity.embedded.find(value => value.path.at(-1) === field),
  }));
}

export function namesOf(columns: readonly CheckedColumn[]): string[] {
  return columns.map(column => column.name);
}

export function isSameSet<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every(item => b.includes(item));
}
