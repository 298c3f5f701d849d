// What a `MigrationRunner` and a `Seeder` need once they run. It loads then, and not with the package.
export { isFolder, listFolder, readSqlFile } from '../files/read-folder.js';
export { SqlFileMigration } from '../files/sql-file-migration.js';
export { recordAsBaseline } from '../history/baseline.js';
export { asMerged, mergeTask } from '../history/merged-history.js';
export { withLockWaits } from './lock-waits.js';
export { MigrationRun } from './migration-run.js';
export { runOnce, runTasks } from './tasks.js';
