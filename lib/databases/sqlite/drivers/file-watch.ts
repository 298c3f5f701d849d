import { accessSync, constants, statSync } from 'node:fs';

/**
 * Tells when a connection must be replaced. SQLite keeps a file read-only if it was so when opened, and
 * goes on reading a damaged file after a sound one has taken its name. A healthy file is not checked again.
 */
export class FileWatch {
  readonly #path: string;
  readonly #inode: bigint | undefined;
  readonly #wasReadOnly: boolean;
  #hasFailed = false;

  constructor(path: string) {
    this.#path = path;
    this.#inode = inodeOf(path);
    this.#wasReadOnly = this.#inode !== undefined && !isWritable(path);
  }

  get isOutdated(): boolean {
    if (this.#wasReadOnly && isWritable(this.#path)) return true;
    return this.#hasFailed && (inodeOf(this.#path) ?? this.#inode) !== this.#inode;
  }

  noteFailure(): void {
    this.#hasFailed = true;
  }
}

// These checks do not open the file, since closing any descriptor of it would drop this process's locks.
function inodeOf(path: string): bigint | undefined {
  try {
    return statSync(path, { bigint: true }).ino;
  } catch {
    return undefined;
  }
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
