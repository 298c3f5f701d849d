// Reads the frozen snapshots in `schema/`, compares the model with them, and decides which to write.
import { TenonError } from '../../lib/errors/index.js';
import { pendingRenames } from '../../lib/migrations/plan/renames.js';
import { describeChanges } from '../../lib/schema/diff.js';
import { createSnapshot, parseSnapshot, serializeSnapshot } from '../../lib/schema/snapshot-file.js';
import type { SchemaSnapshot } from '../../lib/schema/snapshot.js';
import type { CheckedRoot } from '../check/model/checked-model.js';
import { placeOf } from '../check/model/decorator-options.js';
import { snapshotFile, snapshotVersion } from '../check/model/snapshot-files.js';
import { type Diagnostics, startOf } from '../diagnostic.js';
import type { VersionedRoot } from '../emit/root-files.js';
import { entriesOf, type Files, readText } from '../files.js';

/**
 * `write` freezes a version that has no snapshot yet, and `amend` also replaces one that the model has left.
 * `watch` writes the code and freezes nothing, which other commands want too. `check` writes nothing.
 */
export type Mode = 'write' | 'amend' | 'watch' | 'check';

type UnversionedRoot = Omit<VersionedRoot, 'current' | 'snapshots'>;

const LISTED_CHANGES = 10;

function readSnapshots(root: CheckedRoot, mode: Mode, diagnostics: Diagnostics): SchemaSnapshot[] {
  const snapshots = entriesOf(root.schemaFolder).flatMap(({ name }) => {
    const version = snapshotVersion(root, name);
    if (version === undefined) return [];
    const file = snapshotFile(root, version);
    try {
      const snapshot = parseSnapshot(readText(file) ?? '', name);
      if (snapshot.version === version) return [snapshot];
      diagnostics.error(
        startOf(file),
        `This file holds version ${snapshot.version}. Delete it, and raise "migrationVersion" to start a version.`,
      );
    } catch (error) {
      if (!(error instanceof TenonError)) throw error;
      if (mode !== 'amend' || version !== root.version) diagnostics.error(startOf(file), error.message);
    }
    return [];
  });
  return snapshots.sort((a, b) => a.version - b.version);
}

/** Compares the model with its version's snapshot. `frozen` holds the snapshot to write, if there is one. */
export function versionRoot(
  root: UnversionedRoot,
  mode: Mode,
  diagnostics: Diagnostics,
): { root: VersionedRoot; frozen: Files } {
  const { declaration, version } = root;
  const at = placeOf(declaration.decorator, 'migrationVersion');
  const current = createSnapshot(version, root.tables);
  const stored = readSnapshots(root, mode, diagnostics);
  const own = stored.find(snapshot => snapshot.version === version);
  const latest = stored.at(-1)?.version ?? version;
  if (latest > version) {
    diagnostics.error(
      at,
      `${declaration.name} is at version ${version}, but version ${latest} has a snapshot. ` +
        `Raise "migrationVersion", or delete schema/${root.name}_v${latest}.json if it was never deployed.`,
    );
  }

  const hasMoved = own !== undefined && own.hash !== current.hash;
  const freezes = own === undefined ? mode === 'write' || mode === 'amend' : hasMoved && mode === 'amend';
  if (hasMoved && !freezes) {
    diagnostics.add({ severity: mode === 'check' ? 'error' : 'warning', at, message: describeMove(root, own) });
  } else if (hasMoved && hasMigration(root)) {
    const message =
      `The snapshot of version ${version} was replaced, but migration ${version} was written for the old one. ` +
      `Edit it to match, or ${redoAdvice(root)}`;
    diagnostics.add({ severity: 'warning', at, message });
  } else if (own && !hasMoved && pendingRenames(own.tables, root.tables).length > 0) {
    // Swapping the names of two columns of one type leaves the hash as it was.
    const message = `@RenamedFrom moves data of ${declaration.name} that no migration moves yet. Run "tenon migration add NAME".`;
    diagnostics.add({ severity: mode === 'check' ? 'error' : 'warning', at, message });
  } else if (!own && mode === 'check') {
    diagnostics.error(
      at,
      `Version ${version} of ${declaration.name} has no snapshot yet. Run "tenon generate" and commit schema/.`,
    );
  }
  const snapshots = freezes ? [...stored.filter(snapshot => snapshot !== own), current] : stored;
  const frozen: Files = new Map(freezes ? [[snapshotFile(root, version), serializeSnapshot(current)]] : []);
  return { root: { ...root, current, snapshots }, frozen };
}

function hasMigration({ migrations, version }: UnversionedRoot): boolean {
  return migrations.files.some(file => file.version === version);
}

function redoAdvice({ name, version }: UnversionedRoot): string {
  return `delete migration ${version} and schema/${name}_v${version}.json, and run "tenon migration add NAME" and then "tenon db reset", which erases the data.`;
}

function describeMove(root: UnversionedRoot, frozen: SchemaSnapshot): string {
  const { declaration, version, tables } = root;
  const amend = 'run "tenon generate --amend", and then "tenon db push" or "tenon db reset".';
  const changes = describeChanges([...frozen.tables], [...tables]);
  const more = changes.length > LISTED_CHANGES ? [`and ${changes.length - LISTED_CHANGES} more`] : [];
  return [
    `The model of ${declaration.name} has changed since version ${version} was frozen, so setup() will refuse to start:`,
    ...[...changes.slice(0, LISTED_CHANGES), ...more].map(change => `  - ${change}`),
    `  Run "tenon migration add NAME", which raises "migrationVersion" to ${version + 1} and writes the migration.`,
    `  If version ${version} was never deployed, ${hasMigration(root) ? redoAdvice(root) : amend}`,
  ].join('\n');
}
