// Finds the SQLite packages of .ci/drivers: `sqlite3` compiles for minutes, and better-sqlite3 13 needs Node 22.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const HOME = new URL('../../.ci/drivers/package.json', import.meta.url).href;

export function resolve(specifier, context, next) {
  // Hidden, so that a configuration which names no driver gets the one under test too.
  if (specifier === 'better-sqlite3' && !process.env.TENON_NEWEST_SQLITE)
    throw new Error("Cannot find package 'better-sqlite3'");
  const isInstalledApart = specifier === 'sqlite3' || specifier === 'better-sqlite3';
  return next(specifier, isInstalledApart ? { ...context, parentURL: HOME } : context);
}

if (isMainThread) register(import.meta.url);
