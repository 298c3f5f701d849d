import type { DbConfig } from '../../../../config/db-config.js';
import type { OpenDriver } from '../../../../dialect/driver.js';
import { checkDriverOptions, missingDriverError } from '../../../shared/driver-errors.js';
import { synchronousDriver } from '../synchronous/driver.js';
import { type DatabaseSync, NodeHandle } from './node-handle.js';

interface NodeSqlite {
  readonly DatabaseSync: new (path: string, options: object) => DatabaseSync;
}

const REFUSED_OPTIONS = {
  enableDoubleQuotedStringLiterals: 'With it, the name of a missing column would be read as text.',
  fileMustExist: 'It is an option of better-sqlite3, which node:sqlite would ignore.',
};

export const openDriver: OpenDriver = async config => {
  // `getBuiltinModule` hides the module from bundlers, and Node's warning about it comes only if this driver is used.
  const sqlite = isRecentEnough() ? (process.getBuiltinModule('node:sqlite') as NodeSqlite | undefined) : undefined;
  if (!sqlite) throw missingDriverError(new Error('No such built-in module: node:sqlite'), 'node:sqlite', 'SQLite');
  checkDriverOptions(config, REFUSED_OPTIONS);
  const open = ({ existing, database, driverOptions }: DbConfig): NodeHandle =>
    new NodeHandle(
      (existing as DatabaseSync | undefined) ??
        new sqlite.DatabaseSync(database!, {
          readOnly: driverOptions.readonly ?? false,
          ...driverOptions,
          open: true,
          timeout: 0,
        }),
    );
  return synchronousDriver(open, config);
};

/** Rows as arrays, aggregates and `isTransaction` came with 22.16 and 24.0. */
function isRecentEnough(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return major >= 24 || (major === 22 && minor >= 16);
}
