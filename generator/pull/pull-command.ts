// `tenon db pull` as a command: it connects, writes the files and reports.
import { existsSync, statSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { type CommandContext, confirm } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { count, section } from '../command/wording.js';
import { Diagnostics } from '../diagnostic.js';
import { applyChanges, entriesOf, type Files, readText } from '../files.js';
import { configSource } from '../init/templates.js';
import { describeDatabase, withConnection } from '../project/connect.js';
import { extensionFor } from '../read/imports.js';
import { findConfigFile, loadProjects } from '../read/project.js';
import { ROOT_CLASS } from './identifiers.js';
import { pullModel } from './pull.js';

export interface PullFlags {
  readonly url?: string;
  readonly out: string;
  readonly schema?: readonly string[];
  readonly yes?: boolean;
}

export async function runPull(context: CommandContext, flags: PullFlags): Promise<void> {
  const folder = resolve(context.directory, flags.out);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new UsageError(`--out names a file, ${flags.out}. Name a folder.`);
  }
  const configFile = findConfigFile(folder);
  const projects = loadProjects(configFile, new Diagnostics());
  const project = projects.find(({ files }) => files.length > 0) ?? projects[0];
  const options = { folder, extension: extensionFor(project?.options), schemas: flags.schema ?? [] };
  const { source, files, entityCount, unmapped, notes } = await withConnection(
    context,
    flags,
    async (connection, config) => {
      const source = describeDatabase(config);
      context.progress?.(`Reading the ${source}`);
      return { source, ...(await pullModel(connection, options)) };
    },
  );
  context.progress?.(undefined);
  if (entityCount === 0) {
    throw new CommandError(
      [`The ${source} has no table that can be mapped.`, ...section('\nNot mapped:', unmapped)].join('\n'),
    );
  }

  const local = (file: string): string => relative(context.directory, file);
  const config = existsSync(configFile) ? new Map<string, string>() : firstConfig(context.directory, folder);
  await write(new Map([...files, ...config]), context, flags);
  const strays = entriesOf(join(folder, 'entities'))
    .map(({ name }) => join(folder, 'entities', name))
    .filter(file => file.endsWith('.ts') && !files.has(file))
    .map(file => `${local(file)} is not part of this pull, and was left as it is.`);
  const lines = [
    `Pulled ${count(entityCount, 'entity', 'entities')} from the ${source}. ${ROOT_CLASS} is in ${local(join(folder, 'db.ts'))}.`,
    ...[...config.keys()].map(file => `Created ${local(file)}, since there was none.`),
    ...section('\nNot mapped, and left as it is in the database:', unmapped),
    ...section('\nTo check:', [...notes, ...strays]),
    '',
    `Next, run "npx tenon generate". ${ROOT_CLASS} connects to DATABASE_URL, or to the DbConfig that you give it.`,
  ];
  context.out(lines.join('\n'));
}

/** `tenon generate` needs a tsconfig file, and a tool for an existing database often starts in an empty folder. */
function firstConfig(directory: string, folder: string): Files {
  const [top = ''] = relative(directory, folder).split(sep);
  const [home, sources] = top === '..' ? [folder, '.'] : [directory, top === 'src' ? top : '.'];
  return new Map([[join(home, 'tsconfig.json'), configSource(sources)]]);
}

async function write(files: Files, context: CommandContext, flags: PullFlags): Promise<void> {
  const changed = [...files].filter(([file, text]) => readText(file)?.replaceAll('\r\n', '\n') !== text);
  const replaced = changed.map(([file]) => file).filter(file => statSync(file, { throwIfNoEntry: false }));
  if (replaced.length > 0) {
    const names = replaced.map(file => relative(context.directory, file));
    context.error(section('These files exist, and differ from what was pulled:', names).join('\n'));
    await confirm(context, `Replace ${count(replaced.length, 'file')}?`, flags);
  }
  applyChanges({ write: new Map(changed), remove: [] });
}
