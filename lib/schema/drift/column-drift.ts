// Compares the model's columns with the live ones.
import { isIntegerType, isTextType, signedType, type StorageType } from '../../model/column-types/column-type.js';
import { parseDecimal } from '../../model/values/decimal.js';
import { typeLabel } from '../diff.js';
import type { ColumnSnapshot, TableSnapshot } from '../snapshot.js';
import { DEFAULT_LENGTH, hasImpliedLength, sqlFor, tableLabel } from '../table-snapshots.js';
import { breaking, type Difference, fillsItself, harmless, type LiveColumn, type LiveTable } from './live-schema.js';
import type { DriftRules } from './rules.js';

export function compareColumns(table: TableSnapshot, live: LiveTable, rules: DriftRules): Difference[] {
  const unmatched = new Map(live.columns.map(column => [rules.foldName(column.name), column]));
  const differences = table.columns.flatMap(column => {
    const found = unmatched.get(rules.foldName(column.name));
    unmatched.delete(rules.foldName(column.name));
    if (!found) return breaking(`Column ${JSON.stringify(column.name)} missing in table ${tableLabel(table)}`);
    return columnProblems(column, table, found, rules, live.isView).map(problem => about(column.name, table, problem));
  });
  for (const column of unmatched.values()) {
    // A table that Tenon does not manage is often mapped in part, to be read.
    const blocksInserts = !fillsItself(column) && !live.isView && !table.unmanaged;
    const problem = blocksInserts
      ? breaking('is not in the model, and is required with no default, so every insert would fail')
      : harmless('is not in the model');
    differences.push(about(column.name, table, problem));
  }
  return differences;
}

/** How one live column differs from the model's. A view has types, but no nullability, defaults or checks of its own. */
export function columnProblems(
  column: ColumnSnapshot,
  table: TableSnapshot,
  live: LiveColumn,
  rules: DriftRules,
  isView = false,
): Difference[] {
  const problems = [typeProblem(column, table, live, rules), ...(isView ? [] : ruleProblems(column, live, rules))];
  return problems.filter(problem => problem !== undefined);
}

function about(column: string, table: TableSnapshot, problem: Difference): Difference {
  return { ...problem, message: `Column ${JSON.stringify(column)} in table ${tableLabel(table)} ${problem.message}` };
}

function typeProblem(
  column: ColumnSnapshot,
  table: TableSnapshot,
  live: LiveColumn,
  rules: DriftRules,
): Difference | undefined {
  // An engine has many spellings for one type, so its own types cannot be compared.
  if (sqlFor(column.nativeType, rules.engine) !== undefined) return undefined;
  if (table.view && isReadableFromView(column, live, rules)) return undefined;
  const isImplied = hasImpliedLength(table, column) && (isTextType(column) || column.type === 'binary');
  if (isImplied && live.storage?.length === DEFAULT_LENGTH && isTextType(column) === isTextType(live.storage))
    return undefined;
  const signed = live.storage?.unsigned ? column : { ...column, type: signedType(column), unsigned: undefined };
  const verdict = rules.judgeType(isImplied ? withoutLength(column) : signed, live) ?? enumProblem(column, live, rules);
  const actual = live.nativeType === '' ? 'has no declared type' : `is ${live.nativeType}`;
  const declared = typeLabel({ ...column, nativeType: undefined });
  return verdict && { ...verdict, message: `${actual}, and the model has ${declared}: ${verdict.message}` };
}

function withoutLength(column: ColumnSnapshot): ColumnSnapshot {
  return { ...column, type: isTextType(column) ? 'text' : column.type, length: undefined };
}

export function isEnumType({ enumName, nativeType }: LiveColumn): boolean {
  return enumName !== undefined || /^enum\(/i.test(nativeType);
}

/** Whether the column has the enum type of this name. Not every engine names them. */
export function hasEnumType(live: LiveColumn, name: string): boolean {
  return isEnumType(live) && (live.enumName ?? name) === name;
}

function enumProblem(
  { nativeEnum, array }: ColumnSnapshot,
  live: LiveColumn,
  rules: DriftRules,
): Difference | undefined {
  // A list that is kept as JSON has no type for its items.
  if (nativeEnum === undefined || !rules.hasEnumTypes || (array && !live.storage?.array)) return undefined;
  return hasEnumType(live, nativeEnum) ? undefined : harmless('the column does not have that enum type');
}

/** A view's types are judged loosely, since nothing is written to it. A number that does not fit fails when read. */
function isReadableFromView(column: ColumnSnapshot, live: LiveColumn, rules: DriftRules): boolean {
  const isNumber = (type: StorageType | undefined): boolean =>
    type !== undefined && !type.array && (isIntegerType(type) || ['float', 'double', 'decimal'].includes(type.type));
  if (live.nativeType === '' || (isNumber(column) && isNumber(live.storage))) return true;
  return !rules.judgeType({ ...withoutLength(column), precision: undefined }, live)?.breaking;
}

export function ruleProblems(column: ColumnSnapshot, live: LiveColumn, rules: DriftRules): (Difference | undefined)[] {
  const isCounted = live.autoIncrement || live.defaultSql !== undefined;
  return [
    live.nullable && !column.nullable && !live.computed
      ? breaking('allows NULL, but its field is required')
      : undefined,
    !live.nullable && column.nullable ? breaking('is NOT NULL, but its field is nullable') : undefined,
    column.autoIncrement && !isCounted ? breaking('does not auto-increment') : undefined,
    defaultProblem(column, live, rules),
    valuesProblem(column, live, rules),
  ];
}

function defaultProblem(column: ColumnSnapshot, live: LiveColumn, rules: DriftRules): Difference | undefined {
  const fallback = column.default;
  if (!fallback || column.autoIncrement || live.autoIncrement || live.computed) return undefined;
  if (fallback.kind === 'sql' && sqlFor(fallback.sql, rules.engine) === undefined) return undefined;
  if (fallback.kind === 'value' && fallback.value === null) return undefined;
  if (live.defaultSql === undefined) {
    const isWrittenByTenon = fallback.kind === 'now' || (fallback.kind === 'value' && fallback.fromInitializer);
    return isWrittenByTenon ? harmless('has no default') : breaking('has no default, and inserts rely on one');
  }
  if (fallback.kind !== 'value' || live.defaultText === undefined || column.array) return undefined;
  if (sameConstant(fallback.value, live.defaultText, column, rules) ?? true) return undefined;
  return harmless(`has the default ${live.defaultSql}, and the model has ${JSON.stringify(fallback.value)}`);
}

/** Whether a live default equals the model's. Undefined for types whose constants each engine spells in its own way. */
function sameConstant(value: unknown, text: string, column: ColumnSnapshot, rules: DriftRules): boolean | undefined {
  if (column.nativeType !== undefined) return undefined;
  if (isTextType(column)) return rules.catalogKeeps(String(value)) ? String(value) === text : undefined;
  if (column.type === 'boolean') return value === /^(1|t|true)$/i.test(text);
  if (!['smallint', 'integer', 'bigint', 'double', 'decimal'].includes(column.type)) return undefined;
  const [declared, actual] = [parseDecimal(value), parseDecimal(text)];
  return declared && actual && declared.eq(actual);
}

function valuesProblem(column: ColumnSnapshot, live: LiveColumn, rules: DriftRules): Difference | undefined {
  if (!column.values || !live.values) return undefined;
  const spell = (value: string | number): string => String(isTextType(column) ? value : Number(value));
  const allowed = new Set(live.values.map(spell));
  const refused = column.values.filter(value => rules.catalogKeeps(String(value)) && !allowed.has(spell(value)));
  if (refused.length > 0) return breaking(`does not allow ${refused.map(value => JSON.stringify(value)).join(', ')}`);
  if (live.values.length < column.values.length) return breaking('does not allow all the values that the model has');
  return allowed.size > column.values.length ? harmless('allows values that the model does not have') : undefined;
}
