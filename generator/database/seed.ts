import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import { isFolder } from '../../lib/migrations/files/read-folder.js';
import { Seeder } from '../../lib/migrations/runner/seeder.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { count } from '../command/wording.js';
import { folderBeside } from '../migration-files/read.js';
import { parseModule, sourceChecksum } from '../migration-files/source-checksum.js';
import type { OpenRoot } from '../project/open-root.js';
import { type ChangeFlags, withWaitingRoot } from './run-command.js';

export function seed(context: CommandContext, flags: ChangeFlags): Promise<void> {
  return withWaitingRoot(context, flags, {}, async opened => {
    const folder = seedFolder(opened);
    if (!isFolder(folder)) {
      throw new CommandError(
        `There is no ${relative(context.directory, folder)} folder. Put files such as 0001_users.sql in one.`,
      );
    }
    const history = await opened.history();
    if (!history.isNew && opened.migrations.pending(history).length > 0) {
      throw new CommandError(
        'Migrations are pending, and seeds are written for the latest schema. Run "tenon migrate" first.',
      );
    }
    // A database that Tenon never set up may still have the tables.
    if (history.isNew) await opened.lifecycle.validateSchema();
    const ran = await seederOf(opened).run(folder);
    context.out(
      ran.length > 0 ? `Ran ${count(ran.length, 'seed')} on the ${opened.database}.` : 'No seed is left to run.',
    );
  });
}

export function seedFolder({ root, roots }: OpenRoot): string {
  return folderBeside(root, 'seeds', roots);
}

export function seederOf({ connection, loader }: OpenRoot): Seeder {
  return new Seeder(connection, {
    async load(file) {
      const program = parseModule(file, decodeText(readFileSync(file), file));
      if ('message' in program) throw new CommandError(`Line ${program.line} of ${file}: ${program.message}`);
      return { default: (await loader.import(file)).default, checksum: sourceChecksum(program) };
    },
  });
}
