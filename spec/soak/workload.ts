// The operations of the soak. Each checks its own answer, and notes what the data must be afterwards.
import { setMaxListeners } from 'node:events';
import { deepStrictEqual, ok, rejects, strictEqual } from 'node:assert';
import { ForeignKeyViolationError, QueryError, UniqueViolationError } from 'tenon-orm';
import type { Author, LibraryDb } from '../fixtures/library/model.js';

const AUTHORS = 20;
const BOOKS_EACH = 3;
// More than one batch of a cursor, so that a stream is left in mid-flow.
const SHELVES = 600;
const ACCOUNTS = 500;
const RETRIES = { retries: 50 };

type Facts = Pick<Author, 'id' | 'name' | 'email' | 'age' | 'handle'>;

/** Their subsets are more shapes than the caches of plans and of prepared statements hold. */
const CONDITIONS: ((author: Facts) => boolean)[] = [
  a => a.age > 21,
  a => a.age <= 37,
  a => a.age % 7 !== 0,
  a => a.id !== 5,
  a => a.name.startsWith('Author'),
  a => !a.name.endsWith('3'),
  a => a.email.includes('@'),
  a => a.handle === null || a.age > 25,
  a => a.handle !== 'h4',
  a => a.name.length > 3,
  a => a.age + a.id < 58,
  a => a.age * 2 !== 60,
];
export const SHAPES = 2 ** CONDITIONS.length;

class Regret extends Error {}

const random = (limit: number) => Math.floor(Math.random() * limit);
const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, i) => make(i));

export class Workload {
  /** What the acknowledged writes add up to, by id - 1. */
  readonly balances = times(ACCOUNTS, () => 1000);
  #authors: Author[] = [];
  #names = 0;
  readonly #mix = (
    [
      [45, () => this.#find()],
      [20, () => this.query(random(16))],
      [1, () => this.query(random(SHAPES))],
      [8, () => this.#include()],
      [8, () => this.#deposit()],
      [3, () => this.#insertAndDelete()],
      [3, () => this.#transfer()],
      [3, () => this.#unitOfWork()],
      [1, () => this.#rollBack()],
      [1, () => this.#abandonStream()],
      [3, () => this.#fail()],
      [4, () => this.#withDeadline()],
    ] as const
  ).flatMap(([share, operation]) => times(share, () => operation));

  constructor(readonly db: LibraryDb) {
    setMaxListeners(0, this.#signal);
  }

  async seed(): Promise<void> {
    const { authorRepository, bookRepository, shelfRepository, accountRepository } = this.db;
    this.#authors = await authorRepository.insertMany(
      times(AUTHORS, n => ({ name: `Author ${n}`, email: `${n}@x.org`, age: 20 + n, handle: n % 2 ? null : `h${n}` })),
    );
    await bookRepository.insertMany(
      this.#authors.flatMap(({ id }) => times(BOOKS_EACH, n => ({ title: `Book ${n}`, authorId: id }))),
    );
    await shelfRepository.insertMany(times(SHELVES, position => ({ room: 'hall', position })));
    await accountRepository.insertMany(this.balances.map((balance, index) => ({ id: index + 1, balance })));
  }

  runOne(): Promise<unknown> {
    return this.#mix[random(this.#mix.length)]!();
  }

  async query(shape: number): Promise<void> {
    const conditions = CONDITIONS.filter((_, bit) => shape & (1 << bit));
    const query = conditions.reduce((query, test) => query.where(test), this.db.authorRepository.query());
    const expected = this.#authors.filter(author => conditions.every(test => test(author))).map(({ id }) => id);
    const ids = query.orderBy(a => a.id).select(a => a.id);
    deepStrictEqual(await ids.toList(), expected);
  }

  get #author(): Author {
    return this.#authors[random(AUTHORS)]!;
  }

  async #find() {
    const { id, email } = this.#author;
    strictEqual((await this.db.authorRepository.findById(id))?.email, email);
  }

  async #include() {
    const { id } = this.#author;
    const { books } = await this.db.authorRepository.query().where({ id }).include('books').single();
    deepStrictEqual(
      books.map(book => book.authorId),
      times(BOOKS_EACH, () => id),
    );
  }

  async #withDeadline() {
    const { id } = this.#author;
    const query = this.db.authorRepository.query().where({ id }).timeout(600_000);
    strictEqual(await query.withSignal(this.#signal).count(), 1);
  }

  /** It lives as long as the soak, so a listener that stays on it shows. */
  readonly #signal = new AbortController().signal;

  async #add(index: number, amount: number) {
    const account = this.db.accountRepository.query().where({ id: index + 1 });
    strictEqual(await account.increment('balance', amount), 1);
  }

  async #deposit() {
    const index = random(ACCOUNTS);
    await this.#add(index, 1);
    this.balances[index]!++;
  }

  async #insertAndDelete() {
    const { id } = await this.db.tagRepository.insert({ name: `tag ${this.#names++}` });
    ok(await this.db.tagRepository.delete(id));
  }

  /** The lower comes first, as in the flush of a Unit of Work, so that deadlocks are rare. */
  #twoAccounts(): [number, number] {
    const low = random(ACCOUNTS - 1);
    return [low, low + 1 + random(ACCOUNTS - 1 - low)];
  }

  #noteTransfer(from: number, to: number) {
    this.balances[from]!--;
    this.balances[to]!++;
  }

  async #transfer() {
    const [from, to] = this.#twoAccounts();
    await this.db.transaction(
      async tx => {
        await this.#add(from, -1);
        await tx.transaction(() => this.#add(to, 1));
        tx.afterCommit(() => this.#noteTransfer(from, to));
      },
      { ...RETRIES, ambient: true },
    );
  }

  async #unitOfWork() {
    const [from, to] = this.#twoAccounts();
    await this.db.unitOfWork(async uow => {
      const both = uow.accountRepository.query().whereIn('id', [from + 1, to + 1]);
      for (const account of await both.toList()) account.balance += account.id === to + 1 ? 1 : -1;
    }, RETRIES);
    this.#noteTransfer(from, to);
  }

  async #rollBack() {
    const work = () => this.#add(random(ACCOUNTS), 1_000_000).then(() => Promise.reject(new Regret()));
    await rejects(this.db.transaction(work, RETRIES), Regret);
  }

  async #abandonStream() {
    const positions = this.db.shelfRepository
      .query()
      .orderBy('id')
      .select(s => s.position);
    for await (const position of positions.stream()) return strictEqual(position, 0);
    throw new Error('The stream gave no row.');
  }

  async #fail() {
    const { db } = this;
    const kind = random(3);
    if (kind === 0) return rejects(db.accountRepository.insert({ id: 1, balance: 0 }), UniqueViolationError);
    if (kind === 1) return rejects(db.bookRepository.insert({ title: '', authorId: -1 }), ForeignKeyViolationError);
    return rejects(db.query(`SELECT missing_${this.#names++ % 100} FROM tags`), QueryError);
  }

  /** The rows that each table must have once no operation runs. */
  static readonly ROWS = { authors: AUTHORS, books: AUTHORS * BOOKS_EACH, shelves: SHELVES, tags: 0 };
}
