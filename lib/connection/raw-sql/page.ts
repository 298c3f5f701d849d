import { QueryError } from '../../errors/index.js';

/**
 * What `toPage` and `queryPaged` give.
 *
 * @example
 * const { data, total, hasNextPage }: Page<User> = await users.toPage({ page: 1, pageSize: 20 });
 */
export interface Page<T> {
  /** The page's rows. */
  readonly data: T[];
  /** Its number, counted from 1. */
  readonly page: number;
  /** The most rows on a page. */
  readonly pageSize: number;
  /** The rows on all pages together. */
  readonly total: number;
  /** How many pages have rows. */
  readonly totalPages: number;
  /** Whether rows follow this page. */
  readonly hasNextPage: boolean;
}

export function wholeNumber(value: unknown, what: string, least: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw new QueryError(`${what} must be a whole number, ${least} or more.`);
}

/** Checks both numbers. Pages count from 1. */
export function rowsBefore(page: unknown, pageSize: unknown): number {
  const count = wholeNumber(pageSize, 'pageSize', 1);
  return wholeNumber((wholeNumber(page, 'page', 1) - 1) * count, 'The rows before the page', 0);
}

export function pageOf<T>(data: T[], page: number, pageSize: number, total: number): Page<T> {
  const totalPages = Math.ceil(total / pageSize);
  return { data, page, pageSize, total, totalPages, hasNextPage: page < totalPages };
}
