// The commands that work on a project's sources. Their code loads only when one runs, so that `--help` is quick.
import { type Command, Option } from 'commander';
import { type CommandContext, EXIT } from '../command/command-context.js';
import { report } from '../generate/report.js';
import type { AddFlags } from '../migration-add/add.js';
import { type RootFlags, withProjectOption, withRootOptions } from '../project/flags.js';

interface GenerateFlags {
  readonly watch?: boolean;
  readonly check?: boolean;
  readonly amend?: boolean;
  readonly fix?: boolean;
  readonly project?: string;
}

export function addGenerateCommand(program: Command, context: CommandContext): void {
  withProjectOption(program.command('generate'))
    .description('write the repositories, snapshot and SQL of every @Db root')
    .addOption(
      new Option('-w, --watch', 'generate again after every change, and freeze no snapshot').conflicts([
        'check',
        'amend',
      ]),
    )
    .addOption(
      new Option('--check', 'write nothing, and fail if the output or the snapshot is out of date').conflicts('amend'),
    )
    .option('--amend', "replace the current version's snapshot; only for a version that was never deployed")
    .addOption(
      new Option('--fix', 'rewrite the variables that query lambdas capture into parameters').conflicts([
        'check',
        'watch',
      ]),
    )
    .action(async (flags: GenerateFlags) => {
      const { requireConfigFile } = await import('../project/find-root.js');
      const configFile = requireConfigFile(context, flags);
      if (flags.watch) {
        const { watchProject } = await import('../generate/watch.js');
        watchProject(configFile, context);
        context.out('Watching for changes. Run "tenon generate" without --watch to freeze a snapshot.');
        // The process ends with its command, and this one ends only by a signal.
        return new Promise<void>(() => undefined);
      }
      const { generate } = await import('../generate/generate.js');
      const mode = flags.check ? 'check' : flags.amend ? 'amend' : 'write';
      const result = generate({ configFile, mode, fix: flags.fix });
      report(result, mode, context);
      if (!result.ok) context.exitCode = EXIT.failed;
    });
}

export function addInitCommand(program: Command, context: CommandContext): void {
  program
    .command('init')
    .description('add a first entity, the root and the orm:gen script to this project; it overwrites nothing')
    .action(async () => (await import('../init/init.js')).runInit(context));
}

export function addMigrationAddCommand(program: Command, context: CommandContext): void {
  const migration = program.command('migration').description('write migrations');
  const add = migration
    .command('add')
    .description("write the next migration from the model's changes, raise migrationVersion and generate")
    .argument('<name>', 'what it does, such as add_bio')
    .option('--allow-data-loss', 'write drops and narrowing type changes too, marked in the file')
    .option('--empty', 'write one even if the model has not changed, for a data step');
  withRootOptions(add).action(async (name: string, flags: AddFlags) => {
    const { addMigration } = await import('../migration-add/add.js');
    addMigration(name, flags, context);
  });
  const rebase = migration
    .command('rebase')
    .description("after a merge, renumber this branch's migrations to follow those of another branch")
    .argument('<branch>', 'the branch that keeps its numbers, such as main');
  withRootOptions(rebase).action(async (branch: string, flags: RootFlags) => {
    const { rebaseMigrations } = await import('../migration-add/rebase.js');
    rebaseMigrations(branch, flags, context);
  });
}

export function addDiagramCommand(program: Command, context: CommandContext): void {
  withRootOptions(program.command('diagram'))
    .description('print the model as a Mermaid ER diagram; it needs no database')
    .action(async (flags: RootFlags) => {
      const { findRoot } = await import('../project/find-root.js');
      const { drawDiagram } = await import('../diagram/mermaid.js');
      context.out(drawDiagram(findRoot(context, flags).root));
    });
}
