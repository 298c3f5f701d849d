import { setTimeout as sleep } from 'node:timers/promises';
import type { Checkpoint, MaybePromise } from '../../../dialect/driver.js';
import { isLocked } from './errors.js';

const MAX_PAUSE = 25;

/** Waits on timers. SQLite's own busy handler sleeps its thread, which a lock holder in this process may need. */
export async function whenUnlocked<T>(
  attempt: () => MaybePromise<T>,
  timeout: number,
  checkpoint: Checkpoint | undefined,
): Promise<T> {
  const giveUpAt = performance.now() + timeout;
  for (let pause = 1; ; pause = Math.min(pause * 2, MAX_PAUSE)) {
    try {
      checkpoint?.();
      return await attempt();
    } catch (error) {
      if (!isLocked(error) || performance.now() >= giveUpAt) throw error;
    }
    await sleep(pause * (0.5 + Math.random()));
  }
}
