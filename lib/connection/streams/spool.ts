import { type FileHandle, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { QueryError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';

/** Batches of rows in a temporary file. The file is unlinked at once, so nobody can open it and no crash leaves it. */
export class Spool {
  readonly #lengths: number[] = [];
  #file: FileHandle | undefined;
  #batchesRead = 0;
  #position = 0;

  async write(rows: Row[]): Promise<void> {
    const bytes = process.getBuiltinModule('node:v8').serialize(rows);
    try {
      await (this.#file ?? (await this.#create())).appendFile(bytes);
    } catch (cause) {
      throw spoolError(cause);
    }
    this.#lengths.push(bytes.length);
  }

  /** The next batch, which is empty at the end. */
  async read(): Promise<Row[]> {
    const length = this.#lengths[this.#batchesRead++];
    if (length === undefined || !this.#file) return [];
    const bytes = Buffer.alloc(length);
    try {
      await this.#file.read(bytes, 0, length, this.#position);
      this.#position += length;
      return process.getBuiltinModule('node:v8').deserialize(bytes) as Row[];
    } catch (cause) {
      throw spoolError(cause);
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  async #create(): Promise<FileHandle> {
    const path = join(tempFolder(), `tenon-stream-${crypto.randomUUID()}`);
    this.#file = await open(path, 'ax+', 0o600);
    await rm(path);
    return this.#file;
  }
}

function tempFolder(): string {
  return process.getBuiltinModule('node:os').tmpdir();
}

function spoolError(cause: unknown): QueryError {
  const message = `The rest of a stream could not be kept in ${tempFolder()}. Make room there, or set TMPDIR.`;
  return new QueryError(message, { cause });
}
