import type { DatabaseType } from '../../config/database-type.js';
import { schemaDialect } from '../../databases/engines.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { managedTablesOn, namespacesOf } from '../../schema/table-snapshots.js';
import { viewsOn } from '../../schema/view-snapshots.js';
import { createViewSql } from './view-sql.js';

/** A script that creates the engine's managed tables. Throws `UnsupportedError` for what the engine cannot hold. */
export function createSchemaSql(tables: readonly TableSnapshot[], type: DatabaseType): string {
  const { ddl } = schemaDialect(type);
  const managed = managedTablesOn(tables, type);
  const views = viewsOn(tables, type);
  const namespaces = namespacesOf([...managed, ...views]).map(schema => ddl.createNamespace(schema));
  return [
    ...ddl.scriptPreamble,
    ...namespaces,
    ...(ddl.createTypes?.(managed) ?? []),
    ...ddl.createTables(managed),
    ...views.map(view => createViewSql(view, view.view, type)),
  ]
    .map(sql => `${sql};\n`)
    .join('\n');
}
