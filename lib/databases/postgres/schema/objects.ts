import type { DatabaseObject, ObjectCatalog } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';

// What belongs to an extension or to another object, as a column's sequence does, goes with its owner.
const OBJECTS = `
  SELECT o.kind, o.name::text, n.nspname::text AS schema, n.nspname = current_schema() AS "isDefault", o.signature
  FROM (
    SELECT tableoid AS class, oid, relnamespace AS namespace, relname AS name, NULL AS signature,
      CASE relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' WHEN 'S' THEN 'sequence'
        WHEN 'f' THEN 'foreign table' ELSE 'table' END AS kind
    FROM pg_catalog.pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'S', 'f') AND NOT relispartition
    UNION ALL SELECT tableoid, oid, pronamespace, proname, '(' || oidvectortypes(proargtypes) || ')', 'routine'
    FROM pg_catalog.pg_proc
    UNION ALL SELECT tableoid, oid, typnamespace, typname, NULL, 'type'
    FROM pg_catalog.pg_type WHERE typtype IN ('c', 'd', 'e', 'r')
  ) o JOIN pg_catalog.pg_namespace n ON n.oid = o.namespace
  WHERE (n.nspname = current_schema() OR n.nspname::text IN (@schemas)) AND NOT EXISTS (
    SELECT FROM pg_catalog.pg_depend d
    WHERE d.classid = o.class AND d.objid = o.oid AND d.objsubid = 0
      AND (d.deptype IN ('e', 'i') OR (d.deptype = 'a' AND o.kind = 'sequence')))
  ORDER BY o.name`;

/** What is most often built on another kind comes before it. */
const ORDER = ['view', 'materialized view', 'foreign table', 'table', 'routine', 'sequence', 'type'];

export const postgresObjects: ObjectCatalog = {
  async list(session, schemas) {
    const rows = await readCatalog<DatabaseObject>(session, OBJECTS, { schemas: ['', ...schemas] });
    return rows.map(row => ({ ...row, signature: row.signature ?? undefined }));
  },
  // CASCADE would take what was not listed. Tables and views go in one statement for each kind, which copes with cycles.
  drop: (objects, quote) =>
    ORDER.flatMap(kind => {
      const names = objects.filter(object => object.kind === kind).map(it => quote(it) + (it.signature ?? ''));
      const lists = /table|view/.test(kind) && names.length > 0 ? [names.join(', ')] : names;
      return lists.map(list => `DROP ${kind.toUpperCase()} IF EXISTS ${list}`);
    }),
};
