import type { SchemaDialect } from '../../../dialect/schema-dialect.js';
import { judgeStrictType } from '../../../schema/drift/type-drift.js';
import { postgresDialect } from '../sql/dialect.js';
import { PostgresAlterer } from './alter.js';
import { PostgresDdl } from './ddl.js';
import { postgresIntrospector } from './introspection.js';
import { postgresLock } from './migration-lock.js';
import { postgresObjects } from './objects.js';
import { postgresTableLocks } from './table-locks.js';

const ddl = new PostgresDdl(postgresDialect);

export const postgresSchema: SchemaDialect = {
  ddl,
  alterer: new PostgresAlterer(ddl),
  introspector: postgresIntrospector,
  drift: {
    engine: 'postgresql',
    hasEnumTypes: true,
    judgeType: judgeStrictType,
    foldName: name => name,
    catalogKeeps: () => true,
  },
  lock: postgresLock,
  tableLocks: postgresTableLocks,
  renamesInPlace: true,
  objects: postgresObjects,
  transactionalDdl: true,
  findNamespaceSql: 'SELECT 1 AS found FROM pg_catalog.pg_namespace WHERE nspname::text = @schema',
};
