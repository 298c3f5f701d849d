export type { AppDbRepositories } from '../../../sample/generated/index.js';

export declare const form: { balance: number; version: number };
export declare function slugify(title: string): string;
