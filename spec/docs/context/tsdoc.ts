// What the `@example`s in lib/ may take for granted, beyond the sample model and values.
import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Socket } from 'node:net';
import type Sqlite from 'better-sqlite3';

export { default as KeyvRedis } from '@keyv/redis';
export { default as Keyv } from 'keyv';
export { pino } from 'pino';
export type { AppDbRepositories, PostRef, UserRef, UserTypes } from './generated/index.js';

export const { connection } = db;
export const view = db.withFilter('tenant', Post, { tenantId });
export const userInfo = defineView(User, { hide: ['address'] });
export declare const authorId: number, pattern: string, key: string, error: Error;
export declare const search: { email?: string; minAge?: number };
export declare const urlCodec: Codec<URL, string>;
export declare const currentRoot: AsyncLocalStorage<AppDb>, handleRequest: () => Promise<void>;

// Migrations
export declare const t: TableBuilder;
export declare const AddBio: new () => DatabaseMigration;
export declare const migrations: DatabaseMigration[], addSlug: DatabaseMigration, fillSlug: DatabaseMigration;
export declare const v1: SnapshotMigrationOptions['from'], v2: SnapshotMigrationOptions['to'];

// Drivers
export declare const statement: Statement, rows: unknown[][], socket: Socket;
export declare const handle: Sqlite.Database, openConnection: () => Promise<DriverConnection>;

// PostgreSQL's extensions
export declare const to: number[], here: Point, area: Polygon;
export declare const documents: TableQuery<{ embedding: number[] }>;
export declare const logins: TableQuery<{ id: number; hash: string; secret: Uint8Array; token: string }>;
export declare const plots: TableQuery<{ outline: Polygon; track: LineString; gate: Point }>;
export declare const shops: TableQuery<{ tags: Hstore; location: Point; deliversTo: Polygon; round: LineString }>;
export declare const sites: TableQuery<{ host: string; url: string }>;
export declare const topics: TableQuery<{ path: string }>;
