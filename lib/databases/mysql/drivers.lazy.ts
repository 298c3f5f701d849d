// The adapters load when a root connects. The build reads this file, so it holds only lines of this form.
export const loadMysql2 = () => import('./drivers/mysql2/driver.js');
export const loadMysql = () => import('./drivers/mysql/driver.js');
