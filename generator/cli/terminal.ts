// The terminal of a real process. Specs hand the commands one of their own.
import { createInterface } from 'node:readline';
import type { Terminal } from '../command/command-context.js';

const CLEAR_LINE = '\r\x1b[K';
/** How often work that goes on says so: in place on a screen, and by a new line in a log. */
const REMINDER_MS = { screen: 1000, log: 15_000 };

export interface ProcessTerminal extends Terminal {
  /** Resolves when all that was written has left the process. */
  flush(): Promise<unknown>;
}

export function processTerminal(): ProcessTerminal {
  const { stdin, stdout, stderr } = process;
  const writers = { out: stdout.write.bind(stdout), error: stderr.write.bind(stderr) };
  // A reader that leaves early, as `head` does, must not stop a migration half-way.
  for (const stream of [stdout, stderr]) stream.on('error', () => undefined);
  let timer: NodeJS.Timeout | undefined;
  let isShowingProgress = false;

  function clearProgress(): void {
    if (isShowingProgress) writers.error(CLEAR_LINE);
    isShowingProgress = false;
  }

  function writeLine(stream: keyof typeof writers, line: string): void {
    clearProgress();
    writers[stream](`${line}\n`);
  }

  function progress(activity: string | undefined): void {
    clearInterval(timer);
    clearProgress();
    if (activity === undefined) return;
    const startedAt = Date.now();
    const show = (): void => {
      const seconds = Math.round((Date.now() - startedAt) / 1000);
      const line = `${activity}...${seconds > 0 ? ` ${seconds} s` : ''}`;
      if (!stderr.isTTY) return writeLine('error', line);
      writers.error(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
      isShowingProgress = true;
    };
    if (stderr.isTTY) show();
    timer = setInterval(show, stderr.isTTY ? REMINDER_MS.screen : REMINDER_MS.log).unref();
  }

  function ask(question: string): Promise<string> {
    progress(undefined);
    const reader = createInterface({ input: stdin, output: stderr });
    return new Promise<string>(resolve => {
      // Ctrl-C and Ctrl-D both close the reader, and count as no answer.
      const giveUp = (): void => resolve((writeLine('error', ''), ''));
      reader.once('close', giveUp).question(question, answer => {
        reader.off('close', giveUp).close();
        resolve(answer);
      });
    });
  }

  return {
    directory: process.cwd(),
    out: line => writeLine('out', line),
    error: line => writeLine('error', line),
    progress,
    ask: stdin.isTTY && stderr.isTTY ? ask : undefined,
    reserveOutput: () => void (stdout.write = writers.error),
    flush: () => Promise.all(Object.values(writers).map(write => new Promise(resolve => write('', resolve)))),
  };
}
