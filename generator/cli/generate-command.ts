import { type Command, Option } from 'commander';
import { type CommandContext, EXIT } from '../command/context.js';
import { report } from '../generate/report.js';
import { withProjectOption } from '../project/flags.js';

interface Flags {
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
    .action(async (flags: Flags) => {
      // The compiler takes a while to load, which `--help` and other commands need not wait for.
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
