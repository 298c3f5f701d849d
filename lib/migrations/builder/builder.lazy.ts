export const loadBuilder = () => import('./builder-parts.js');
