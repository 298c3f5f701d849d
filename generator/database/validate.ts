import { SchemaDriftError } from '../../lib/errors/index.js';
import { behindBaseline, halfRolledBack, notAsApplied } from '../../lib/migrations/definitions/migration-list.js';
import { migrationLabel } from '../../lib/migrations/definitions/migration.js';
import { asMerged } from '../../lib/migrations/history/merged-history.js';
import { SchemaValidator } from '../../lib/migrations/startup/schema-validator.js';
import type { CommandContext } from '../command/command-context.js';
import { section } from '../command/wording.js';
import type { OpenRoot } from '../project/open-root.js';
import { type ReportFlags, runReport } from './run-command.js';

interface Validation {
  readonly ok: boolean;
  readonly modelVersion: number;
  /** What would break the code, or stop start-up. */
  readonly differences: readonly string[];
  readonly warnings: readonly string[];
  /** The whole error message, with its advice. */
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
  const history = await asMerged(await opened.history(), migrations, connection);
  const validator = new SchemaValidator(connection, declared);
  const found = { modelVersion: declared.current.version };
  try {
    if (validator.hasMovedOn(history)) throw await validator.versionError(history);
    const edited = migrations.edited(history, connection.executor.dialect);
    const late = migrations.behindBaseline(history);
    if (edited.length + late.length > 0) {
      throw new SchemaDriftError(
        'The history does not match the migrations:',
        [
          ...edited.map(migration => `${migrationLabel(migration)} was edited after it was applied`),
          ...late.map(migration => `${migrationLabel(migration)} arrived after the baseline`),
        ],
        edited[0] ? notAsApplied(edited[0], history) : behindBaseline(late[0]!, history),
      );
    }
    const warnings = await validator.validate(history, migrations);
    if (history.reverting) {
      const difference = `${migrationLabel(history.reverting)} is neither applied nor undone`;
      throw new SchemaDriftError('The history stops start-up:', [difference], halfRolledBack(history.reverting));
    }
    return { ok: true, ...found, differences: [], warnings, message: null };
  } catch (error) {
    if (!(error instanceof SchemaDriftError)) throw error;
    const warnings = (await validator.differences(history)).flatMap(it => (it.breaking ? [] : it.message));
    return { ok: false, ...found, differences: error.differences, warnings, message: error.message };
  }
}
