import { FOREIGN_KEYS_OFF } from '../sql/session-sql.js';

const QUERY_ONLY = /^PRAGMA query_only = (ON|OFF)$/;

/** What a root that is closed in the middle of its work must undo on an existing handle. */
export class HandBack {
  #isQueryOnly = false;
  #turnedKeysOff = false;

  note(sql: string): void {
    const queryOnly = QUERY_ONLY.exec(sql)?.[1];
    if (queryOnly) this.#isQueryOnly = queryOnly === 'ON';
    this.#turnedKeysOff ||= FOREIGN_KEYS_OFF.test(sql);
  }

  statements(inTransaction: boolean): string[] {
    return [
      ...(inTransaction ? ['ROLLBACK'] : []),
      ...(this.#isQueryOnly ? ['PRAGMA query_only = OFF'] : []),
      ...(this.#turnedKeysOff ? ['PRAGMA foreign_keys = ON'] : []),
    ];
  }
}
