import type { ClusterAwareLock, SchemaDialect } from '../../../dialect/schema-dialect.js';
import { judgeStrictType } from '../../../schema/drift/type-drift.js';
import { mysqlDialect } from '../sql/dialect.js';
import { MysqlAlterer } from './alter.js';
import { MysqlDdl } from './ddl.js';
import { galeraLock } from './galera-lock.js';
import { mysqlIntrospector } from './introspection.js';
import { namedLock } from './migration-lock.js';
import { mysqlObjects } from './objects.js';
import { mysqlTableLocks } from './table-locks.js';

const ddl = new MysqlDdl(mysqlDialect);
const lock: ClusterAwareLock = { ...namedLock, inCluster: galeraLock };

export const mysqlSchema: SchemaDialect = {
  ddl,
  alterer: new MysqlAlterer(ddl),
  introspector: mysqlIntrospector,
  drift: {
    engine: 'mysql',
    hasEnumTypes: true,
    judgeType: (declared, live) => judgeStrictType(declared.array ? { type: 'json' } : declared, live),
    foldName: name => name.toLowerCase(),
    // Both catalogs can turn an emoji into `?`, and MySQL's gives an expression in the character set that wrote it.
    catalogKeeps: text => /^[ -~]*$/.test(text),
  },
  lock,
  tableLocks: mysqlTableLocks,
  objects: mysqlObjects,
  transactionalDdl: false,
  needsDelimiter: true,
  findNamespaceSql: 'SELECT 1 AS found FROM information_schema.SCHEMATA WHERE SCHEMA_NAME = @schema',
};
