import type { SchemaDialect } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import { foldAscii } from '../../../schema/drift/live-schema.js';
import { sqliteDialect } from '../sql/dialect.js';
import { FOREIGN_KEYS_OFF } from '../sql/session-sql.js';
import { judgeAffinity } from './affinity.js';
import { SqliteAlterer } from './alter.js';
import { SqliteDdl } from './ddl.js';
import { sqliteIntrospector, sqliteObjects } from './introspection.js';
import { actionTriggers } from './key-actions.js';
import { holdLockFile } from './migration-lock.js';
import { sqliteScriptGuard } from './script-guard.js';

const ddl = new SqliteDdl(sqliteDialect);

export const sqliteSchema: SchemaDialect = {
  ddl,
  alterer: new SqliteAlterer(ddl),
  introspector: sqliteIntrospector,
  drift: { engine: 'sqlite', judgeType: judgeAffinity, foldName: foldAscii, catalogKeeps: () => true },
  // A write transaction holds the whole file, so it is the lock.
  lock: { hold: holdLockFile },
  objects: sqliteObjects,
  copyTo: (session, file) => session.query('VACUUM INTO @file', { file }),
  transactionalDdl: true,
  scriptGuard: sqliteScriptGuard,
  foreignKeySwitch: {
    isRequest: sql => FOREIGN_KEYS_OFF.test(sql),
    findPointerSql: `SELECT 1 AS found FROM sqlite_master m CROSS JOIN pragma_foreign_key_list(m.name) k
      WHERE m.type = 'table' AND k."table" = @name COLLATE NOCASE`,
    async isOn(session) {
      return (
        (await readCatalog<{ foreign_keys: number }>(session, 'SELECT foreign_keys FROM pragma_foreign_keys'))[0]!
          .foreign_keys === 1
      );
    },
    async turn(session, on) {
      await session.executeScript(this.turnSql(on));
    },
    turnSql: on => `PRAGMA foreign_keys = ${on ? 'ON' : 'OFF'}`,
    standIns: session => actionTriggers(ddl, session),
    async violations(session) {
      const rows = await readCatalog<{ table: string }>(
        session,
        'SELECT DISTINCT "table" FROM pragma_foreign_key_check',
      );
      return rows.map(row => row.table);
    },
  },
};
