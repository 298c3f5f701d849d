import type { ObjectCatalog } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';

// The shadow tables of a virtual table go with it.
const OBJECTS = String.raw`
  SELECT CASE type WHEN 'view' THEN 'view' ELSE 'table' END AS kind, name FROM pragma_table_list
  WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name`;

export const sqliteObjects: ObjectCatalog = {
  async list(session) {
    const rows = await readCatalog<{ kind: string; name: string }>(session, OBJECTS);
    return rows.map(row => ({ ...row, schema: undefined, isDefault: true }));
  },
  drop: (objects, quote) => objects.map(object => `DROP ${object.kind.toUpperCase()} IF EXISTS ${quote(object)}`),
};
