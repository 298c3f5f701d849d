// The adapters load when a root connects. The build reads this file, so it holds only lines of this form.
export const loadPg = () => import('./drivers/pg/driver.js');
