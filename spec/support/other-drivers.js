// Finds the drivers that are installed apart: the oldest versions in .ci/oldest-drivers, and in .ci/drivers `sqlite3`,
// which compiles for minutes, and better-sqlite3 13, which needs Node 22.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const homeOf = folder => new URL(`../../.ci/${folder}/package.json`, import.meta.url).href;

export function resolve(specifier, context, next) {
  const from = folder => next(specifier, { ...context, parentURL: homeOf(folder) });
  if (process.env.TENON_OLDEST_DRIVERS)
    return /^(pg|mysql2(\/promise)?|better-sqlite3)$/.test(specifier)
      ? from('oldest-drivers')
      : next(specifier, context);
  // Hidden, so that a configuration which names no driver gets the one under test too.
  if (specifier === 'better-sqlite3' && !process.env.TENON_NEWEST_SQLITE)
    throw new Error("Cannot find package 'better-sqlite3'");
  return specifier === 'sqlite3' || specifier === 'better-sqlite3' ? from('drivers') : next(specifier, context);
}

if (isMainThread) register(import.meta.url);
