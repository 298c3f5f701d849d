import type { DatabaseFlags } from '../project/flags.js';

export interface MigrateFlags extends DatabaseFlags {
  readonly dryRun?: boolean;
  readonly out?: string;
  readonly to?: number;
  readonly baseline?: number;
  readonly acceptEdit?: readonly number[];
}

export interface PushFlags extends DatabaseFlags {
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export interface RollbackFlags extends PushFlags {
  readonly to?: number;
}

export interface ReportFlags extends DatabaseFlags {
  readonly json?: boolean;
}

export interface ResetFlags extends DatabaseFlags {
  readonly all?: boolean;
  readonly seed: boolean;
  readonly yes?: boolean;
}
