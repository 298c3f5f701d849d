import type { AppDbRepositories } from '../../../sample/generated/index.js';

export declare const rows: string[];
export declare function reserveStock(tx: Transaction<AppDbRepositories>, order: Order): Promise<void>;
export declare function sendReceipt(order: Order): Promise<void>;
export declare function importRow(tx: Transaction<AppDbRepositories>, row: string): Promise<void>;
