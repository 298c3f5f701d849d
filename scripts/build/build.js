// Builds the package into a fresh dist/, here or in the folder given. A build that fails leaves the last one as it is.
import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { bundle } from './bundle.js';
import { emitDeclarations } from './declarations.js';
import { ROOT } from './manifest.js';

const target = join(resolve(process.argv[2] ?? ROOT), 'dist');
const staged = join(dirname(target), '.tmp', `dist-${process.pid}`);

try {
  mkdirSync(staged, { recursive: true });
  await bundle(staged);
  emitDeclarations(staged);
  rmSync(target, { recursive: true, force: true });
  renameSync(staged, target);
} finally {
  rmSync(staged, { recursive: true, force: true });
}
