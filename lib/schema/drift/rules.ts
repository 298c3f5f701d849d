import type { EngineName } from '../../model/column-types/column-type.js';
import type { LiveColumn, LiveTable } from './live-schema.js';
import type { TypeJudge } from './type-drift.js';

/** What validation must know of an engine. */
export interface DriftRules {
  readonly engine: EngineName;
  readonly judgeType: TypeJudge;
  /** A column with `nativeEnum` gets an enum type, and not text with a check. */
  readonly hasEnumTypes?: boolean;
  /** Normalizes a column's or constraint's name, so that names which the engine takes as the same are equal. */
  foldName(name: string): string;
  /** Whether the catalog gives this text back as it was written. */
  catalogKeeps(text: string): boolean;
}

/** Whether the engine takes two lists of column or constraint names as the same, in this order. */
export function sameNames(rules: DriftRules, a: readonly string[], b: readonly string[]): boolean {
  return rules.foldName(a.join('\0')) === rules.foldName(b.join('\0'));
}

/** The live column whose name the engine takes as this one. */
export function findColumn(rules: DriftRules, { columns }: LiveTable, name: string): LiveColumn | undefined {
  return columns.find(column => sameNames(rules, [column.name], [name]));
}
