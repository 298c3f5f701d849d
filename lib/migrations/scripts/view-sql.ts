// Creates and drops the database views of a model.
import type { DatabaseType } from '../../config/database-type.js';
import { DIALECTS, schemaDialect } from '../../databases/engines.js';
import { MigrationError, UnsupportedError } from '../../errors/index.js';
import type { PerEngineSql } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { sqlFor, tableLabel } from '../../schema/table-snapshots.js';
import { replaceTableMarks } from '../../schema/view-snapshots.js';
import { codeOf } from '../../sql/lexer.js';

export function createViewSql(name: TableName, perEngine: PerEngineSql, type: DatabaseType): string {
  const [sql, dialect] = [sqlFor(perEngine, type), DIALECTS[type]];
  const subject = `view ${tableLabel(name)}`;
  if (typeof sql !== 'string')
    throw new UnsupportedError(dialect.name, `the ${subject}`, `Give it SQL for "${type}", or a dbType.`);
  const { ddl } = schemaDialect(type);
  const query = replaceTableMarks(sql, table => ddl.table(table))
    .trim()
    .replace(/[\s;]+$/, '');
  if (codeOf(query, dialect.syntax).includes(';'))
    throw new MigrationError(`The SQL of the ${subject} must be one SELECT, with no semicolon inside.`);
  // A comment at its end would swallow the semicolon of a script.
  const ending = /(--|#).*$/.test(query) ? '\n' : '';
  return `CREATE VIEW ${ddl.table(name)} AS ${query}${ending}`;
}

export function dropViewSql(name: TableName, type: DatabaseType): string {
  return `DROP VIEW IF EXISTS ${schemaDialect(type).ddl.table(name)}`;
}
