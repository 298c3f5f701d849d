import { inspect, isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import { ConcurrencyError, ValidationError } from 'tenon-orm';
import { Address, Position } from '../../fixtures/values/address.js';
import { Colour, Level, type Sample, ValuesDb } from '../../fixtures/values/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { verbsOf } from '../../support/write-data.js';

type Field = Exclude<keyof Sample, 'id'>;

const PAST_2_53 = 2n ** 53n + 1n;
const LONG_DECIMAL = '12345678901234567890.12';
const UUID = '0198c0de-1234-7abc-8def-0123456789ab';
const INSTANT = new Date('2024-03-10T02:30:00.123Z');
const AWKWARD_TEXTS = ['', ' padded  ', '😀 größe', 'it\'s "a" \\ %_ ? $1 @x', 'NULL', '{a,b}', '1e3', '007', 'a\r\nb'];

const KEPT: Record<Field, unknown[]> = {
  text: [...AWKWARD_TEXTS, 'é'.repeat(2 ** 20)],
  short: ['😀😀😀😀😀', 'ab   '],
  small: [-32_768, 32_767],
  int: [0, -(2 ** 31), 2 ** 31 - 1],
  big: [0n, PAST_2_53, -(2n ** 63n), 2n ** 63n - 1n],
  count: [Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
  float: [1.1, -0.5, 16_777_216, 3.4e38],
  double: [0.1 + 0.2, 3, 1e21, 2 ** 53 + 2, Number.MAX_VALUE, Number.MIN_VALUE],
  decimal: ['0', '100', LONG_DECIMAL, `-0.${'0'.repeat(29)}1`, '9'.repeat(35)],
  money: [LONG_DECIMAL, '-0.01', '5.00'],
  price: [19.99, 0],
  flag: [true, false],
  instant: [INSTANT, new Date(0), new Date(-1), new Date('0001-01-01T00:00Z'), new Date('9999-12-31T23:59:59.999Z')],
  second: [new Date('2024-01-01T00:00:59Z')],
  day: ['2024-02-29', '0001-01-01', '9999-12-31'],
  time: ['00:00:00', '23:59:59.999999'],
  uuid: [UUID],
  json: ['1', 'null', '"quoted"', '', [], {}, 1e3, 1e300, false, [1, [null, { a: '😀\\' }]]],
  bytes: [Buffer.alloc(0), Buffer.from([0, 255, 39, 92]), Buffer.alloc(2 ** 20, 7)],
  digest: [Buffer.from([1, 0]), Buffer.from([1, 2, 3, 4])],
  status: ['draft', "it's live"],
  level: [Level.low, Level.high],
  colour: [Colour.red],
  texts: [[], AWKWARD_TEXTS],
  ints: [[1, -2, 0]],
  bigs: [[PAST_2_53, -1n]],
  doubles: [[0.1, 1e21]],
  decimals: [[LONG_DECIMAL, '1']],
  flags: [[true, false]],
  instants: [[INSTANT, new Date(0)]],
  days: [['2024-02-29']],
  uuids: [[UUID]],
  colours: [[Colour.blue, Colour.red]],
  link: [new URL('https://example.com/a?b=c')],
  labels: [new Set(['a', 'b']), new Set()],
};

const RESPELLED: [Field, unknown, unknown][] = [
  ['money', '1.5', '1.50'],
  ['money', '-0', '0.00'],
  ['decimal', '+01.500', '1.5'],
  ['price', 0.1 + 0.2, 0.3],
  ['float', 1.23456789, 1.2345679],
  ['double', -0, 0],
  ['big', 7, 7n],
  ['uuid', UUID.toUpperCase(), UUID],
  ['time', '13:45', '13:45:00'],
  ['second', new Date('2024-01-01T00:00:59.999Z'), new Date('2024-01-01T00:00:59Z')],
];

const REFUSED: Partial<Record<Field, unknown[]>> = {
  text: [{ $ne: '' }, ['a'], 0, false, 'a\0b', '\ud83d'],
  short: ['123456', '12345 '],
  int: [1.5, 2 ** 31, '1'],
  count: [2 ** 53],
  big: [2n ** 63n],
  double: [NaN, Infinity],
  money: ['1.005', `${'9'.repeat(21)}`, 1.5],
  flag: [1, 'true'],
  instant: [new Date(NaN), '2024-01-01'],
  day: ['2023-02-29', INSTANT],
  json: [{ a: NaN }, ['\0']],
  digest: [Buffer.alloc(5)],
  status: ['Draft'],
  level: [3],
  texts: ['a', [1]],
  labels: [5],
};

describeEachEngine('values', engine => {
  const db = useRoot(engine, ValuesDb);
  const samples = () => db().sampleRepository;
  const read = async (id: number, field: Field) => (await samples().findById(id))![field];

  for (const [field, values] of Object.entries(KEPT) as [Field, unknown[]][]) {
    it(`keeps each ${field} through insert and update, and clears it`, async () => {
      const other = await samples().insert({});
      for (const value of values) {
        const inserted = await samples().insert({ [field]: value });
        const updated = await samples().update(other.id, { [field]: value });
        expect([inserted[field], await read(inserted.id, field), updated[field]]).to.deep.equal([value, value, value]);
      }
      expect((await samples().update(other.id, { [field]: null }))[field]).to.equal(undefined);
    });
  }

  for (const [field, kept] of Object.entries(KEPT) as [Field, unknown[]][]) {
    const values = [...kept, ...RESPELLED.filter(([name]) => name === field).map(([, given]) => given), undefined];
    const set = (sample: Sample, value: unknown) => Object.assign(sample, { [field]: value });

    it(`gives one writer no conflict in ${field}, and sees another writer's change`, async () => {
      const [own, ...batch] = await samples().insertMany(Array.from({ length: 6 }, () => ({})));
      const { id } = await samples().insert({});
      for (const value of values) {
        const before = (await samples().findById(id))!;
        await samples().save(set(own!, value));
        await samples().updateMany(batch.map(sample => set(sample, value)));
        await samples().save(set((await samples().findById(id))!, value));
        const stored = db().entry(own!).originalValues[field];
        expect([await read(own!.id, field), await read(batch[4]!.id, field)]).to.deep.equal([stored, stored]);
        if (
          db().entry(set(before, value)).isDirty &&
          !isDeepStrictEqual(db().entry(before).originalValues[field], stored)
        )
          await rejection(samples().save(before), ConcurrencyError);
      }
    });
  }

  it('keeps every value through bulk writes, and a Unit of Work sees no change in an equal one', async () => {
    const entries = Object.entries(KEPT) as [Field, unknown[]][];
    const rowAt = (position: number) =>
      Object.fromEntries(entries.map(([field, values]) => [field, values[position] ?? null]));
    const rows = Array.from({ length: 11 }, (_, position) => rowAt(position));
    const expectStored = async (ids: number[]) => {
      for (const [position, id] of ids.entries()) {
        const stored = (await samples().findById(id))!;
        for (const [field, values] of entries) expect(stored[field], field).to.deep.equal(values[position]);
      }
    };
    const ids = (await samples().insertMany(rows)).map(({ id }) => id);
    await expectStored(ids);
    await samples().updateMany(ids.reverse().map((id, position) => ({ ...rows[position], id })));
    await expectStored(ids);

    const uow = db().unitOfWork();
    for (const [position, id] of ids.entries())
      Object.assign((await uow.sampleRepository.findById(id))!, rows[position]);
    expect(uow.hasChanges()).to.equal(false);
    uow.clear();
    const sample = (await uow.sampleRepository.findById(ids[0]!))!;
    sample.link!.hash = 'top';
    sample.labels!.add('c');
    sample.instants![0] = new Date(1);
    expect(uow.entry(sample).dirtyFields).to.deep.equal(['instants', 'link', 'labels']);
  });

  it('matches many rows by a key of a decimal and an instant', async () => {
    const keys = [1, 2, 3, 4, 5].map(day => ({
      value: LONG_DECIMAL,
      since: new Date(Date.UTC(2001, 0, day, 0, 0, 0, 7)),
    }));
    await db().rateRepository.insertMany([...keys, { ...keys[0]!, value: '12345678901234567890.13' }]);
    const updated = await db().rateRepository.upsertMany(keys.map(key => ({ ...key, note: 'bulk' })));
    expect(updated.map(rate => rate.note)).to.deep.equal(keys.map(() => 'bulk'));
    expect(await db().rateRepository.deleteMany(keys)).to.equal(5);
  });

  for (const [field, given, kept] of RESPELLED) {
    it(`gives the ${field} ${inspect(given)} back as it is stored`, async () => {
      const inserted = await samples().insert({ [field]: given });
      expect([inserted[field], await read(inserted.id, field)]).to.deep.equal([kept, kept]);
    });
  }

  it('refuses what does not fit a field, before any SQL', async () => {
    const verbs = await verbsOf(db(), async () => {
      for (const [field, values] of Object.entries(REFUSED)) {
        const message = new RegExp(`^Sample\\.${field} `);
        for (const value of values) {
          await rejection(samples().insert({ [field]: value }), ValidationError, message);
          await rejection(samples().update(1, { [field]: value }), ValidationError, message);
        }
      }
    });
    expect(verbs).to.deep.equal([]);
  });

  it('stores only the viewed part of a Uint8Array', async () => {
    const { id } = await samples().insert({ bytes: new Uint8Array([1, 2, 3, 4]).subarray(1, 3) });
    expect(await read(id, 'bytes')).to.deep.equal(Buffer.from([2, 3]));
  });

  it('keeps a __proto__ key in JSON as data', async () => {
    const { id } = await samples().insert({ json: JSON.parse('{"__proto__":{"admin":true}}') });
    const json = await read(id, 'json');
    expect(JSON.stringify(json)).to.equal('{"__proto__":{"admin":true}}');
    expect(Object.getPrototypeOf(json)).to.equal(Object.prototype);
  });

  it('stores null in a required JSON field as the JSON value', async () => {
    const { id } = await db().settingRepository.insert({ value: null });
    expect(await db().settingRepository.findById(id)).to.include({ value: null });
  });

  it('throws for an integer too large for a number field', async () => {
    const { id } = await samples().insert({});
    await db().connection.execute(`UPDATE samples SET count = ${PAST_2_53} WHERE id = @id`, { id });
    await rejection(samples().findById(id), ValidationError, /Sample\.count cannot be read/);
  });

  it('is exact in keys, includes, sums and sorts', async () => {
    const [ledgers, entries] = [db().ledgerRepository, db().entryRepository];
    await ledgers.insert({ id: PAST_2_53 - 1n });
    const ledger = await ledgers.insert({});
    expect(ledger.id).to.equal(PAST_2_53);
    const amounts = ['9.00', '12345678901234567890.11', LONG_DECIMAL];
    for (const amount of amounts.toReversed()) await entries.insert({ ledger, amount });
    const loaded = await ledgers.query().include('entries').orderBy('id').toList();
    expect(loaded.map(({ id, entries }) => [id, entries.length])).to.deep.equal([
      [PAST_2_53 - 1n, 0],
      [PAST_2_53, 3],
    ]);
    expect((await entries.query().orderBy('amount').toList()).map(entry => entry.amount)).to.deep.equal(amounts);
    expect(await entries.query().sum('amount')).to.equal('24691357802469135789.23');
    expect([await ledgers.delete(PAST_2_53 - 1n), await ledgers.query().count()]).to.deep.equal([true, 1]);
  });

  it('finds rows and links by decimal and timestamp keys', async () => {
    const [a, b] = [LONG_DECIMAL, '12345678901234567890.1'].map(value => ({ value, since: INSTANT }));
    for (const key of [a!, b!]) await db().rateRepository.save(key);
    await db().rateRepository.save({ ...b!, note: 'b' });
    const { id } = await db().ledgerRepository.insert({});
    await db().ledgerRepository.setRates(id, [a!, b!]);
    await db().ledgerRepository.toggleRates(id, [b!]);
    expect((await db().ledgerRepository.getRates(id)).map(rate => ({ ...rate }))).to.deep.equal([{ ...a, note: '' }]);
  });

  describe("in a zone that is not the server's", () => {
    const zone = process.env.TZ;
    after(() => (zone === undefined ? delete process.env.TZ : (process.env.TZ = zone)));

    for (const name of ['America/Los_Angeles', 'Pacific/Kiritimati']) {
      it(`keeps days and instants in ${name}`, async () => {
        process.env.TZ = name;
        expect(INSTANT.getTimezoneOffset()).not.to.equal(0);
        const { id } = await samples().insert({ instant: INSTANT, day: '2024-03-10' });
        expect(await samples().findById(id)).to.deep.include({ instant: INSTANT, day: '2024-03-10' });
        const text = engine.type === 'mysql' ? 'CHAR' : 'TEXT';
        const query = `SELECT CAST(instant AS ${text}), CAST(day AS ${text}) FROM samples WHERE id = @id`;
        const instant = {
          postgresql: '2024-03-10 02:30:00.123+00',
          mysql: '2024-03-10 02:30:00.123',
          sqlite: '2024-03-10T02:30:00.123Z',
        }[engine.type];
        expect(await db().connection.rawQuery(query, { id })).to.deep.equal([[instant, '2024-03-10']]);
      });
    }
  });

  it('reads what other programs wrote', async () => {
    for (const instant of [
      '2021-01-01 00:00:00',
      '2021-01-01',
      ...(engine.type === 'mysql' ? [] : ['2021-01-01T00:00:00Z']),
    ]) {
      const { id } = await samples().insert({});
      const values = `instant = '${instant}', day = '2021-01-01 00:00:00', money = 0.99, flag = '0'`;
      await db().connection.execute(`UPDATE samples SET ${values} WHERE id = @id`, { id });
      const expected = { instant: new Date('2021-01-01T00:00:00Z'), day: '2021-01-01', money: '0.99', flag: false };
      expect(await samples().findById(id)).to.deep.include(expected);
    }
  });

  describe('embedded and inherited', () => {
    const customers = () => db().customerRepository;
    const address = (fields: object) => fields as Address;

    it('round-trips them as instances of their classes', async () => {
      const source = new URL('https://example.com/');
      const home = address({ city: 'Oslo', position: { latitude: 59.9, longitude: 10.7 } });
      const customer = await customers().insert({ name: 'Ada', source, home });
      expect(customer.home.line).to.equal('Oslo, NO');
      expect(customer.home.position).to.be.instanceOf(Position);
      expect(customer).to.deep.include({ billing: null, source });
      expect(await customers().findById(customer.id)).to.deep.equal(customer);
    });

    it('replaces a value as one, and leaves those that a patch does not name', async () => {
      const full = { city: 'Oslo', country: 'NO', zip: '0150', position: { latitude: 1, longitude: 2 } };
      const { id } = await customers().insert({ name: 'Ada', home: address(full), billing: address(full) });
      const moved = await customers().update(id, { home: address({ city: 'Lund', country: 'SE' }) });
      expect(moved.home).to.include({ line: 'Lund, SE', zip: undefined, position: undefined });
      expect(moved.billing).to.include({ zip: '0150' });
      expect((await customers().update(id, { billing: null })).billing).to.equal(null);
    });

    it('saves a change made inside a loaded value', async () => {
      const { id } = await customers().insert({ name: 'Ada', home: address({ city: 'Oslo', zip: '0150' }) });
      const customer = (await customers().findById(id))!;
      Object.assign(customer.home, { city: 'Bergen', zip: undefined });
      expect(await verbsOf(db(), () => customers().save(customer))).to.deep.equal(['UPDATE']);
      expect(await customers().findById(id)).to.deep.equal(customer);
    });

    it('tracks each field of a value, and its coming and going', async () => {
      const uow = db().unitOfWork();
      const customer = uow.customerRepository.create({ name: 'Ada', home: address({ city: 'Oslo', zip: '0150' }) });
      const edits = {
        'home.zip': () => (customer.home.zip = undefined),
        'billing.city,billing.country': () => (customer.billing = Object.assign(new Address(), { city: 'Lund' })),
        'billing.city,billing.country,': () => (customer.billing = null),
      };
      await uow.saveChanges();
      for (const [fields, edit] of Object.entries(edits)) {
        edit();
        expect(uow.entry(customer).dirtyFields).to.deep.equal(fields.split(',').filter(Boolean));
        await uow.saveChanges();
        expect([await customers().findById(customer.id), uow.hasChanges()]).to.deep.equal([customer, false]);
      }
    });

    it('refuses an unknown field, a missing one and what is no object', async () => {
      const insert = (home: unknown, billing?: object) => customers().insert({ name: 'x', home, billing } as never);
      await rejection(insert({ city: 'x', zipp: '1' }), ValidationError, /Customer\.home has no field "zipp"/);
      await rejection(insert('Oslo'), ValidationError, /Customer\.home must be an object/);
      await rejection(insert({}), Error, /Customer\.home\.city is required/);
      await rejection(insert({ city: 'x' }, { zip: '1' }), ValidationError, /Customer\.billing\.city is missing/);
    });
  });
});
