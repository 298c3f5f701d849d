import { type Key, keyText } from '../input/keys.js';
import { currentKey, type Entry, storedKey } from './entry.js';
import type { ForeignKey } from './foreign-keys.js';
import type { Tracker } from './tracker.js';

/** Finds the tracked parent that a foreign key's values point at. It is good until the tracker changes. */
export class ParentIndex {
  readonly #byKey = new Map<ForeignKey, { stored: Map<string, Entry>; added: Map<string, Entry> }>();

  constructor(private readonly tracker: Tracker) {}

  /** Where a new row replaces a removed one with the same key, a key that was just set means the new one. */
  find(foreignKey: ForeignKey, key: Key, isNewKey: boolean): Entry | undefined {
    const { stored, added } = this.#byKey.get(foreignKey) ?? this.#build(foreignKey);
    const text = keyText(key);
    return (isNewKey ? added.get(text) : undefined) ?? stored.get(text);
  }

  #build(foreignKey: ForeignKey): { stored: Map<string, Entry>; added: Map<string, Entry> } {
    const { parent, referenced } = foreignKey;
    const index = { stored: new Map<string, Entry>(), added: new Map<string, Entry>() };
    for (const entry of this.tracker.entries.values()) {
      if (entry.entity !== parent || (entry.removal && !entry.snapshot)) continue;
      const key = entry.snapshot ? storedKey(entry, referenced) : currentKey(entry, referenced);
      if (key) (entry.snapshot ? index.stored : index.added).set(keyText(key), entry);
    }
    this.#byKey.set(foreignKey, index);
    return index;
  }
}
