import type { Command } from 'commander';

export interface RootFlags {
  readonly project?: string;
  readonly root?: string;
}

export interface DatabaseFlags extends RootFlags {
  readonly url?: string;
}

export function withProjectOption(command: Command): Command {
  return command.option('-p, --project <path>', 'a tsconfig file or its folder (default: the nearest tsconfig.json)');
}

/** The options that `findRoot` reads. */
export function withRootOptions(command: Command): Command {
  return withProjectOption(command).option(
    '--root <name>',
    'the class, name or file of a @Db root, where the project has several',
  );
}

/** The options that `withRoot` reads. */
export function withDatabaseOptions(command: Command): Command {
  return withRootOptions(command).option('--url <url>', "the database (default: the root's config, or DATABASE_URL)");
}
