import type { Dialect } from '../../dialect/dialect.js';
import { hashesDiffer, sha256 } from '../../schema/hash.js';
import type { HistoryEntry } from '../history/history.js';
import { withoutFormatting } from '../scripts/split-statements.js';
import type { DatabaseMigration, MigrationStep } from './migration.js';

const CHECKSUM_FORMAT = 'v1';
const FORMER = new WeakMap<DatabaseMigration, readonly FormerVersion[]>();
const SOURCE_CHECKSUMS = new WeakMap<DatabaseMigration, string>();

/** A version that a migration's file had before it was renumbered. */
export interface FormerVersion {
  readonly version: number;
  /** What a TypeScript file's checksum was then, since that covers the version. */
  readonly checksum?: string;
}

/** The checksum covers only SQL. A step of code counts as `null`, since its text changes with the build tool. */
export function checksumOfSteps(steps: readonly MigrationStep[], dialect: Dialect): string {
  return checksumOfTexts(
    steps.map(step => (typeof step === 'string' ? withoutFormatting(step, dialect.syntax) : null)),
  );
}

function checksumOfTexts(texts: readonly (string | null)[]): string {
  return `${CHECKSUM_FORMAT}:${sha256(JSON.stringify(texts))}`;
}

/** Gives a migration the checksum that the generator worked out from its TypeScript file. */
export function setSourceChecksum(migration: DatabaseMigration, checksum: string): void {
  SOURCE_CHECKSUMS.set(migration, checksum);
}

export function setFormerVersions(migration: DatabaseMigration, former: readonly FormerVersion[]): void {
  FORMER.set(migration, former);
}

export function formerVersion(migration: DatabaseMigration, version: number): FormerVersion | undefined {
  return FORMER.get(migration)?.find(former => former.version === version);
}

export function checksumOf(migration: DatabaseMigration, dialect: Dialect): string {
  return SOURCE_CHECKSUMS.get(migration) ?? checksumOfSteps(migration.toSteps({ direction: 'up', dialect }), dialect);
}

/**
 * Whether what ran was something else. The checksum of code in a list proves nothing, nor do the two formats of a
 * migration that moved between a list and a file, so there its description must tell it from another of its version.
 */
export function isEdited(entry: HistoryEntry, { description }: DatabaseMigration, checksum: string): boolean {
  const stored = entry.checksum;
  if (entry.state !== 'applied' || !stored) return false;
  if (stored === checksum && checksum !== checksumOfTexts([null])) return false;
  return hashesDiffer(stored, checksum) || (entry.description ?? '') !== (description ?? '');
}
