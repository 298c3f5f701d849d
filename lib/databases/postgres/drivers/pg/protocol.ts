// What Tenon needs of `pg` below its `query` method. `pg-cursor` relies on the same messages.
import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import type { Client } from 'pg';

export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

export interface Protocol extends EventEmitter {
  readonly stream: Socket;
  query(text: string): void;
  parse(request: { name: string | undefined; text: string }): void;
  bind(request: { statement: string | undefined; values: readonly (string | Buffer | null)[] }): void;
  describe(target: { type: 'P' }): void;
  execute(request?: { rows: number }): void;
  close(target: { type: 'S' | 'P'; name: string }): void;
  sendCopyFail(reason: string): void;
  flush(): void;
  sync(): void;
}

const MESSAGES = ['query', 'parse', 'bind', 'describe', 'execute', 'close', 'sendCopyFail', 'flush', 'sync'];
const HANDLERS =
  /^handle(RowDescription|DataRow|CommandComplete|EmptyQuery|Error|ReadyForQuery|PortalSuspended|CopyInResponse|CopyData)$/;
const HANDLER_COUNT = 9;

interface Internals {
  readonly processID: number;
  readonly secretKey: number;
  readonly connectionParameters?: { options?: string; query_timeout?: unknown };
}

/** Whether the client still takes these messages, and answers a query through the handlers that `Exchange` has. */
export function hasKnownProtocol(client: Client): boolean {
  const protocol = client.connection as unknown as Partial<Record<string, unknown>> | undefined;
  const { Query } = client.constructor as { Query?: { prototype: object } };
  const handlers = Object.getOwnPropertyNames(Query?.prototype ?? {}).filter(name => name.startsWith('handle'));
  return (
    [...MESSAGES, 'prependListener'].every(name => typeof protocol?.[name] === 'function') &&
    protocol?.stream !== undefined &&
    handlers.length === HANDLER_COUNT &&
    handlers.every(name => HANDLERS.test(name))
  );
}

export function protocolOf(client: Client): Protocol {
  return client.connection as unknown as Protocol;
}

/** What the server, or a pooler in its place, gave the client to cancel statements with. */
export function cancelKeyOf(client: Client): Pick<Internals, 'processID' | 'secretKey'> {
  return client as Client & Internals;
}

/** The settings that the client sends with its login, from its configuration, its URL or `PGOPTIONS`. */
export function startUpOptionsOf(client: Client): string | undefined {
  return (client as Client & Internals).connectionParameters?.options;
}

/**
 * `query_timeout` reports a failure while the statement runs on, and may commit. A pool or `pg.defaults` may have set
 * it, and no query can opt out. Returns its own undo.
 */
export function suspendQueryTimeout(client: Client): () => void {
  const { connectionParameters = {} } = client as Client & Internals;
  const { query_timeout } = connectionParameters;
  connectionParameters.query_timeout = false;
  return () => void (connectionParameters.query_timeout = query_timeout);
}
