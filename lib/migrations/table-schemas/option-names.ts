// The option names of a hand-written table and its columns and keys. A misspelt `nullable` would build another table.
import { knownOptions, MigrationError } from '../../errors/index.js';
import type { DatabaseSchemaOptions } from './schema-options.js';

export const COLUMN_OPTIONS = [
  'type',
  'nullable',
  'unique',
  'defaultValue',
  'defaultSql',
  'length',
  'precision',
  'scale',
  'array',
  'values',
  'unsigned',
  'nativeEnum',
  'nativeType',
] as const;
export const INDEX_OPTIONS = ['name', 'columns', 'unique', 'where'] as const;
export const FOREIGN_KEY_OPTIONS = ['name', 'onDelete', 'onUpdate'] as const;
const REFERENCE_OPTIONS = ['column', 'referencedTable', 'referencedSchema', 'referencedColumn'] as const;
const TABLE_OPTIONS = [
  'tableName',
  'schema',
  'columns',
  'primaryKeyColumns',
  'foreignKeys',
  'indexes',
  'uniqueConstraints',
  'checkConstraints',
] as const;

export function checkOptionNames(table: DatabaseSchemaOptions, label: string): void {
  const checkEach = <Part>(
    parts: readonly Part[] | undefined,
    names: readonly (keyof Part & string)[],
    kind: string,
  ): void => {
    if (!Array.isArray(parts)) return;
    for (const part of parts as readonly Part[]) knownOptions(part, names, `${label}: ${kind}`, MigrationError);
  };
  knownOptions(table, TABLE_OPTIONS, label, MigrationError);
  checkEach(table.columns, ['name', 'primaryKey', 'autoIncrement', ...COLUMN_OPTIONS], 'a column');
  checkEach(table.foreignKeys, [...REFERENCE_OPTIONS, ...FOREIGN_KEY_OPTIONS], 'a foreign key');
  checkEach(table.indexes, INDEX_OPTIONS, 'an index');
  checkEach(table.uniqueConstraints, ['name', 'columns'], 'a unique constraint');
  checkEach(table.checkConstraints, ['name', 'expression'], 'a check');
}
