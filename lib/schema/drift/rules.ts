import type { EngineName } from '../../model/metadata/column-type.js';
import type { TypeJudge } from './types.js';

/** What validation must know of an engine. */
export interface DriftRules {
  readonly engine: EngineName;
  readonly judgeType: TypeJudge;
  /** A column with `nativeEnum` gets an enum type, and not text with a check. */
  readonly hasEnumTypes?: boolean;
  /** One spelling for all those of a column's or constraint's name that the engine takes as the same. */
  foldName(name: string): string;
  /** Whether the catalog gives this text back as it was written. */
  catalogKeeps(text: string): boolean;
}
