// The server can add a label to an enum type, but takes none away, and lets nothing use a new one before it commits.
// For both, the type is replaced by a new one of the same name.
import type { ColumnChange, EnumLog, EnumTypes } from '../../../dialect/schema-alter.js';
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';
import { MigrationError } from '../../../errors/index.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import type { ColumnSnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { OWN_TYPE_MARK, type PostgresDdl } from './ddl.js';

const LABELS = `
  SELECT typtype = 'e' AS "isEnum",
    (SELECT json_agg(enumlabel ORDER BY enumsortorder)::text FROM pg_catalog.pg_enum WHERE enumtypid = t.oid) AS labels
  FROM pg_catalog.pg_type t WHERE oid = to_regtype(@type)`;

// This block replaces an enum type. It reads the catalog when it runs, so that it serves in a script too. The definitions are read before the rename,
// and so name the new type when they run. A default that is no longer a label waits as text for its column's own step.
const replacement = (type: string, labels: string): string => `
DECLARE
  old regtype := ${type};
  labels text[] := ARRAY[${labels}];
  types oid[] := (SELECT ARRAY[oid, typarray] FROM pg_type WHERE oid = old);
  step text;
BEGIN
  FOR step IN WITH used AS (
    SELECT attrelid::regclass AS tab, attnum, attname, format_type(atttypid, NULL) AS type, pg_get_expr(adbin, adrelid) AS fallback
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE atttypid = ANY(types) AND relkind IN ('r', 'p') AND attinhcount = 0
  ), dependent AS (SELECT objid FROM pg_depend WHERE refobjid = ANY(types)
  ), rules AS (
    SELECT conrelid::regclass AS tab, conname, pg_get_constraintdef(oid) AS definition FROM pg_constraint
    WHERE conrelid <> 0 AND coninhcount = 0 AND (oid IN (TABLE dependent)
      OR contype = 'f' AND EXISTS (SELECT FROM used WHERE tab = conrelid AND attnum = ANY(conkey)))
  ), indexes AS (SELECT oid FROM pg_class WHERE oid IN (TABLE dependent) AND relkind IN ('i', 'I') AND NOT relispartition
  ), steps (phase, sql) AS (
    SELECT 1, format('ALTER TABLE %s DROP CONSTRAINT %I', tab, conname) FROM rules
    UNION ALL SELECT 1, format('DROP INDEX %s', oid::regclass) FROM indexes
    UNION ALL SELECT 1, format('ALTER TABLE %s ALTER %I DROP DEFAULT', tab, attname) FROM used
    UNION ALL SELECT 2, format('ALTER TYPE %s RENAME TO _tenon_old', old)
    UNION ALL SELECT 3, format('CREATE TYPE %s AS ENUM (%s)', old, string_agg(quote_literal(label), ', ')) FROM unnest(labels) label
    UNION ALL SELECT 4, format('COMMENT ON TYPE %s IS %L', old, obj_description(old, 'pg_type'))
    UNION ALL SELECT 4, format('ALTER TABLE %s ', tab)
      || string_agg(format('ALTER %1$I TYPE %2$s USING %1$I::text::%2$s', attname, type), ', ') FROM used GROUP BY tab
    UNION ALL SELECT 5, format('ALTER TABLE %s ALTER %I SET DEFAULT %s', tab, attname, CASE WHEN EXISTS (
      SELECT FROM pg_enum WHERE enumtypid = old AND enumlabel <> ALL(labels) AND fallback = format('%L::%s', enumlabel, old)
    ) THEN replace(fallback, '::' || old, '::text::' || old) ELSE fallback END) FROM used WHERE fallback IS NOT NULL
    UNION ALL SELECT 5, replace(pg_get_indexdef(oid), ' ON ONLY ', ' ON ') FROM indexes
    UNION ALL SELECT 6, format('ALTER TABLE %s ADD CONSTRAINT %I %s', tab, conname, definition) FROM rules
  ) SELECT sql FROM steps ORDER BY phase LOOP
    EXECUTE step;
  END LOOP;
  EXECUTE format('DROP TYPE %s', old);
END`;

function block(code: string): string {
  let tag = '$tenon$';
  while (code.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `DO ${tag} ${code.trim()} ${tag}`;
}

/** A column's enum type, spelled as DDL would if the catalog's spelling has no quotes. */
function typeOf({ nativeType }: LiveColumn): string {
  const type = nativeType.replace(/\[\]$/, '');
  return type.includes('"') ? type : type.replace(/[^.]+/g, '"$&"');
}

export class PostgresEnumTypes implements EnumTypes {
  /** The labels that the statements given so far leave each type with. */
  readonly #labels: Map<string, string[]>;

  constructor(
    private readonly ddl: PostgresDdl,
    private readonly session: SchemaSession,
    private readonly log: EnumLog,
  ) {
    this.#labels = log.scripted ?? new Map<string, string[]>();
  }

  async provide(tables: readonly TableSnapshot[]): Promise<{ before: string[]; after: string[] }> {
    const { ddl } = this;
    const [before, after]: [string[], string[]] = [[], []];
    for (const [type, labels] of ddl.enumTypes(tables)) before.push(...(await this.#extend(type, labels)));
    for (const table of tables) {
      const columns = table.columns.filter(column => ddl.isEnum(column));
      after.push(...columns.flatMap(column => this.#subsetCheck(ddl.enumType(column, table), column, table)));
      const uses = [columns.map(column => column.default), table.checks, table.indexes.map(index => index.where)];
      before.push(...(await this.makeUsable(JSON.stringify([uses, after]))));
    }
    return { before, after };
  }

  /** For a column that keeps its enum type: gives the type the column's values, or else limits the column to them. */
  async restate({ live, column, restatesEnum }: ColumnChange, table: TableSnapshot): Promise<string[]> {
    const [type, values] = [typeOf(live), column.values!.map(String)];
    const known = await this.#read(type);
    // A script cannot have dropped a type that this column still has.
    const held = known?.length ? known : [...(live.values ?? [])];
    if (restatesEnum && held.some(label => !values.includes(label)))
      return [this.#replace(type, [...new Set([...held.filter(label => values.includes(label)), ...values])])];
    const additions = await this.#extend(type, values, held);
    const checks = this.#subsetCheck(type, column, table);
    return [...additions, ...(await this.makeUsable(JSON.stringify(checks))), ...checks];
  }

  async makeUsable(text: string): Promise<string[]> {
    const statements: string[] = [];
    for (const [type, labels] of this.log.uncommitted) {
      if (mentions(text, labels)) statements.push(this.#replace(type, (await this.#read(type))!));
    }
    return statements;
  }

  /** A default that may be a new label is cast at each insert, which spares the tables a rewrite. */
  deferredDefault(sql: string, { nativeType }: LiveColumn): string {
    return mentions(sql, [...this.log.uncommitted.values()].flat()) ? `(${sql}::text)::${nativeType}` : sql;
  }

  dropUnused(columns: readonly LiveColumn[]): string[] {
    const types = new Set(columns.filter(column => column.enumName !== undefined).map(typeOf));
    return [...types].map(type => {
      this.log.scripted?.set(type, []);
      const isOwn = `obj_description(to_regtype(${this.ddl.text(type)}), 'pg_type') = '${OWN_TYPE_MARK}'`;
      return block(
        `BEGIN IF ${isOwn} THEN DROP TYPE ${type}; END IF; EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END`,
      );
    });
  }

  async #read(type: string): Promise<string[] | undefined> {
    if (this.#labels.has(type)) return this.#labels.get(type);
    const [row] = await readCatalog<{ isEnum: boolean; labels: string | null }>(this.session, LABELS, { type });
    if (!row || row.isEnum) return row && (JSON.parse(row.labels ?? '[]') as string[]);
    throw new MigrationError(`The enum type ${type} cannot be made: a table or another type has that name. Rename it.`);
  }

  async #extend(type: string, labels: readonly string[], known?: string[]): Promise<string[]> {
    const held = known ?? (await this.#read(type));
    const added = labels.filter(label => !held?.includes(label));
    this.#labels.set(type, [...(held ?? []), ...added]);
    const create = this.ddl.createEnum(type, labels);
    if (!held) {
      this.log.uncommitted.delete(type);
      return create;
    }
    this.log.uncommitted.set(type, [...(this.log.uncommitted.get(type) ?? []), ...added]);
    const ensure = `BEGIN IF to_regtype(${this.ddl.text(type)}) IS NULL THEN ${create.join('; ')}; END IF; END`;
    return [
      ...(held.length === 0 ? [block(ensure)] : []),
      ...added.map(label => `ALTER TYPE ${type} ADD VALUE IF NOT EXISTS ${this.ddl.text(label)}`),
    ];
  }

  #replace(type: string, labels: string[]): string {
    this.#labels.set(type, labels);
    this.log.uncommitted.delete(type);
    return block(replacement(this.ddl.text(type), labels.map(label => this.ddl.text(label)).join(', ')));
  }

  #subsetCheck(type: string, column: ColumnSnapshot, table: TableSnapshot): string[] {
    if (this.#labels.get(type)!.every(label => column.values!.includes(label))) return [];
    const check = this.ddl.valuesCheck({ ...column, nativeEnum: undefined }, table);
    return check === undefined ? [] : [`ALTER TABLE ${this.ddl.table(table)} ADD ${check}`];
  }
}

/** The comparison ignores quotes and backslashes, since SQL and JSON each escape them. */
function mentions(text: string, labels: readonly string[]): boolean {
  const bare = (each: string): string => each.replace(/['"\\]/g, '');
  return labels.some(label => bare(text).includes(bare(label)));
}
