import type { DatabaseObject, ObjectCatalog } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import { LOCK_TABLE } from './galera-lock.js';

const NEAR = (column: string): string => `${column} = DATABASE() OR ${column} IN (@schemas)`;
const OBJECTS = `
  SELECT CASE TABLE_TYPE WHEN 'VIEW' THEN 'view' WHEN 'SEQUENCE' THEN 'sequence' ELSE 'table' END AS kind,
    TABLE_NAME AS name, TABLE_SCHEMA AS \`schema\`, DATABASE() AS current
  FROM information_schema.TABLES WHERE ${NEAR('TABLE_SCHEMA')}
  UNION ALL SELECT LOWER(ROUTINE_TYPE), ROUTINE_NAME, ROUTINE_SCHEMA, DATABASE()
  FROM information_schema.ROUTINES WHERE ${NEAR('ROUTINE_SCHEMA')}
  UNION ALL SELECT 'event', EVENT_NAME, EVENT_SCHEMA, DATABASE()
  FROM information_schema.EVENTS WHERE ${NEAR('EVENT_SCHEMA')}
  ORDER BY name`;

export const mysqlObjects: ObjectCatalog = {
  async list(session, schemas) {
    type Row = Omit<DatabaseObject, 'isDefault'> & { readonly current: string };
    const rows = await readCatalog<Row>(session, OBJECTS, { schemas: ['', ...schemas] });
    return rows
      .filter(({ name }) => name !== LOCK_TABLE)
      .map(({ current, ...object }) => ({ ...object, isDefault: object.schema === current }));
  },
  drop: (objects, quote) => [
    'SET foreign_key_checks = 0',
    ...objects.map(object => `DROP ${object.kind.toUpperCase()} IF EXISTS ${quote(object)}`),
    'SET foreign_key_checks = 1',
  ],
};
