import type { Socket } from 'node:net';
import { CLOSE_TIMEOUT } from '../../shared/connector.js';
import type { Client, Server } from './client.js';
import type { MysqlError } from './errors.js';

type LossListener = (error?: MysqlError) => void;

/** What a connection of `mysql2` and one of `mysql` have alike. */
interface PackageConnection {
  readonly threadId: number | null;
  on(event: 'error' | 'end', listener: LossListener): unknown;
  off(event: 'error' | 'end', listener: LossListener): unknown;
  pause(): void;
  resume(): void;
  end(done: () => void): void;
  destroy(): void;
}

/** The part of a `Client` that sends no statement. */
export abstract class PackageClient<Connection extends PackageConnection> {
  onLost: Client['onLost'];
  server: Server | undefined;
  protected readonly isBorrowed: boolean = false;
  readonly #reportLoss: LossListener;

  constructor(
    protected readonly connection: Connection,
    normalize = (error: MysqlError): MysqlError => error,
  ) {
    this.#reportLoss = error => this.onLost?.(error && normalize(error));
    connection.on('error', this.#reportLoss);
    connection.on('end', this.#reportLoss);
  }

  abstract get socket(): Socket | undefined;

  get threadId(): number {
    return this.connection.threadId!;
  }

  pause(): void {
    this.connection.pause();
  }

  resume(): void {
    this.connection.resume();
  }

  /** Sends QUIT, which waits behind a running statement, and then cuts the socket, which fails that statement. */
  close(): Promise<void> {
    const { connection, socket } = this;
    if (!socket) this.cut();
    if (!socket || socket.destroyed) return Promise.resolve();
    return new Promise(resolve => {
      const timer = setTimeout(() => this.cut(), this.isBorrowed ? 0 : CLOSE_TIMEOUT);
      socket.once('close', () => {
        clearTimeout(timer);
        resolve();
      });
      // On a pool's connection, `end` would release it. mysql2 calls back just before it writes QUIT.
      if (!this.isBorrowed) connection.end(() => queueMicrotask(() => socket.end()));
    });
  }

  cut(): void {
    if (this.socket) this.socket.destroy(new Error('The connection was closed'));
    else this.connection.destroy();
  }

  protected stopListening(): void {
    this.connection.off('error', this.#reportLoss);
    this.connection.off('end', this.#reportLoss);
  }
}
