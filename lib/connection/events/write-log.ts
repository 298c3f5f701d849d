import type { Access } from '../../sql/access.js';

/** A statement that changed rows. */
export interface Mutation {
  readonly access: Access;
  readonly affectedRows: number;
}

/** What one connection has written in its open transaction. */
export class WriteLog {
  /** All writes, even failed and rolled-back ones: a cache may drop too much, but never too little. */
  readonly writes = new Set<Access>();
  /** Only the writes that succeeded and were not rolled back to a savepoint. */
  readonly mutations: Mutation[] = [];
  readonly #savepoints: { readonly name: string | undefined; readonly length: number }[] = [];

  /** Tracks savepoints, so that a rollback to one drops the mutations since. Call it for each successful statement. */
  follow({ kind, subject }: Access): void {
    if (kind === 'savepoint') this.#savepoints.push({ name: subject, length: this.mutations.length });
    if (kind !== 'release' && kind !== 'rollbackTo') return;
    const position = this.#savepoints.findLastIndex(({ name }) => name === subject);
    if (position < 0) return;
    if (kind === 'rollbackTo') this.mutations.length = this.#savepoints[position]!.length;
    this.#savepoints.length = kind === 'release' ? position : position + 1;
  }
}
