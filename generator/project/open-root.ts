import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { DbConfig } from '../../lib/config/db-config.js';
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { MigrationList } from '../../lib/migrations/definitions/migration-list.js';
import { History } from '../../lib/migrations/history/history.js';
import { ownerOf, registerOwner } from '../../lib/migrations/runner/owner.js';
import type { TaskContext, SchemaLog } from '../../lib/migrations/runner/tasks.js';
import { SchemaLifecycle } from '../../lib/migrations/startup/schema-lifecycle.js';
import type { DeclaredSchema } from '../../lib/schema/snapshot.js';
import { Database } from '../../lib/session/root/database.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { formatDiagnostic } from '../diagnostic.js';
import { isSameMigrations } from '../emit/migrations-file.js';
import { isInside, readText } from '../files.js';
import { chooseConfig, configFromUrl, describeDatabase, forReading } from './connect.js';
import { withEnvironment } from './env-file.js';
import { findRoot, type FoundRoot } from './find-root.js';
import type { DatabaseFlags } from './flags.js';
import { ModuleLoader } from './module-loader.js';

/** A project's root, loaded and connected. */
export interface OpenRoot extends FoundRoot, Pick<TaskContext, 'connection'> {
  readonly declared: DeclaredSchema;
  readonly migrations: MigrationList;
  readonly lifecycle: SchemaLifecycle;
  readonly owner: TaskContext;
  readonly loader: ModuleLoader;
  readonly config: DbConfig;
  /** The database as messages name it. */
  readonly database: string;
  history(): Promise<History>;
}

export interface OpenOptions {
  /** The command changes nothing, so it must not create a SQLite file either. */
  readonly readOnly?: boolean | undefined;
}

/** Finds the root, reads `.env`, loads the root's code, connects, and closes everything after `work`. */
export async function withRoot<T>(
  context: CommandContext,
  flags: DatabaseFlags,
  { readOnly }: OpenOptions,
  work: (opened: OpenRoot) => Promise<T>,
): Promise<T> {
  const given = flags.url === undefined ? undefined : configFromUrl(flags.url);
  const found = findRoot(context, flags);
  checkGenerated(found, context);
  const loader = new ModuleLoader(found.configFile, found.root.declaration.at.file, context.directory);
  const run = async (): Promise<T> => {
    const db = await createRoot(found, loader, given, context);
    const { schema, config: own } = Database.inspect(db);
    const config = chooseConfig(given ?? own, context);
    const database = describeDatabase(config);
    const migrations = new MigrationList(ownerOf(db.connection).migrations?.());
    context.progress?.(`Connecting to the ${database}`);
    await db.init(readOnly ? forReading(config) : config);
    context.progress?.(undefined);
    try {
      return await work({ ...found, ...parts(db.connection, schema, context), migrations, loader, config, database });
    } finally {
      await db.close();
    }
  };
  // A root whose config insists on DATABASE_URL must load when the URL comes by the flag.
  const overrides = flags.url === undefined ? undefined : { DATABASE_URL: flags.url };
  const folders = [context.directory, dirname(found.configFile)];
  return withEnvironment(folders, run, overrides).finally(() => loader.forget());
}

function parts(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  context: CommandContext,
): Pick<OpenRoot, 'connection' | 'declared' | 'lifecycle' | 'owner' | 'history'> {
  const log: SchemaLog = {
    info: message => context.out(message),
    warn: message => context.error(`warning: ${message}`),
    progress: context.progress,
  };
  registerOwner(connection, { name: declared.name, log });
  return {
    connection,
    declared,
    lifecycle: new SchemaLifecycle(connection, declared, log),
    owner: { connection, root: declared.name, log },
    history: () => History.read(connection, declared.name),
  };
}

/** Stale code would skip a new migration, or run an old form of one. */
function checkGenerated({ root, roots, changes, diagnostics }: FoundRoot, context: CommandContext): void {
  // Another root counts too, since this one's file may load it, and would fail with a bare "Cannot find module".
  const missing = [root, ...roots].find(({ outputFolder }) => !existsSync(join(outputFolder, 'index.ts')));
  if (missing) {
    const folder = relative(context.directory, missing.outputFolder) || '.';
    throw new CommandError(
      `${missing.declaration.name} has no generated code in ${folder} yet. Run "tenon generate" first.`,
    );
  }
  for (const diagnostic of diagnostics.filter(({ at }) => isInside(at.file, root.migrations.path))) {
    context.error(formatDiagnostic(diagnostic, context.directory));
  }
  const written = [...changes.write].filter(([file, text]) => !isSameMigrations(text, readText(file) ?? ''));
  const stale = [...written.map(([file]) => file), ...changes.remove].filter(
    file => isInside(file, root.outputFolder) && file.endsWith('.ts'),
  );
  if (stale.length === 0) return;
  const what =
    stale.every(file => /[\\/](migrations|base)\.ts$/.test(file)) && stale.some(file => file.endsWith('migrations.ts'))
      ? `A file in ${relative(context.directory, root.migrations.path)} was added, edited or removed since the code was generated`
      : `The generated code of ${root.declaration.name} is out of date`;
  throw new CommandError(`${what}. Run "tenon generate" first.`);
}

async function createRoot(
  { root }: FoundRoot,
  loader: ModuleLoader,
  config: DbConfig | undefined,
  context: CommandContext,
): Promise<Database<unknown>> {
  const { name, at } = root.declaration;
  context.progress?.(`Loading ${name}`);
  const exports = await loader.import(at.file);
  type RootClass = new (config?: DbConfig) => Database<unknown>;
  const isRoot = (value: unknown): value is RootClass =>
    typeof value === 'function' && value.prototype instanceof Database;
  // A file often exports one instance, and keeps the class to itself.
  const classes = Object.values(exports).map(value => (value instanceof Database ? value.constructor : value));
  const Root = [exports[name], ...classes.filter(isRoot).filter(type => type.name === name)].find(isRoot);
  const file = relative(context.directory, at.file);
  if (!Root) throw new CommandError(`${file} must export ${name}, and ${name} must extend ${name}Base.`);
  try {
    return new Root(config);
  } catch (cause) {
    if (!(cause instanceof Error)) throw cause;
    throw new CommandError(`new ${name}() failed: ${cause.message}`, { cause });
  }
}
