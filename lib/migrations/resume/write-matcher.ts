// Tells whether an earlier run of a step has made a write. The code starts from its top, but its values may come from
// the clock, and its reads see what it has changed, so neither a statement's values nor its turn alone identify it.
// Where the two runs leave that open, it refuses to guess.
import { MigrationError } from '../../errors/index.js';
import { headOf } from '../runner/statement-kinds.js';
import type { DescribedWrite, WriteIdentity } from './write-context.js';

export interface RecordedWrite extends WriteIdentity {
  /** Which run made it, and its turn among that run's writes. */
  readonly run: number;
  readonly turn: number;
}

/** How one run used one statement. */
interface Use {
  readonly count: number;
  readonly lastTurn: number;
  readonly firstReads?: string;
  /** It was sent several times with no read in between, as for each row of one list. */
  readonly isForList?: boolean;
}

export const HOW_TO_DECIDE =
  'Look at the data. If it is done, take it out of the code for this run. If not, put a comment inside its SQL, so ' +
  'that it counts as new.';

export class WriteMatcher<Write extends RecordedWrite> {
  readonly #run: number;
  #turn = 0;
  /** The earlier writes that this run has yet to meet, oldest first, under each of their `indexKeys`. */
  readonly #open = new Map<string, Set<Write>>();
  readonly #uses = new Map<string, Use>();
  /** The runs that sent some statement more than once. */
  readonly #repeating = new Set<number>();
  /** The SQL of the earlier writes that this run has met. */
  readonly #met = new Set<string>();
  /** The SQL with which a loop has come to a row that no earlier run reached. */
  #newRound: string | undefined;
  /** The write just skipped, if the code had read something else when it was made. */
  #doubted: { readonly write: Write; readonly text: string } | undefined;

  /**
   * `ended` are the schema changes from which an earlier run went on to the next, so that its loops had ended. `seen`
   * are the keys of the rows that this run has read.
   */
  constructor(
    earlier: readonly Write[],
    private readonly ended: ReadonlySet<string>,
    private readonly seen: ReadonlySet<string>,
  ) {
    this.#run = earlier.reduce((last, { run }) => Math.max(last, run), 0) + 1;
    for (const write of earlier) {
      for (const key of Object.values(indexKeys(write)))
        this.#open.set(key, (this.#open.get(key) ?? new Set()).add(write));
      const { count, firstReads = write.reads } = this.#use(write, write.sql);
      const isForList = count > 0 && firstReads === write.reads;
      this.#uses.set(`${write.run} ${write.sql}`, { count: count + 1, lastTurn: write.turn, firstReads, isForList });
      if (count > 0) this.#repeating.add(write.run);
    }
  }

  /** Call it once for each write, in order. Gives the earlier write's record, or else one for a new write. */
  match(write: DescribedWrite, text: string): { record: RecordedWrite; earlier: Write | undefined } {
    const { sql, reads } = write.identity;
    const record = { ...write.identity, run: this.#run, turn: ++this.#turn };
    if (!this.#open.has(sql)) return { record, earlier: undefined };
    const earlier = this.#find(write, text);
    if (earlier) {
      for (const key of Object.values(indexKeys(earlier))) this.#open.get(key)!.delete(earlier);
      this.#met.add(sql);
    } else this.#checkDoubted(sql);
    this.#newRound = earlier ? undefined : (this.#newRound ?? sql);
    this.#doubted = earlier && earlier.reads !== reads ? { write: earlier, text } : undefined;
    return { record: earlier ?? record, earlier };
  }

  #find({ identity, choosesRows, hasTime }: DescribedWrite, text: string): Write | undefined {
    const keys = indexKeys(identity);
    const twin = this.#first(keys.byValues);
    if (twin) {
      // Values that came once among several belong to one row, unlike those of a tally.
      const isForOneRow = this.#use(twin, twin.sql).count > 1 && this.#open.get(keys.byValues)!.size === 1;
      const isCertain = twin.reads === identity.reads || isForOneRow || this.#newRound === identity.sql;
      return isCertain || !this.#isInNewRound(twin, text) ? twin : undefined;
    }
    // After the same reads, other values come from the clock or from chance.
    if (choosesRows) return hasTime ? this.#first(keys.byReads) : undefined;
    const same = this.#first(keys.byReads) ?? (identity.keys.length > 0 ? this.#first(keys.byRow) : undefined);
    if (same || identity.isMissing) return same;
    const namesake = identity.keys.length > 0 ? this.#first(keys.byKey) : undefined;
    const other = namesake ?? this.#firstNotGone(identity.sql);
    if (!other || (!namesake && this.#isInNewRound(other, text))) return undefined;
    const { count, isForList } = this.#use(other, other.sql);
    if (namesake && isForList && namesake.keys.join() === identity.keys.join()) return namesake;
    if (count === 1 && !other.mayLoop && this.ended.has(other.after)) return other;
    if (count > 1 && !namesake && identity.keys.length > 0 && other.keys.length > 0) return undefined;
    throw undecided(text);
  }

  /** Whether a statement that may be the same in each round, such as a tally, is inside the loop that has a new row. */
  #isInNewRound(write: Write, text: string): boolean {
    if (this.#newRound === undefined) return false;
    const loop = this.#use(write, this.#newRound);
    if (loop.lastTurn > write.turn || this.#newRound === write.sql) return true;
    // With a single round, the end of the round looks like the code after the loop.
    if (loop.count === 1 && this.ended.has(write.after)) throw undecided(text);
    return loop.count === 1;
  }

  /** Throws if the loop turns out to omit finished rounds, since the write just skipped may then begin a new one. */
  #checkDoubted(sql: string): void {
    if (!this.#doubted || this.#met.has(sql)) return;
    const { write, text } = this.#doubted;
    const loop = this.#use(write, sql);
    if (loop.lastTurn > write.turn && this.#use(write, write.sql).count >= loop.count) throw undecided(text);
  }

  /** Whether the code now skips this write itself: it looks before it inserts, or loops over the remaining rows. */
  #isGone(write: Write): boolean {
    // A single write before a loop holds a key only by chance, as when it stores a count of the rows.
    const isBeforeLoop = this.#use(write, write.sql).count === 1 && this.#repeating.has(write.run);
    return write.isMissing || (!isBeforeLoop && write.keys.some(key => !this.seen.has(key)));
  }

  #firstNotGone(sql: string): Write | undefined {
    const open = this.#open.get(sql)!;
    for (const write of open) {
      if (!this.#isGone(write)) return write;
      open.delete(write);
    }
    return undefined;
  }

  #first(key: string): Write | undefined {
    return this.#open.get(key)?.values().next().value;
  }

  #use({ run }: Write, sql: string): Use {
    return this.#uses.get(`${run} ${sql}`) ?? { count: 0, lastTurn: 0 };
  }
}

type IndexKeys = Record<'bySql' | 'byValues' | 'byReads' | 'byRow' | 'byKey', string>;

function indexKeys({ sql, values, reads, rowsRead, keys }: WriteIdentity): IndexKeys {
  return {
    bySql: sql,
    byValues: `${sql} values ${values}`,
    byReads: `${sql} reads ${reads}`,
    byRow: `${sql} row ${rowsRead} ${keys.join()}`,
    byKey: `${sql} key ${keys[0]}`,
  };
}

function undecided(sql: string): MigrationError {
  return new MigrationError(
    `Tenon cannot tell whether an earlier run has done ${headOf(sql)}, since what the code reads has changed. ${HOW_TO_DECIDE}`,
  );
}
