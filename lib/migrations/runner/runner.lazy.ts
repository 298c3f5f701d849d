export const loadRunner = () => import('./runner-parts.js');
