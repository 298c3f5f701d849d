export * from './advice.js';
export * from './error-classes.js';
