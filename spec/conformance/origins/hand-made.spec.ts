// The conflict check on tables that store something else than they are sent.
import { expect } from 'chai';
import { ConcurrencyError, UnknownOutcomeError, ValidationError } from 'tenon-orm';
import { HandmadeDb, type Oddity } from '../../fixtures/handmade/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET } from '../../support/engines.js';
import { times } from '../../support/write-data.js';

const TABLES = {
  postgresql: [
    `CREATE TABLE oddities (id serial PRIMARY KEY, caseless text, padded char(6), single real, cents numeric(8, 2),
       fine timestamptz, coarse timestamp(0), clock time(0), json json, defaulted text DEFAULT 'given')`,
    'CREATE TABLE watched (id serial PRIMARY KEY, email text NOT NULL, edits integer NOT NULL)',
    `CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
       NEW.email = lower(NEW.email); IF TG_OP = 'UPDATE' THEN NEW.edits = NEW.edits + 1; END IF; RETURN NEW; END $$`,
    'CREATE TRIGGER watch BEFORE INSERT OR UPDATE ON watched FOR EACH ROW EXECUTE FUNCTION watch()',
    'CREATE TABLE visits (device varchar(36), at timestamptz, note text NOT NULL, PRIMARY KEY (device, at))',
    "CREATE TABLE offers (id serial PRIMARY KEY, title text NOT NULL, ends timestamptz NOT NULL DEFAULT 'infinity')",
  ],
  mysql: [
    `CREATE TABLE oddities (id INT AUTO_INCREMENT PRIMARY KEY, caseless VARCHAR(20) COLLATE utf8mb4_general_ci,
       padded CHAR(6), single FLOAT, cents DECIMAL(8, 2), fine DATETIME(6), coarse DATETIME, clock TIME, json JSON,
       defaulted VARCHAR(20) DEFAULT 'given')`,
    'CREATE TABLE watched (id INT AUTO_INCREMENT PRIMARY KEY, email VARCHAR(50) NOT NULL, edits INT NOT NULL)',
    'CREATE TRIGGER lowers BEFORE INSERT ON watched FOR EACH ROW SET NEW.email = LOWER(NEW.email)',
    'CREATE TRIGGER counts BEFORE UPDATE ON watched FOR EACH ROW SET NEW.email = LOWER(NEW.email), NEW.edits = NEW.edits + 1',
    'CREATE TABLE visits (device CHAR(36) COLLATE utf8mb4_bin, at DATETIME(6), note TEXT NOT NULL, PRIMARY KEY (device, at))',
    "CREATE TABLE offers (id INT AUTO_INCREMENT PRIMARY KEY, title TEXT NOT NULL, ends DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00')",
  ],
  sqlite: [
    `CREATE TABLE oddities (id INTEGER PRIMARY KEY, caseless TEXT COLLATE NOCASE, padded TEXT COLLATE RTRIM, single REAL,
       cents NUMERIC, fine DATETIME, coarse DATETIME, clock TIME, json JSON, defaulted TEXT DEFAULT 'given')`,
    'CREATE TABLE watched (id INTEGER PRIMARY KEY, email TEXT NOT NULL, edits INTEGER NOT NULL)',
    'CREATE TRIGGER lowers AFTER INSERT ON watched BEGIN UPDATE watched SET email = lower(email) WHERE id = NEW.id; END',
    `CREATE TRIGGER counts AFTER UPDATE ON watched BEGIN
       UPDATE watched SET email = lower(email), edits = edits + 1 WHERE id = NEW.id; END`,
    'CREATE TABLE visits (device TEXT, at TEXT, note TEXT NOT NULL, PRIMARY KEY (device, at))',
    "CREATE TABLE offers (id INTEGER PRIMARY KEY, title TEXT NOT NULL, ends TEXT NOT NULL DEFAULT 'never')",
  ],
};

const VALUES: { [Field in Exclude<keyof Oddity, 'id'>]: Oddity[Field][] } = {
  caseless: ['a', 'A', 'á', 'A '],
  padded: ['a', 'b  ', 'c'],
  single: [0.1, 1.23456789, 16_777_217],
  cents: ['1.005', '2.999', '3'],
  fine: [new Date(1), new Date(1001)],
  coarse: [new Date(1200), new Date(1300), new Date(5900)],
  clock: ['10:00:00.4', '10:00:00.3', '11:00'],
  json: [{ b: 1, a: [1.0, 'é'] }, 1e3, 'text', { b: 2 }],
  defaulted: ['other', 'given'],
};

describeEachEngine('tables that were made by hand', engine => {
  let db: HandmadeDb;
  const run = (sql: string) => db.connection.executeScript(sql);
  before(async () => {
    db = new HandmadeDb((await engine.createDatabase()).config(), QUIET);
    await db.init();
    await db.connection.withSession(async () => {
      // MySQL's default mode refuses a zero date.
      if (engine.type === 'mysql') await run("SET sql_mode = 'STRICT_ALL_TABLES'");
      // The package mysql refuses to read a FLOAT into a double, since it gets only six digits.
      const readable = (sql: string) =>
        engine.driver === 'mysql' ? sql.replace('single FLOAT', 'single DOUBLE') : sql;
      for (const sql of TABLES[engine.type]) await run(readable(sql));
    });
  });
  after(() => db.close());
  const foreignRow = async () => {
    const { id } = await db.oddityRepository.insert({});
    await run(`UPDATE oddities SET caseless = 'x', padded = 'x', single = 1.1, cents = 1.5, clock = '01:02:03',
      fine = '2024-05-01 10:00:00.123456', coarse = '2024-05-01 10:00:00', json = '{"ref":  9007199254740993}' WHERE id = ${id}`);
    return (await db.oddityRepository.findById(id))!;
  };

  for (const [field, values] of Object.entries(VALUES)) {
    it(`give one writer no conflict in ${field}, alone or in a batch`, async () => {
      const rows: Oddity[] = [await db.oddityRepository.insert({})];
      for (let count = 0; count < 4; count++) rows.push(await foreignRow());
      const [own, read] = [await db.oddityRepository.insert({}), await foreignRow()];
      for (const value of [...values, undefined, ...values]) {
        for (const row of [own, read]) await db.oddityRepository.save(Object.assign(row, { [field]: value }));
        await db.oddityRepository.updateMany(rows.map(row => Object.assign(row, { [field]: value })));
      }
      for (const row of [own, read, ...rows]) expect(await db.oddityRepository.findById(row.id)).to.deep.equal(row);
    });
  }

  it('leave the columns that did not change as they are stored', async () => {
    const row = await foreignRow();
    const text = engine.type === 'mysql' ? 'CHAR' : 'TEXT';
    const stored = () =>
      db.connection.rawQuery(`SELECT CAST(json AS ${text}), CAST(fine AS ${text}) FROM oddities WHERE id = ${row.id}`);
    const before = await stored();
    await db.oddityRepository.save(Object.assign(row, { caseless: 'new' }));
    expect(await stored()).to.deep.equal(before);
  });

  it("see a change that the column's collation does not", async () => {
    for (const [other, size] of [
      ['X', 1],
      ['x ', 1],
      ['X', 5],
    ] as const) {
      const rows = [];
      while (rows.length < size) rows.push(Object.assign(await foreignRow(), { caseless: 'mine' }));
      await db.oddityRepository.update(rows[0]!.id, { caseless: other });
      await rejection(db.oddityRepository.updateMany(rows), ConcurrencyError);
    }
  });

  it('see a conflict beside a row whose new value is rounded to its old one', async () => {
    const rows = [];
    while (rows.length < 5) rows.push(await foreignRow());
    for (const row of rows) row.coarse = new Date(row.coarse!.getTime() + 100);
    await db.oddityRepository.update(rows[2]!.id, { coarse: new Date(0) });
    await rejection(db.oddityRepository.updateMany(rows), ConcurrencyError);
  });

  it("show what a trigger changed, and take it for no other writer's change", async () => {
    const watched = db.watchedRepository;
    const uow = db.unitOfWork();
    const [one, batch] = [
      await watched.insert({ email: 'A' }),
      times(5, () => uow.watchedRepository.create({ email: 'A' })),
    ];
    await uow.saveChanges();
    for (const email of ['B', 'C']) {
      for (const row of [one, ...batch]) Object.assign(row, { email, edits: row.edits + 10 });
      await watched.save(one);
      await uow.saveChanges();
    }
    expect(one.email).to.equal('c');
    for (const row of [one, ...batch]) expect(await watched.findById(row.id)).to.deep.equal(row);
    expect(await watched.update(one.id, { email: 'D' })).to.deep.equal(await watched.findById(one.id));
    await rejection(watched.save(Object.assign(one, { email: 'E' })), ConcurrencyError);
  });

  it('find a row again by a key that reading respells, and not its neighbour', async () => {
    const visits = db.visitRepository;
    const device = '0198C0DE-1234-7ABC-8DEF-0123456789AB';
    for (const digits of ['', '001', '456'])
      await run(`INSERT INTO visits VALUES ('${device}', '2024-05-01 10:00:00.123${digits}', 'old${digits}')`);
    const notes = async () => (await db.connection.rawQuery('SELECT note FROM visits ORDER BY note')).flat();
    await visits.save(Object.assign(await visits.query().single({ note: 'old456' }), { note: 'saved' }));
    expect(await notes()).to.deep.equal(['old', 'old001', 'saved']);
    await db.unitOfWork(async uow => {
      for (const visit of await uow.visitRepository.getAll()) visit.note += '!';
    });
    expect(await notes()).to.have.members(['old!', 'old001!', 'saved!']);
    expect(await visits.deleteEntity(await visits.query().single({ note: 'old!' }))).to.equal(true);
    await db.unitOfWork(async uow => uow.remove(await uow.visitRepository.query().single({ note: 'saved!' })));
    expect(await notes()).to.deep.equal(['old001!']);
  });

  it('find a row by the fields of a key that has microseconds', async () => {
    await run(
      "INSERT INTO visits VALUES ('0198c0de-1234-7abc-8def-000000000000', '2024-05-01 10:00:00.123656', 'fine')",
    );
    const { device, at } = await db.visitRepository.query().single({ note: 'fine' });
    expect(await db.visitRepository.findById({ device, at })).to.include({ note: 'fine' });
    await db.visitRepository.save({ device, at, note: 'patched' });
    expect(await db.visitRepository.query().count({ device })).to.equal(1);
    expect(await db.visitRepository.delete({ device, at })).to.equal(true);
  });

  it('keep no row whose default cannot be read back', async () => {
    await rejection(db.offerRepository.insert({ title: 'Spring' }), ValidationError, /Offer.ends cannot be read/);
    await rejection(db.offerRepository.insertMany([{ title: 'a' }, { title: 'b' }]), ValidationError);
    expect(await db.offerRepository.query().count()).to.equal(0);
  });

  it('say that an update stands although its row cannot be read back', async () => {
    await run("INSERT INTO offers (id, title) VALUES (9, 'old')");
    await rejection(db.offerRepository.update(9, { title: 'new' }), UnknownOutcomeError, /was written/);
    expect(await db.scalar('SELECT title FROM offers')).to.equal('new');
  });
});
