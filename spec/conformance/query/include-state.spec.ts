import { expect } from 'chai';
import { sql } from 'tenon-orm';
import { type Line, type Order, ShopDb } from '../../fixtures/shop/model.js';
import { describeEachEngine, QUIET } from '../../support/engines.js';

const READS = 40;
const sum = (lines: readonly Pick<Line, 'amount'>[]) => lines.reduce((total, { amount }) => total + amount, 0);
const totals = ({ total, lines }: Order) => [total, sum(lines!)];

describeEachEngine('a read with includes', engine => {
  let db: ShopDb;
  let other: ShopDb;
  const orders = () => db.orderRepository.query();

  before(async () => {
    const database = await engine.createDatabase();
    [db, other] = [new ShopDb(database.config(), QUIET), new ShopDb(database.config(), QUIET)];
    await db.setup();
    await other.setup();
    await db.orderRepository.insertMany([1, 2].map(id => ({ id, total: 2 })));
    await db.lineRepository.insertMany([1, 1, 2, 2].map(orderId => ({ orderId, amount: 1 })));
    await db.paymentRepository.insert({ orderId: 1, amount: 2 });
  });
  after(() => Promise.all([db.close(), other.close()]));

  /** Keeps the first order's total equal to the sum of its lines, and to its payment. */
  const raise = () =>
    other.transaction(async tx => {
      await tx.orderRepository.query().where({ id: 1 }).increment('total', 2);
      await tx.lineRepository.query().where({ orderId: 1 }).increment('amount');
      await tx.paymentRepository.query().increment('amount', 2);
    });

  /** Each gives numbers that are equal in every state. */
  const reads: Record<string, () => Promise<number[]>> = {
    'a to-many include': async () => totals(await orders().include('lines').first({ id: 1 })),
    'nested and sibling includes': async () => {
      const { order } = await db.lineRepository.query().include('order.lines').include('order.payments').first();
      return [...totals(order!), sum(order!.payments)];
    },
    'an eager relation': async () => {
      const { amount, order } = (await db.paymentRepository.findById(1))!;
      return [amount, order!.total];
    },
    'a child list': async () => {
      const query = orders().select(o => ({ total: o.total, lines: o.lines.map(l => ({ amount: l.amount })) }));
      const { total, lines } = await query.first();
      return [total, sum(lines)];
    },
    findByIdWithRelations: async () => totals((await db.orderRepository.findByIdWithRelations(1))!),
    toPage: async () => totals((await orders().include('lines').toPage({ page: 1, pageSize: 1 })).data[0]!),
    toCursorPage: async () => totals((await orders().include('lines').toCursorPage({ take: 1 })).data[0]!),
    'SQL text': async () =>
      totals(
        await orders()
          .where(sql`total > 0`)
          .include('lines')
          .first(),
      ),
    remember: async () => totals(await orders().include('lines').remember(60_000).first()),
    stream: async () => {
      const found: number[] = [];
      for await (const order of orders().where({ id: 1 }).include('lines').stream()) found.push(...totals(order));
      return found;
    },
    load: async () => {
      const { order } = await db.load(await db.lineRepository.query().first(), 'order.lines', 'order.payments');
      return [...totals(order!), sum(order!.payments)];
    },
  };

  async function besideWriter(read: () => Promise<number[]>) {
    let isReading = true;
    const writing = (async () => {
      while (isReading) await raise().then(() => new Promise(setImmediate));
    })();
    try {
      for (let count = 0; count < READS; count++) {
        const numbers = await read();
        expect(new Set(numbers), numbers.join(' and ')).to.have.length(1);
        await new Promise(setImmediate);
      }
    } finally {
      isReading = false;
      await writing;
    }
  }

  for (const [name, read] of Object.entries(reads)) {
    it(`sees one state with ${name}`, () => besideWriter(read));
    it(`sees one state with ${name}, in a transaction`, () => besideWriter(() => db.transaction(read)));
  }

  it('sees one state under READ COMMITTED', () =>
    besideWriter(() => db.transaction(reads['nested and sibling includes']!, { isolation: 'readCommitted' })));

  it('does not see what is committed after its first statement', async () => {
    let writing: Promise<unknown> | undefined;
    // A driver that needs no promise has committed this before the next statement is sent.
    const stop = db.afterExecuting(() => {
      writing ??= other.execute(sql`UPDATE order_lines SET amount = 5 WHERE id = 3`);
    });
    const order = await orders().include('lines').first({ id: 2 }).finally(stop);
    await writing;
    expect(totals(order)).to.deep.equal([2, 2]);
  });

  it('sees one state with forUpdate, also after an earlier read', () =>
    besideWriter(() =>
      db.transaction(async () => {
        await db.lineRepository.query().count();
        return totals(await orders().where({ id: 1 }).forUpdate().include('lines').first());
      }),
    ));

  // SQLite has one write transaction at a time.
  const withRowLocks = engine.type === 'sqlite' ? it.skip : it;

  withRowLocks('gives the includes of a locked row as they are now (needs row locks)', () =>
    db.transaction(async () => {
      const { total } = await orders().first({ id: 1 });
      await raise();
      const locked = orders().where({ id: 1 }).forUpdate();
      const order = await locked
        .include('lines', q => q.take(5).include('order'))
        .include('payments')
        .first();
      expect([...totals(order), sum(order.payments), order.lines[0]!.order!.total]).to.deep.equal(
        Array(4).fill(total + 2),
      );
      for (const query of [locked, locked.take(5).where(o => o.total > 0)])
        expect(totals(await query.include('lines').first())).to.deep.equal([total + 2, total + 2]);
    }),
  );

  withRowLocks('locks no included row while the locked one is as the transaction saw it (needs row locks)', () =>
    db.transaction(async () => {
      await orders().count();
      await orders().where({ id: 1 }).forUpdate().include('lines').first();
      const lines = await other.transaction(tx => tx.lineRepository.query().forUpdate({ noWait: true }).toList());
      expect(lines).to.have.length(4);
    }),
  );
});
