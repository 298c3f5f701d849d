// Decides which tables and columns can be mapped, and what identifies a row of each.
import type { LiveColumn, LiveTable } from '../../lib/schema/drift/live-schema.js';
import { tableKey } from '../../lib/schema/table-snapshots.js';
import { nameProblem } from '../check/model/option-rules.js';
import { fieldNameOf, NamePool } from './identifiers.js';
import {
  columnNames,
  type Findings,
  isSameList,
  labelOf,
  type PulledColumn,
  type PulledTable,
  type PulledType,
  uniqueKeys,
} from './pulled-model.js';
import type { Sample, Survey, SurveyedTable } from './survey.js';

type Key = readonly PulledColumn[];

export function mapTables(survey: Survey, findings: Findings): PulledTable[] {
  const names = new Set<string>();
  return survey.tables.flatMap(surveyed => {
    const { live } = surveyed;
    const folded = tableKey(live.isDefault ? { name: live.name } : live).toLowerCase();
    const problem = problemOfName(live.name, names.has(folded));
    const table = problem ? findings.skipTable(live, problem) : mapTable(surveyed, findings);
    if (table) names.add(folded);
    return table ?? [];
  });
}

function problemOfName(name: string, isTaken: boolean): string | undefined {
  const problem = isTaken ? 'differs from another only in case' : nameProblem(name);
  return problem && `its name ${problem}`;
}

function mapTable({ live, sample, fits, isForeign }: SurveyedTable, findings: Findings): PulledTable | undefined {
  const [names, fields] = [new Set<string>(), new NamePool()];
  const leftOut = new Map<LiveColumn, string>();
  const columns = live.columns.flatMap(column => {
    const { type, natural } = fits.get(column.name)!;
    const problem = problemOfColumn(column, type) ?? problemOfName(column.name, names.has(column.name.toLowerCase()));
    if (problem) {
      leftOut.set(column, problem);
      return [];
    }
    names.add(column.name.toLowerCase());
    return { live: column, field: fields.claim([fieldNameOf(column.name)]), type: type!, natural };
  });

  const key = live.isView ? chooseViewKey(columns, sample) : findKey(live, columns);
  if (!key) return findings.skipTable(live, whyKeyless(live));
  for (const [column, problem] of leftOut) findings.skipPart('Column', live, column.name, problem);
  const remark = whyUnmanaged(live, key, isForeign, [...leftOut.keys()]);
  if (remark) findings.notes.push(`${labelOf(live)} has ${live.isView ? 'view: true' : 'managed: false'}. ${remark}`);
  return { live, columns, key, managed: remark === undefined, remark, foreignKeys: [] };
}

function problemOfColumn(
  { computed, isOpaque, nativeType }: LiveColumn,
  type: PulledType | undefined,
): string | undefined {
  if (computed) return 'the database computes it, and Tenon inserts every field. Read it with raw SQL';
  if (isOpaque) return `no field can hold the type ${JSON.stringify(nativeType)}`;
  return type ? undefined : 'no one type holds all its values, as when it mixes text with bytes or numbers';
}

function canIdentify({ type }: PulledColumn): boolean {
  return !type.array && type.type !== 'json';
}

/** The primary key, or else the first unique key that allows no NULL. */
function findKey(live: LiveTable, columns: Key): Key | undefined {
  const usable = columns.filter(column => canIdentify(column) && !column.live.nullable);
  return uniqueKeys(live)
    .map(names => names.map(name => usable.find(column => column.live.name === name)))
    .find(key => key.every(column => column !== undefined));
}

/** A view has no key, so one is chosen by name, among those that tell its first rows apart. */
function chooseViewKey(columns: Key, sample: Sample): Key | undefined {
  const usable = columns.filter(column => canIdentify(column) && sample.has(column.live.name));
  const ids = usable.filter(({ field }) => /^(id|uuid)$|(Id|Uuid)$/.test(field));
  const named = [...ids.filter(({ field }) => field === 'id'), ...ids].map(column => [column]);
  // The rows of a report are told apart by its grouping columns, which come before its sums.
  const labels = usable.filter(({ type }) => !['float', 'double', 'decimal'].includes(type.type));
  const leading = labels[0] === columns[0] ? [1, 2].map(length => labels.slice(0, length)) : [];
  const hasRows = [...sample.values()].some(values => values.length > 0);
  const isLoneId = (key: Key): boolean => key[0]?.field === 'id' || key[0] === columns[0];
  const candidates = hasRows ? [...named.filter(isLoneId), ids, ...named, ...leading] : named.filter(isLoneId);
  return candidates.find(key => key.length > 0 && tellsApart(columnNames(key).map(name => sample.get(name)!)));
}

function tellsApart(columns: readonly (readonly unknown[])[]): boolean {
  if (columns.some(values => values.includes(null))) return false;
  const spell = (value: unknown): unknown => (typeof value === 'bigint' ? String(value) : value);
  const rows = columns[0]!.map((_, row) => JSON.stringify(columns.map(values => spell(values[row]))));
  return new Set(rows).size === rows.length;
}

function whyKeyless({ isView, primaryKey }: LiveTable): string {
  if (isView) return 'no column that looks like a key tells its rows apart. Read it with raw SQL';
  return primaryKey.length > 0
    ? 'its primary key has a column that cannot be the key of an entity'
    : 'it has no primary key, and no unique key over NOT NULL columns. Add one, or use raw SQL';
}

function whyUnmanaged(live: LiveTable, key: Key, isForeign: boolean, leftOut: LiveColumn[]): string | undefined {
  const fields = key.map(column => column.field).join(', ');
  if (live.isView) return `It is read-only, and (${fields}) was chosen as its key: check that no two rows share it.`;
  if (isForeign) return 'It lies in another schema, and is mapped because a foreign key points at it.';
  if (live.hasTemporalKey) return 'Its key is WITHOUT OVERLAPS, which a model cannot say.';
  if (!isSameList(columnNames(key), live.primaryKey)) {
    return `It has no usable primary key, so the unique key (${fields}) stands in.`;
  }
  const blocksInserts = leftOut.some(
    column => !column.nullable && !column.computed && !column.autoIncrement && column.defaultSql === undefined,
  );
  return blocksInserts ? 'A required column has no field, so inserts need raw SQL.' : undefined;
}
