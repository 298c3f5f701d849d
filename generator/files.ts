// Reading and writing a project's files.
import { type Dirent, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { ts } from 'ts-morph';

/** File contents by absolute path. */
export type Files = Map<string, string>;

export interface Changes {
  readonly write: Files;
  readonly remove: readonly string[];
}

/** A file's text, in UTF-8 or, with a byte-order mark, UTF-16. Nothing when it cannot be read. */
export function readText(file: string): string | undefined {
  return ts.sys.readFile(file);
}

export function entriesOf(folder: string): Dirent[] {
  return statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder, { withFileTypes: true }) : [];
}

/** The folder itself counts too. */
export function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** With `/` on every system, as source and configuration files spell paths. */
export function portablePath(from: string, to: string): string {
  return relative(from, to).split(sep).join('/');
}

export function applyChanges({ write, remove }: Changes): void {
  // Each file is written beside its place first: a full disk then changes nothing, and no reader sees half a file.
  const staged = new Map([...write.keys()].map(file => [file, `${file}.${process.pid}.tmp`]));
  const started: string[] = [];
  try {
    for (const [file, temporary] of staged) {
      mkdirSync(dirname(file), { recursive: true });
      started.push(temporary);
      writeFileSync(temporary, write.get(file)!);
    }
    for (const [file, temporary] of staged) renameSync(temporary, file);
  } finally {
    started.forEach(temporary => rmSync(temporary, { force: true }));
  }
  for (const file of remove) {
    rmSync(file);
    for (let folder = dirname(file); entriesOf(folder).length === 0; folder = dirname(folder)) rmdirSync(folder);
  }
}
