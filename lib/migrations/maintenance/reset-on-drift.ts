import { schemaDialect } from '../../databases/engines.js';
import { SchemaDriftError, UnsupportedError } from '../../errors/index.js';
import type { DeclaredSchema, SchemaSnapshot } from '../../schema/snapshot.js';
import type { MigrationList } from '../definitions/migration-list.js';
import { History } from '../history/history.js';
import { type TaskContext, runOnce, SILENT_LOG } from '../runner/tasks.js';
import { SchemaValidator } from '../startup/schema-validator.js';
import { StartUpPlan } from '../startup/start-up-plan.js';
import { applyReset, planReset } from './reset.js';

/**
 * Start-up for a cache. On drift it empties the database and starts again: first through the migrations, for what they
 * add to the model, and straight from the model if they do not lead to it.
 */
export async function startOrReset(
  context: TaskContext,
  given: DeclaredSchema,
  migrations: MigrationList,
  start: (declared: DeclaredSchema) => Promise<void>,
): Promise<void> {
  const { connection, log } = context;
  const { dialect } = connection.executor;
  if (!schemaDialect(dialect.type).copyTo) {
    throw new UnsupportedError(dialect.name, 'resetOnDrift', 'It is for a SQLite file that holds a cache.');
  }
  // A cache needs no new version for a new model: the stored hash tells that it has changed.
  const earlier = given.snapshots.filter(({ version }) => version < given.current.version);
  const declared = { ...given, current: withoutRenames(given.current), snapshots: earlier.map(withoutRenames) };
  const validator = new SchemaValidator(connection, declared);
  const plan = new StartUpPlan(connection, declared, migrations, SILENT_LOG);
  const isStuck = (history: History): boolean =>
    migrations.edited(history, dialect).length > 0 || migrations.behindBaseline(history).length > 0;
  const hasDrifted = async (history: History): Promise<boolean> =>
    validator.hasMovedOn(history) ||
    isStuck(history) ||
    (!plan.next(history, 'all') && (await validator.differences(history)).some(({ breaking }) => breaking));

  for (let resets = 0; resets < 2; resets++) {
    try {
      return await start(declared);
    } catch (error) {
      if (!(error instanceof SchemaDriftError) && !isStuck(await History.read(connection, context.root))) throw error;
    }
    await runOnce(context, {
      id: 'reset',
      withoutForeignKeys: true,
      async run(transaction, history) {
        // Another process may have reset it meanwhile, and be filling it.
        if (!(await hasDrifted(history))) return;
        await applyReset(transaction, history, await planReset(transaction, given, history));
        const message = `The database did not match the model of "${given.name}", so it was emptied (resetOnDrift).`;
        transaction.afterCommit(() => log?.warn(message));
      },
    });
  }
  return start({ ...declared, snapshots: [] });
}

/** A cache needs no migration for a renamed table or column, which may start empty. */
function withoutRenames(snapshot: SchemaSnapshot): SchemaSnapshot {
  const unmarked = <T>(item: T): T => ({ ...item, renamedFrom: undefined });
  const tables = snapshot.tables.map(table => unmarked({ ...table, columns: table.columns.map(unmarked) }));
  return { ...snapshot, tables };
}
