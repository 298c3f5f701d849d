export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

export interface Terminal {
  /** The directory that paths are relative to. */
  readonly directory: string;
  out(line: string): void;
  error(line: string): void;
  /** Shows what is going on until the next call, which ends it with `undefined`. */
  readonly progress?: (activity: string | undefined) => void;
  /** There only when a person can answer. */
  readonly ask?: ((question: string) => Promise<string>) | undefined;
  /** Keeps standard output for `out`: what the project's code prints goes to standard error from then on. */
  readonly reserveOutput?: () => void;
}

/** What every command gets. It sets `exitCode` when it fails, and leaves ending the process to `main`. */
export interface CommandContext extends Terminal {
  exitCode: number;
}
