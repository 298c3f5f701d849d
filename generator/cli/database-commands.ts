// The commands that work on a database. Their code loads only when one runs, so that `--help` is quick.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { CommandContext } from '../command/command-context.js';
import type {
  ChangeFlags,
  MigrateFlags,
  PushFlags,
  ReportFlags,
  ResetFlags,
  RollbackFlags,
} from '../database/run-command.js';
import { withDatabaseOptions } from '../project/flags.js';
import type { PullFlags } from '../pull/pull-command.js';

const YES = 'agree without being asked; needed where there is no terminal';
const JSON_OUTPUT = 'print one JSON object, and nothing else, on standard output';

function version(least: number): (text: string) => number {
  return text => {
    if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text)) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`A version is a whole number from ${least} up.`);
  };
}

function add(parent: Command, name: string, description: string, notes: string): Command {
  return withDatabaseOptions(parent.command(name).description(description)).addHelpText('after', `\n${notes}`);
}

function versions(flag: string, description: string): Option {
  return new Option(`${flag} <version>`, description)
    .argParser((text, earlier: number[] = []) => [...earlier, version(1)(text)])
    .conflicts(['dryRun', 'out']);
}

function milliseconds(text: string): number {
  if (/^(\d+|Infinity)$/.test(text)) return Number(text);
  throw new InvalidArgumentError('A time is a whole number of milliseconds, or Infinity.');
}

/** A command that changes the database. */
function addChange(parent: Command, name: string, description: string, notes: string): Command {
  return add(parent, name, description, notes)
    .option('--lock-timeout <ms>', "how long one try waits for a table's lock", milliseconds)
    .option('--lock-retry-timeout <ms>', "how long a step goes on trying for a table's lock", milliseconds)
    .option('--migration-lock-timeout <ms>', 'how long to wait for another process that migrates', milliseconds);
}

export function addMigrationCommands(program: Command, context: CommandContext): void {
  addChange(
    program,
    'migrate',
    'create the tables, apply the pending migrations and validate, as setup() does',
    'Examples:\n  tenon migrate --dry-run      show the SQL; exits with 1 if any is pending\n' +
      '  tenon migrate --baseline 1   take over a database that already has the tables of version 1',
  )
    .option('--dry-run', 'print the SQL and change nothing')
    .option('-o, --out <folder>', 'write the SQL to files in this folder and change nothing')
    .option('--to <version>', 'stop after this version', version(1))
    .option('--baseline <version>', 'first count all up to this version as applied, without running it', version(1))
    .addOption(versions('--accept-edit', 'first accept that this applied migration was edited; it does not run again'))
    .addOption(versions('--apply', 'run this migration, though it arrived after a baseline that covers it'))
    .addOption(versions('--skip', 'add such a migration to the baseline, without running it'))
    .action(async (flags: MigrateFlags) => (await import('../database/migrate.js')).migrate(context, flags));

  addChange(program, 'rollback', 'undo the migration that was applied last', 'It can lose data, so it asks first.')
    .option('--to <version>', 'undo all above this version', version(0))
    .option('--dry-run', 'print the SQL and change nothing')
    .option('-y, --yes', YES)
    .action(async (flags: RollbackFlags) => (await import('../database/rollback.js')).rollback(context, flags));

  add(
    program,
    'status',
    'list the migrations and their state',
    'Exits with 1 if anything is pending, edited, half done or drifted.',
  )
    .option('--json', JSON_OUTPUT)
    .action(async (flags: ReportFlags) => (await import('../database/status.js')).status(context, flags));

  add(program, 'validate', 'compare the database with the model', 'Exits with 1 if a difference would break the code.')
    .option('--json', JSON_OUTPUT)
    .action(async (flags: ReportFlags) => (await import('../database/validate.js')).validate(context, flags));
}

export function addDbCommands(program: Command, context: CommandContext): void {
  const db = program.command('db').description('work on a database directly, without migrations');
  addChange(
    db,
    'push',
    'make a development database match the model, with no migration',
    'It shows the plan and asks first.',
  )
    .option('--dry-run', 'print the plan and change nothing; exits with 1 if there is one')
    .option('-y, --yes', YES)
    .action(async (flags: PushFlags) => (await import('../database/push.js')).push(context, flags));

  addChange(
    db,
    'reset',
    "drop the root's tables, then migrate and seed again",
    'It lists what it drops and asks first.',
  )
    .option('--all', 'also drop all other tables, views, routines and types of the default schema')
    .option('--no-seed', 'do not run the seeds')
    .option('-y, --yes', YES)
    .action(async (flags: ResetFlags) => (await import('../database/reset.js')).reset(context, flags));

  addChange(
    db,
    'seed',
    'run the files in seeds/ that have not run yet',
    'Seeds are numbered .sql and .ts files beside the root.',
  ).action(async (flags: ChangeFlags) => (await import('../database/seed.js')).seed(context, flags));

  db.command('pull')
    .description('write entity classes and the root AppDb from an existing database, which is only read')
    .option('--url <url>', 'the database (default: DATABASE_URL)')
    .requiredOption('-o, --out <folder>', 'where db.ts and entities/ go')
    .option('--schema <names...>', 'PostgreSQL schemas or MySQL databases to read beside the default one')
    .option('-y, --yes', 'replace files that exist, without asking')
    .action(async (flags: PullFlags) => (await import('../pull/pull-command.js')).runPull(context, flags));
}
