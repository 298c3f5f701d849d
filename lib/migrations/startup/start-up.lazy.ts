export const loadStartUp = () => import('./schema-lifecycle.js');
