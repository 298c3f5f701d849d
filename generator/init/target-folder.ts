// Finds the place in a project where new files are compiled, and are in nobody's way.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ts } from 'ts-morph';
import { CommandError } from '../command/command-errors.js';
import { Diagnostics, formatDiagnostic } from '../diagnostic.js';
import { isInside, readText } from '../files.js';
import { findConfigFile, loadProjects, type SourceProject } from '../read/project.js';

export interface Placement {
  /** Absent if the package has no tsconfig file yet. */
  readonly project: SourceProject | undefined;
  /** The file of a root that is there already. */
  readonly existingRoot: string | undefined;
  /** The folder that the package's sources lie in. */
  readonly sources: string;
  /** The tsconfig file lists its files one by one, or otherwise leaves `sources` out. */
  readonly isLeftOut: boolean;
}

/** What a root and its generated files take up in their folder. */
const CLAIMED = [
  'db.ts',
  'db.js',
  'db',
  'entities.ts',
  'entities.js',
  'entities',
  'generated',
  'schema',
  'migrations',
  'seeds',
];

export function findPlacement(home: string): Placement {
  const projects = projectsOf(home);
  const usual = [join(home, 'src'), home].filter(folder => existsSync(folder));
  const covered = projects.flatMap(project =>
    foldersOf(project, usual)
      .filter(folder => isInside(folder, home))
      .map(folder => ({ project, folder })),
  );
  const chosen = covered.find(({ folder }) => folder === usual[0]) ?? covered[0];
  const project = chosen?.project ?? projects.find(({ configFile }) => dirname(configFile) === home);
  const sources = chosen?.folder ?? usual[0]!;
  const files = project
    ? projects.flatMap(({ files }) => files)
    : ts.sys.readDirectory(sources, ['.ts'], ['**/node_modules']);
  const existingRoot = [...files, join(sources, 'db.ts')].find(file => isInside(file, home) && holdsRoot(file));
  return { project, existingRoot, sources, isLeftOut: project !== undefined && !chosen };
}

/** The sources' own folder where the names are free in it, and else a new one inside it. */
export function freeFolderIn(sources: string): string {
  if (!CLAIMED.some(name => existsSync(join(sources, name)))) return sources;
  return unusedPath(sources, 'orm', '');
}

export function unusedPath(folder: string, name: string, extension: string): string {
  for (let number = 1; ; number++) {
    const path = join(folder, `${name}${number === 1 ? '' : `-${number}`}${extension}`);
    if (!existsSync(path)) return path;
  }
}

function projectsOf(home: string): SourceProject[] {
  const configFile = findConfigFile(home);
  if (!existsSync(configFile)) return [];
  const diagnostics = new Diagnostics();
  const projects = loadProjects(configFile, diagnostics);
  const [problem] = diagnostics.list();
  if (problem) throw new CommandError(`${formatDiagnostic(problem, home)} Nothing was written.`);
  return projects;
}

/** The folders whose new files the project would compile, the likeliest first. */
function foldersOf({ configFile, options }: SourceProject, usual: readonly string[]): string[] {
  const source = ts.parseJsonText(configFile, readText(configFile)!);
  const { wildcardDirectories = {} } = ts.parseJsonSourceFileConfigFileContent(source, ts.sys, dirname(configFile));
  const included = Object.keys(wildcardDirectories).map(folder => resolve(folder));
  const { rootDir } = options;
  return [...(rootDir ? [resolve(rootDir)] : []), ...usual, ...included]
    .filter(folder => included.some(outer => isInside(folder, outer)) && (!rootDir || isInside(folder, rootDir)))
    .sort((a, b) => Number(b === usual[0]) - Number(a === usual[0]));
}

/** Looks at the text alone, since Tenon may not be installed yet. */
function holdsRoot(file: string): boolean {
  return /^\s*(export\s+)?@(\w+\.)?Db\s*\(/m.test(readText(file) ?? '');
}
