// The adapters load when a root connects. The build reads this file, so it holds only lines of this form.
export const loadBetterSqlite3 = () => import('./drivers/better-sqlite3/driver.js');
export const loadNodeSqlite = () => import('./drivers/node-sqlite/driver.js');
export const loadSqlite3 = () => import('./drivers/sqlite3/driver.js');
