export * from './advice.js';
export * from './errors.js';
