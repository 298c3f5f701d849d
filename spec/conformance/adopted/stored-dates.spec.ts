// Dates that another program stores as counts or as text.
import { expect } from 'chai';
import { ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { fromSource } from '../../support/differential/callable.js';
import { describeEachEngine } from '../../support/engines.js';
import { generatedRoot, type Untyped } from '../tenants/generated-root.js';
import { SILENT, useAdopted } from './adopt.js';

const MODEL = `
@Entity() export class Event {
  @Id() id!: number;
  @Index() @Column({ storedAs: 'unixSeconds' }) seconds: Date | null = null;
  @Index() @Column({ storedAs: 'unixMilliseconds' }) millis: Date | null = null;
  @Index() @Column({ storedAs: 'sqlText' }) text: Date | null = null;
  @Index() @Column({ storedAs: 'sqlText', precision: 6 }) fine: Date | null = null;
  @Index() @Column({ storedAs: 'isoText' }) iso: Date | null = null;
  @Index() @Column({ storedAs: 'isoText', precision: 0 }) whole: Date | null = null;
  plain: Date | null = null;
}
@Entity() export class Stamped {
  @Id() id!: number;
  note = '';
  @CreatedAt() @Column({ storedAs: 'unixSeconds', type: 'integer' }) createdAt!: Date;
  @UpdatedAt() @Column({ storedAs: 'sqlText' }) updatedAt!: Date;
  @DeletedAt() @Column({ storedAs: 'unixMilliseconds' }) deletedAt: Date | null = null;
}`;
const FIELDS = ['seconds', 'millis', 'text', 'fine', 'iso', 'whole'];
const DATES = [
  '2024-02-29T13:45:00.500Z',
  '2024-02-29T13:45:00Z',
  '2024-02-29T13:45:01Z',
  '1969-07-20T20:17:40.001Z',
  '2024-02-29T13:45:10Z',
].map(text => new Date(text));
const PROBES = [...DATES, new Date('2024-02-29T13:45:00.499Z'), new Date('1969-07-20T20:17:40Z')];
const everywhere = (date: Date | null) => Object.fromEntries([...FIELDS, 'plain'].map(field => [field, date]));

describeEachEngine('a Date with storedAs', engine => {
  let db: Untyped;
  let rows: Untyped[];
  const events = () => db.eventRepository.query().orderBy('id');
  before(async () => {
    db = new (await generatedRoot(MODEL)).AppDb((await engine.createDatabase()).config(), SILENT);
    await db.setup();
    rows = await db.eventRepository.insertMany([...DATES, null].map(everywhere));
  });
  after(() => db.close());

  it('is written in its form, and read as the entity holds it', async () => {
    const [stored] = await db.connection.rawQuery(`SELECT ${FIELDS} FROM event ORDER BY id`);
    expect(stored).to.deep.equal([
      1709214300,
      1709214300500,
      '2024-02-29 13:45:00',
      '2024-02-29 13:45:00.500000',
      '2024-02-29T13:45:00.500Z',
      '2024-02-29T13:45:00Z',
    ]);
    expect(await events().toList()).to.deep.equal(rows);
    expect(await db.validateSchema()).to.deep.equal([]);
  });

  for (const field of FIELDS) {
    const time = (row: Untyped, name = field) => row[name]?.getTime() ?? NaN;
    const select = (body: string, parameters?: object) =>
      events()
        .select(fromSource(`(e, p) => ${body}`), parameters ?? {})
        .toList();

    it(`compares, sorts and comes apart by value as ${field}`, async () => {
      for (const date of PROBES) {
        const tests = ['===', '!==', '<', '<=', '>', '>='].map(sign => `e.${field} ${sign} p.date`);
        const t = date.getTime();
        expect(
          await select(`[${tests}, p.date < e.${field}, p.list.includes(e.${field})]`, { date, list: [date] }),
        ).to.deep.equal(
          rows.map(row => time(row)).map(n => [n === t, n !== t, n < t, n <= t, n > t, n >= t, t < n, n === t]),
        );
      }
      for (const other of [...FIELDS, 'plain'])
        expect(await select(`e.${field} < e.${other}`)).to.deep.equal(rows.map(row => time(row) < time(row, other)));
      expect(await select(`[e.${field}?.getTime(), e.${field}?.getUTCHours()]`)).to.deep.equal(
        rows.map(row => [row[field]?.getTime(), row[field]?.getUTCHours()]),
      );
      const inOrder = rows.filter(row => row[field]).toSorted((a, b) => time(a) - time(b) || a.id - b.id);
      const sorted = db.eventRepository.query().whereNotNull(field).orderBy(field);
      const first = await sorted.toCursorPage({ take: 2 });
      const second = await sorted.toCursorPage({ take: 9, after: first.nextCursor });
      expect([...first.data, ...second.data]).to.deep.equal(inOrder);
      expect(await events().max(field)).to.deep.equal(inOrder.at(-1)[field]);
    });

    it(`is compared with no function of the column as ${field}`, async () => {
      const query = db.eventRepository
        .query()
        .where(fromSource(`(e, p) => e.${field} > p.date`), { date: DATES[0] })
        .orderBy(field);
      expect(query.toSql().split(' WHERE ')[1]).to.not.include('(');
      if (engine.type === 'sqlite')
        expect(await query.explain())
          .to.include(`USING INDEX ix_event__${field}`)
          .and.not.include('TEMP');
    });
  }

  it('is set by a query to a Date, or to a field of any form', async () => {
    const { id } = await db.eventRepository.insert(everywhere(DATES[0]!));
    const one = db.eventRepository.query().where({ id });
    await one.executeUpdate({ text: null, seconds: DATES[2] });
    await one.executeUpdate(fromSource('(e, p) => ({ plain: e.seconds, text: e.text ?? p.date })'), { date: DATES[4] });
    expect(await one.single()).to.deep.include({ plain: DATES[2], text: DATES[4] });
    const stored = () => db.connection.rawQuery(`SELECT ${FIELDS} FROM event WHERE id = ${id}`);
    for (const date of [DATES[0]!, DATES[3]!]) {
      await one.executeUpdate(everywhere(date));
      const expected = await stored();
      await one.executeUpdate({ ...everywhere(null), plain: date });
      await one.executeUpdate(fromSource(`e => ({ ${FIELDS.map(field => `${field}: e.plain`)} })`));
      expect(await stored()).to.deep.equal(expected);
    }
    await one.executeDelete();
  });

  it('can be one of the times that Tenon keeps', async () => {
    const row = await db.stampedRepository.insert({});
    await db.stampedRepository.update(row.id, { note: 'changed' });
    await db.stampedRepository.delete(row.id);
    const [[created, updated, deleted]] = await db.connection.rawQuery(
      'SELECT created_at, updated_at, deleted_at FROM stamped',
    );
    expect(created * 1000).to.equal(row.createdAt.getTime());
    expect(updated).to.match(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/);
    expect(deleted).to.be.at.least(created * 1000);
  });

  it('refuses to read another form, which would sort wrongly', async () => {
    await db.connection.execute("INSERT INTO event (text) VALUES ('2024-02-29T13:45:00+02')");
    await rejection(events().toList(), ValidationError, /Event.text cannot be read.*sqlText/);
  });
});

const TIMES = {
  postgresql: [
    'timestamptz',
    "'2024-02-29 11:45:00.123456+00'",
    "'2024-02-29 11:45:00.123999+00'",
    "'2024-02-29 11:45:00.124+00'",
  ],
  mysql: ['DATETIME(6)', "'2024-02-29 11:45:00.123456'", "'2024-02-29 11:45:00.123999'", "'2024-02-29 11:45:00.124'"],
  sqlite: [
    'DATETIME',
    "'2024-02-29 13:45:00.123+02'",
    "'2024-02-29T13:45:00.123999+0200'",
    "'2024-02-29 11:45:00.124'",
  ],
};

describeEachEngine("a Date in another program's column", engine => {
  const [type, ...values] = TIMES[engine.type];
  const db = useAdopted(
    engine,
    [
      `CREATE TABLE visit (id integer PRIMARY KEY, at ${type})`,
      `INSERT INTO visit VALUES ${values.map((value, id) => `(${id}, ${value})`)}`,
    ],
    '@Entity() export class Visit { @Id() id!: number; at!: Date | null }',
  );

  it('is compared as it is read, whatever its offset and its digits past the millisecond', async () => {
    const date = new Date('2024-02-29T11:45:00.123Z');
    const tests = ['===', '!==', '<', '<=', '>', '>='].map(sign => `v.at ${sign} p.date`);
    const visits = db().visitRepository.query().orderBy('id');
    const same = [true, false, false, true, false, true, true];
    expect(
      await visits.select(fromSource(`(v, p) => [${tests}, p.list.includes(v.at)]`), { date, list: [date] }).toList(),
    ).to.deep.equal([same, same, [false, true, false, false, true, true, false]]);
    expect(await visits.select(fromSource('v => v.at')).distinct().count()).to.equal(2);
  });
});
