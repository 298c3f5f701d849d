// Gives each edit its description, and says what it puts at risk.
import { quoteName } from '../../errors/index.js';
import { type ColumnType, type EngineName, isTextType } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { columnLabel, CONSTRAINT_LABELS, typeLabel } from '../../schema/diff.js';
import type { Renaming } from '../../schema/renaming.js';
import { isUnique, nameOnly, storageOnly, type TableEdit } from '../../schema/schema-edits.js';
import type { ColumnSnapshot, JsonValue, TableSnapshot } from '../../schema/snapshot.js';
import { columnsLabel, tableLabel } from '../../schema/table-snapshots.js';
import { classifyTypeChange } from '../../schema/type-change.js';
import type { PlanStep, PlanWarning, WarningCode } from './plan-step.js';

type Engine = EngineName | undefined;
type Assessment = Pick<PlanStep, 'description' | 'dataLoss' | 'advice'> & {
  readonly codes?: readonly (WarningCode | false)[];
};

interface Context {
  /** The rows cannot break the new key. */
  readonly holds?: boolean | undefined;
  /** The columns that the table gains, of which a dropped one may be the old name. */
  readonly added?: readonly string[];
}

const WARNINGS: Readonly<Record<WarningCode, string>> = {
  'required-column': 'Fails if the table has rows. Give the column a default, or add .backfill(value) to the step.',
  'not-null': 'Fails if a row holds NULL. Fill those in a data step before this one.',
  'values-removed': 'Fails if a row holds a value that is no longer allowed. Change those in a data step first.',
  'type-narrowed': 'Fails if a value does not fit the new type exactly. Change those in a data step first.',
  'no-conversion': 'Fails if the column holds any value. Add a new column and copy to it in a data step instead.',
  'float-digits': 'A double shows all the digits of a float: 1.1 will read as 1.100000023841858.',
  'new-unique': 'Fails if two rows have the same values.',
  'new-check': 'Fails if a row does not pass the check.',
  'new-foreign-key': 'Fails if a row points at nothing.',
  'table-rewrite': 'May read or rewrite the whole table, which blocks writes to a large one for a while.',
  'index-build': 'Builds an index, which may block writes to a large table for a while.',
  'breaks-running-code': 'Instances that still run the previous version will fail on this table.',
};

const REQUIRED_AND_UNIQUE =
  'Fails if the table has rows. It is unique, so add it as nullable, fill it in a data step, and then alter() it.';

const BLANKS: Readonly<Partial<Record<ColumnType, JsonValue>>> = {
  text: '',
  varchar: '',
  binary: '',
  boolean: false,
  json: {},
  timestamp: '1970-01-01T00:00:00.000Z',
  date: '1970-01-01',
  time: '00:00:00',
  uuid: '00000000-0000-0000-0000-000000000000',
};

function toStep(edit: PlanStep['edit'], { codes = [], ...texts }: Assessment, dbType: Engine): PlanStep {
  const warnings = codes.flatMap((code): PlanWarning[] => (code ? [{ code, message: WARNINGS[code] }] : []));
  return { edit, ...texts, warnings, dbType };
}

function needsValue({ nullable, default: fallback, autoIncrement }: ColumnSnapshot): boolean {
  return !nullable && !fallback && !autoIncrement;
}

/** What the rows get when a rollback brings back a required column. */
export function blankFor(column: ColumnSnapshot): JsonValue | undefined {
  if (!needsValue(column) || column.nativeType !== undefined) return undefined;
  return column.array ? [] : (column.values?.[0] ?? BLANKS[column.type] ?? 0);
}

function renameAdvice(old: string, candidates: readonly string[], holder: string): string | undefined {
  if (candidates.length === 0) return undefined;
  return `If it was renamed to ${candidates.map(quoteName).join(' or ')}, put @RenamedFrom(${quoteName(old)}) on that ${holder}.`;
}

export function createTable(table: TableSnapshot): PlanStep {
  return toStep({ kind: 'createTable', table }, { description: `Create table ${tableLabel(table)}` }, table.dbType);
}

export function dropTable(table: TableSnapshot, created: readonly TableName[]): PlanStep {
  const names = created.map(({ name }) => name);
  const assessment: Assessment = {
    description: `Drop table ${tableLabel(table)}`,
    dataLoss: `All rows of ${tableLabel(table)} are deleted.`,
    advice: renameAdvice(table.name, names, 'class'),
    codes: ['breaks-running-code'],
  };
  return toStep({ kind: 'dropTable', table: nameOnly(table) }, assessment, table.dbType);
}

export function renameTable({ table, to, dbType }: Renaming & { readonly dbType: Engine }): PlanStep {
  const description = `Rename table ${tableLabel(table)} to ${tableLabel(to)}`;
  return toStep({ kind: 'renameTable', table, to }, { description, codes: ['breaks-running-code'] }, dbType);
}

/** Warns of a new `storedAs`. Only the user knows whether the rows need converting, or the old setting was wrong. */
function storedAsWarning({ storedAs: old }: ColumnSnapshot, { storedAs }: ColumnSnapshot): string | undefined {
  if (!old || !storedAs || old === storedAs) return undefined;
  return `Dates stored as ${old} will be read as ${storedAs}. Convert them in a data step, unless they have that form.`;
}

export function alterColumn(table: TableName, before: ColumnSnapshot, after: ColumnSnapshot, dbType: Engine): PlanStep {
  const change = classifyTypeChange(before, after);
  const isLossy = change === 'narrows' || change === 'none';
  const becomesRequired = before.nullable && !after.nullable;
  const losesValues = !!after.values && !before.values?.every(value => after.values!.includes(value));
  // A column that Tenon did not create is most likely unsigned already, and the rows of any other are checked.
  const gainsSign = !!after.unsigned && classifyTypeChange({ ...before, unsigned: true }, after) === 'same';
  const isTextual = isTextType(before) && isTextType(after);
  const assessment: Assessment = {
    description: `Change column ${quoteName(after.name)} of ${tableLabel(table)} from ${columnLabel(before)} to ${columnLabel(after)}`,
    dataLoss:
      isLossy && !gainsSign
        ? `${typeLabel(after)} cannot hold every value of ${typeLabel(before)}.`
        : storedAsWarning(before, after),
    codes: [
      change === 'narrows' && 'type-narrowed',
      change === 'none' && 'no-conversion',
      before.type === 'float' && after.type === 'double' && 'float-digits',
      becomesRequired && 'not-null',
      losesValues && 'values-removed',
      (change !== 'same' || before.nullable !== after.nullable || !!after.values) && 'table-rewrite',
      (becomesRequired || losesValues || isLossy || (before.type !== after.type && !isTextual)) &&
        'breaks-running-code',
    ],
  };
  const edit: TableEdit = {
    kind: 'alterColumn',
    column: after,
    // An engine's own type has many spellings, so the catalog cannot tell that it stays.
    from: change === 'same' && after.nativeType === undefined ? undefined : storageOnly(before),
  };
  return toStep({ kind: 'alterTable', table: nameOnly(table), edit }, assessment, dbType);
}

/** Changes the advice for a new required column that is unique, which no single backfill can fill. */
export function ofDistinctValues(step: PlanStep): PlanStep {
  const reword = (warning: PlanWarning): PlanWarning =>
    warning.code === 'required-column' ? { ...warning, message: REQUIRED_AND_UNIQUE } : warning;
  return { ...step, warnings: step.warnings.map(reword) };
}

export type PlainEdit = Exclude<TableEdit, { kind: 'alterColumn' }>;

export function alter(table: TableName, edit: PlainEdit, dbType: Engine, context: Context = {}): PlanStep {
  return toStep({ kind: 'alterTable', table: nameOnly(table), edit }, assess(edit, tableLabel(table), context), dbType);
}

function assess(edit: PlainEdit, table: string, { holds, added = [] }: Context): Assessment {
  switch (edit.kind) {
    case 'addColumn': {
      const { column, backfill } = edit;
      return {
        description: `Add column ${quoteName(column.name)} to ${table}: ${columnLabel(column)}`,
        codes: [
          needsValue(column) && backfill === undefined && 'required-column',
          (!!column.autoIncrement || (column.default?.kind ?? 'value') !== 'value') && 'table-rewrite',
          needsValue(column) && 'breaks-running-code',
        ],
      };
    }
    case 'renameColumn':
      return {
        description: `Rename column ${quoteName(edit.from)} of ${table} to ${quoteName(edit.to)}`,
        codes: ['breaks-running-code'],
      };
    case 'dropColumn':
      return {
        description: `Drop column ${quoteName(edit.name)} of ${table}`,
        dataLoss: `All values of ${quoteName(edit.name)} are deleted.`,
        advice: renameAdvice(edit.name, added, 'field'),
        codes: ['breaks-running-code'],
      };
    case 'addPrimaryKey':
      return {
        description: `Add primary key ${columnsLabel(edit.columns)} to ${table}`,
        codes: ['new-unique', 'table-rewrite', 'breaks-running-code'],
      };
    case 'dropPrimaryKey':
      return { description: `Drop the primary key of ${table}`, codes: ['table-rewrite'] };
    case 'dropKey':
      return { description: `Drop ${CONSTRAINT_LABELS[edit.list].toLowerCase()} ${quoteName(edit.name)} of ${table}` };
    case 'addKey': {
      const risk = edit.list === 'checks' ? 'new-check' : edit.list === 'foreignKeys' && 'new-foreign-key';
      return {
        description: `Add ${CONSTRAINT_LABELS[edit.list].toLowerCase()} ${quoteName(edit.key.name)} to ${table}`,
        codes: [!holds && (isUnique(edit) ? 'new-unique' : risk), risk ? 'table-rewrite' : 'index-build'],
      };
    }
  }
}
