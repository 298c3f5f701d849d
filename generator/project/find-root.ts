import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { didYouMean, quoteName } from '../../lib/errors/index.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { formatDiagnostic } from '../diagnostic.js';
import type { VersionedRoot } from '../emit/root-files.js';
import { generate, type GenerateResult } from '../generate/generate.js';
import { findConfigFile } from '../read/project.js';
import type { RootFlags } from './flags.js';

export interface FoundRoot {
  readonly configFile: string;
  readonly root: VersionedRoot;
  /** All of the project's roots, this one included. */
  readonly roots: readonly VersionedRoot[];
  readonly diagnostics: GenerateResult['diagnostics'];
  /** What generating would write and remove. */
  readonly changes: GenerateResult['changes'];
}

export function requireConfigFile(context: CommandContext, flags: RootFlags): string {
  const configFile = findConfigFile(context.directory, flags.project);
  if (existsSync(configFile)) return configFile;
  throw new UsageError(`${configFile} does not exist. Name a tsconfig file with --project.`);
}

/** Reads the project's source, without running it or writing anything, and picks the root that the flags name. */
export function findRoot(context: CommandContext, flags: RootFlags): FoundRoot {
  const configFile = requireConfigFile(context, flags);
  context.progress?.('Reading the model');
  const { ok, diagnostics, roots, changes } = generate({ configFile, mode: 'watch', readOnly: true });
  context.progress?.(undefined);
  if (!ok) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    const lines = errors.map(diagnostic => formatDiagnostic(diagnostic, context.directory));
    throw new CommandError(['The project has mistakes:', ...lines].join('\n'));
  }
  return { configFile, root: pickRoot(roots, flags.root, context.directory), roots, diagnostics, changes };
}

export function pickRoot(
  roots: readonly VersionedRoot[],
  wanted: string | undefined,
  directory: string,
): VersionedRoot {
  const fileOf = (root: VersionedRoot): string => relative(directory, root.declaration.at.file);
  const namesOf = (root: VersionedRoot): string[] => [root.declaration.name, root.name, fileOf(root)];
  const matching = roots.filter(root => wanted === undefined || namesOf(root).includes(wanted));
  if (matching.length === 1) return matching[0]!;
  const choices = roots.map(root => `${root.declaration.name} (${fileOf(root)})`).join(', ');
  if (matching.length > 1) throw new UsageError(`The project has several roots: ${choices}. Choose one with --root.`);
  const hint = didYouMean(wanted!, roots.flatMap(namesOf));
  throw new UsageError(`The project has no root ${quoteName(wanted!)}, only ${choices}.${hint}`);
}
