import { SchemaDriftError } from '../../lib/errors/index.js';
import { migrationLabel } from '../../lib/migrations/migration.js';
import { halfRolledBack } from '../../lib/migrations/migration-list.js';
import { SchemaValidator } from '../../lib/migrations/schema-validator.js';
import type { CommandContext } from '../command/context.js';
import { section } from '../command/wording.js';
import type { OpenRoot } from '../project/open-root.js';
import type { ReportFlags } from './flags.js';
import { runReport } from './run-report.js';

interface Validation {
  readonly ok: boolean;
  readonly modelVersion: number;
  /** What would break the code, or stop start-up. */
  readonly differences: readonly string[];
  readonly warnings: readonly string[];
  /** The whole complaint, with the way out. */
  readonly message: string | null;
}

export function validate(context: CommandContext, flags: ReportFlags): Promise<void> {
  return runReport(context, flags, findDifferences, ({ message, warnings, database, root }) => [
    message === null ? `The ${database} matches the model of "${root}".` : `${database}:\n${message}`,
    ...section('Harmless differences:', warnings),
  ]);
}

async function findDifferences(opened: OpenRoot): Promise<Validation> {
  const { connection, declared, migrations } = opened;
  const history = await opened.history();
  const validator = new SchemaValidator(connection, declared);
  const found = { modelVersion: declared.current.version };
  try {
    if (validator.hasMovedOn(history)) throw await validator.versionError(history);
    const warnings = await validator.validate(history, migrations);
    if (history.reverting) {
      const difference = `${migrationLabel(history.reverting)} is neither applied nor undone`;
      throw new SchemaDriftError('The history stops start-up:', [difference], halfRolledBack(history.reverting));
    }
    const edited = migrations.edited(history, connection.executor.dialect);
    if (edited.length === 0) return { ok: true, ...found, differences: [], warnings, message: null };
    throw new SchemaDriftError(
      'The history does not match the migrations:',
      edited.map(migration => `${migrationLabel(migration)} was edited after it was applied`),
      'Undo the edit, or accept it with "tenon migrate --accept-edit N".',
    );
  } catch (error) {
    if (!(error instanceof SchemaDriftError)) throw error;
    const warnings = (await validator.differences(history)).flatMap(it => (it.breaking ? [] : it.message));
    return { ok: false, ...found, differences: error.differences, warnings, message: error.message };
  }
}
