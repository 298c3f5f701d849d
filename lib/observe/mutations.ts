import type { Mutation } from '../connection/events/statement-events.js';
import type { Model } from '../model/metadata/model.js';

/**
 * A statement that wrote rows, and whose transaction has committed.
 *
 * @example
 * db.onMutation((event: MutationEvent) => console.log(event.operation, event.entity));
 */
export interface MutationEvent {
  /** What the SQL did, so a soft delete is an `update`. `other` is raw SQL such as MERGE or CALL. */
  readonly operation: 'insert' | 'update' | 'delete' | 'other';
  /** Undefined only for raw SQL that does not start by naming one. */
  readonly table: string | undefined;
  /** The name of the table's entity. A plain junction has none. */
  readonly entity: string | undefined;
  /** How many rows it matched, which is at least 1. */
  readonly affectedRows: number;
}

const ROW_WRITES = ['insert', 'update', 'delete'] as const;
const MIXED_WRITES = new Set(['MERGE', 'REPLACE', 'CALL', 'LOAD', 'COPY']);

/** Returns undefined for DDL, for which MySQL reports the rows that it copied as affected. */
export function describeMutation(model: Model, { access, affectedRows }: Mutation): MutationEvent | undefined {
  const operation = ROW_WRITES.find(name => name === access.operation.toLowerCase());
  if (!operation && !MIXED_WRITES.has(access.operation)) return undefined;
  const [written] = access.tables;
  const table = written?.name ?? access.subject;
  const entity = model.entities.find(
    ({ table: own }) => own.name === table && (!written || own.schema === written.schema),
  );
  return { operation: operation ?? 'other', table, entity: entity?.name, affectedRows };
}
