import { join } from 'node:path';
import { TenonError } from '../../lib/errors/index.js';
import { createSchemaSql } from '../../lib/migrations/scripts/create-sql.js';
import { placeOf } from '../check/model/decorator-options.js';
import type { Diagnostics } from '../diagnostic.js';
import { type Files, GENERATED_MARK } from '../files.js';
import type { VersionedRoot } from './root-files.js';

/** The DDL of the current model and of each frozen version. */
export function emitSql(root: VersionedRoot, diagnostics: Diagnostics): Files {
  const { name, schemaFolder, sql, current, snapshots } = root;
  const files: Files = new Map();
  for (const engine of sql.engines) {
    const suffix = sql.engines.length > 1 ? `.${engine}.sql` : '.sql';
    for (const snapshot of [...snapshots, undefined]) {
      try {
        const script = createSchemaSql([...(snapshot ?? current).tables], engine);
        const file = join(schemaFolder, `${name}${snapshot ? `_v${snapshot.version}` : ''}${suffix}`);
        files.set(file, `-- ${GENERATED_MARK}\n\n${script.trimEnd()}\n`);
      } catch (error) {
        if (!(error instanceof TenonError)) throw error;
        // A frozen version cannot be changed, so only the current model's problems are reported.
        if (snapshot) continue;
        diagnostics.add({
          severity: sql.required ? 'error' : 'warning',
          at: placeOf(root.declaration.decorator, 'generateSql'),
          message: `No SQL can be written for ${engine}: ${error.message} List the engines that you use in "sqlDialect".`,
        });
      }
    }
  }
  return files;
}
