import type { LockWaitOptions } from '../../lib/migrations/runner/lock-waits.js';
import type { DatabaseFlags } from '../project/flags.js';

export interface ChangeFlags extends DatabaseFlags, LockWaitOptions {}

export interface MigrateFlags extends ChangeFlags {
  readonly dryRun?: boolean;
  readonly out?: string;
  readonly to?: number;
  readonly baseline?: number;
  readonly acceptEdit?: readonly number[];
  readonly apply?: readonly number[];
  readonly skip?: readonly number[];
}

export interface PushFlags extends ChangeFlags {
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export interface RollbackFlags extends PushFlags {
  readonly to?: number;
}

export interface ReportFlags extends DatabaseFlags {
  readonly json?: boolean;
}

export interface ResetFlags extends ChangeFlags {
  readonly all?: boolean;
  readonly seed: boolean;
  readonly yes?: boolean;
}
