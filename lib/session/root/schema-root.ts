import { Database } from './database.js';

export const SchemaRoot = Database;
export type SchemaRoot = Database<unknown>;
