// A column whose type changes leaves its domain, and would lose the domain's rules without a word.
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';

// A domain may be made over another.
const RULES = `
  WITH RECURSIVE domains AS (
    SELECT oid, typbasetype, typnotnull FROM pg_catalog.pg_type WHERE oid = to_regtype(@type) AND typtype = 'd'
    UNION ALL
    SELECT t.oid, t.typbasetype, t.typnotnull FROM pg_catalog.pg_type t JOIN domains d ON t.oid = d.typbasetype
    WHERE t.typtype = 'd')
  SELECT d.typnotnull AS "isRequired", pg_get_constraintdef(c.oid) AS definition
  FROM domains d LEFT JOIN pg_catalog.pg_constraint c ON c.contypid = d.oid AND c.contype = 'c' ORDER BY c.conname`;

const QUOTED_OR_VALUE = /'[^']*'|"[^"]*"|\bVALUE\b/g;

export interface DomainRules {
  readonly isRequired: boolean;
  /** Each a `CHECK (…)` of the table. */
  readonly checks: readonly string[];
}

/** What a type demands, if it is a domain, as rules about the column with this quoted name. */
export async function domainRules(session: SchemaSession, type: string, column: string): Promise<DomainRules> {
  const rows = await readCatalog<{ isRequired: boolean; definition: string | null }>(session, RULES, { type });
  return {
    isRequired: rows.some(row => row.isRequired),
    checks: rows.flatMap(
      ({ definition }) => definition?.replace(QUOTED_OR_VALUE, text => (text === 'VALUE' ? column : text)) ?? [],
    ),
  };
}
