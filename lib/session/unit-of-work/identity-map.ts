import type { Executor } from '../../connection/executor.js';
import { type Journal, mergeItems, replaceItems } from '../../connection/transactions/journal.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { dirtyFields, type Entry, relationDifference } from '../../persistence/changes/entry.js';
import { Tracker } from '../../persistence/changes/tracker.js';
import { membersOf } from '../../persistence/input/nested.js';
import type { Origin, Source, Tracking } from '../../query/origin.js';
import { spelledKey } from '../../query/row-keys.js';
import { beyondCascades } from './cascade-reach.js';
import { overwrite } from './overwrite.js';
import { reload } from './reload.js';

/** The tracker of a Unit of Work. Whatever is loaded onto its entities goes through it, until `release`. */
export class IdentityMap extends Tracker implements Tracking {
  /** Called for each row that is read into an entity, or matched with one. */
  onRead: (() => void) | undefined;

  constructor(executor: Executor) {
    super(executor, { tracking: undefined });
    this.handle!.tracking = this;
  }

  release(): void {
    this.handle!.tracking = undefined;
  }

  /** The origins of the entities that the next save inserts. */
  newOrigins(): Origin[] {
    const origins: Origin[] = [];
    this.entries.forEach(({ origin }) => origin.row ?? origins.push(origin));
    return origins;
  }

  override entity(source: Source, row: Row): object {
    this.onRead?.();
    return super.entity(source, row);
  }

  get locking(): Tracking {
    const entity = (source: Source, row: Row): object => {
      const model = source.entity;
      const known = this.find(model, spelledKey(model.primaryKey, row));
      // An edited entity with a version keeps its old version, so that its save still detects a conflict.
      const isHeldBack = known && model.columnWithRole('version') && (known.removal || dirtyFields(known).length > 0);
      if (known && !isHeldBack) overwrite(known, row, source, []);
      if (known) this.onRead?.();
      return known?.object ?? this.entity(source, row);
    };
    return { entity, relation: this.relation.bind(this), tracks: this.tracks.bind(this), locking: this };
  }

  relation(owner: object, relation: Relation, loaded: unknown): void {
    const { name, many } = relation;
    const object = owner as Fields;
    const entry = this.entries.get(owner);
    if (!entry) return void (object[name] = loaded);
    const pending = relationDifference(entry, relation);
    const stored = membersOf(relation, { [name]: loaded });
    const current = object[name];
    if (many) {
      const members = pending ? mergeItems(entry.related(relation) ?? [], pending.members, stored) : stored;
      // The caller may hold on to the list, and go on changing it.
      if (Array.isArray(current)) replaceItems(current, members);
      else object[name] = [...members];
    } else if (!pending) {
      object[name] = loaded;
    }
    // A removal stays pending even if this query's filter leaves that member out.
    const remembered = many && pending ? [...new Set([...stored, ...pending.removed])] : stored;
    if (many || !pending || stored.length > 0) this.setRelated(entry, relation, remembered);
  }

  override async beforeDeletes(
    executor: Executor,
    deleted: readonly Entry[],
  ): Promise<(journal: Journal) => Promise<unknown>> {
    const reached = await beyondCascades(executor, this, deleted);
    return journal => reload(executor, this, reached, () => [], journal);
  }
}
