// Lists long enough to share statements on every engine.
import { expect } from 'chai';
import { ConcurrencyError, NotFoundError } from 'tenon-orm';
import { LibraryDb, Note } from '../../fixtures/library/model.js';
import { ValuesDb } from '../../fixtures/values/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { countedInsertVerbs, dataVerbsOf, times } from '../../support/write-data.js';

describeEachEngine('batches of writes', engine => {
  const db = useRoot(engine, LibraryDb);
  const values = useRoot(engine, ValuesDb);
  const accounts = () => db().accountRepository;
  const open = (count: number) => accounts().insertMany(times(count, balance => ({ balance })));

  it('insert 2,030 rows in a few statements, each with its own id', async () => {
    let made: { id: number; balance: number }[] = [];
    expect(await dataVerbsOf(db(), async () => (made = await open(2030)))).to.deep.equal(
      countedInsertVerbs(engine, 2030),
    );
    const stored = new Map((await accounts().getAll()).map(({ id, balance }) => [id, balance]));
    expect(made.map(({ id }) => stored.get(id))).to.deep.equal(times(2030, balance => balance));
  });

  it('save 1,000 changed rows with one form of statement, and nothing the next time', async () => {
    const ids = (await open(1000)).map(({ id }) => id);
    const uow = db().unitOfWork();
    const loaded = await uow.accountRepository.query().whereIn('id', ids).toList();
    for (const account of loaded) account.balance = -account.id;
    const updates = (await countStatements(db(), () => uow.saveChanges())).filter(sql => sql.startsWith('UPDATE'));
    expect([updates.length, new Set(updates).size]).to.deep.equal([engine.type === 'sqlite' ? 10 : 1, 1]);
    expect(await countStatements(db(), () => uow.saveChanges())).to.deep.equal([]);
    const stored = await accounts().query().whereIn('id', ids).toList();
    expect(stored.filter(({ id, balance, version }) => balance === -id && version === 2)).to.have.length(1000);
  });

  it('write nothing if one row of a batch has another version', async () => {
    const made = await open(100);
    await accounts().update(made[57]!.id, { balance: 0 });
    await rejection(accounts().updateMany(made.map(({ id }) => ({ id, balance: 9999, version: 1 }))), ConcurrencyError);
    expect(await accounts().query().where({ balance: 9999 }).count()).to.equal(0);
  });

  it('match no row that is soft-deleted, or that a filter hides', async () => {
    const made = await db().noteRepository.insertMany(times(102, i => ({ title: `n${i}`, body: i ? 'ours' : '' })));
    const patches = made.map(({ id }) => ({ id, title: `m${id}` }));
    const view = db().withFilter('body', Note, { body: 'ours' });
    await db().noteRepository.delete(made[101]!.id);
    await rejection(view.noteRepository.updateMany(patches.slice(0, 100)), NotFoundError);
    await rejection(view.noteRepository.updateMany(patches.slice(2)), NotFoundError);
    const updated = await view.noteRepository.updateMany(patches.slice(1, 101));
    expect(updated.map(({ id, title }) => ({ id, title }))).to.deep.equal(patches.slice(1, 101));
  });

  it('give each row the defaults of the database, where no counter tells the rows apart', async () => {
    const authors = await db().authorRepository.insertMany(times(100, i => ({ name: 'Ada', email: `${i}@batch` })));
    const made = await db().passportRepository.insertMany(authors.map(({ id }) => ({ authorId: id })));
    expect(made.map(({ authorId, years }) => [authorId, years])).to.deep.equal(authors.map(({ id }) => [id, 5]));
  });

  it('keep values of every kind', async () => {
    const texts = ['007', '1e3', 'NULL', 'a "b" \\ {c,d}', '', '😀'];
    const rowAt = (i: number) => ({
      text: texts[i % texts.length]!,
      big: 2n ** 53n + BigInt(i),
      double: i / 3,
      money: `12345678901234567890.${10 + (i % 90)}`,
      flag: i % 2 === 0,
      instant: new Date(i * 1e10 - 1e11 + 7),
      json: String(i),
      bytes: Buffer.from([0, i]),
      texts: texts.slice(i % texts.length),
    });
    const samples = values().sampleRepository;
    const expectStored = async (shift: number) =>
      (await samples.query().orderBy('id').toList()).forEach((row, i) => expect(row).to.deep.include(rowAt(i + shift)));
    const made = await samples.insertMany(times(100, rowAt));
    expect(await samples.query().count()).to.equal(100);
    await expectStored(0);
    await samples.updateMany(made.map(({ id }, i) => ({ id, ...rowAt(i + 1) })));
    await expectStored(1);
  });

  it('match by a key of a decimal and an instant', async () => {
    const keys = times(101, i => ({ value: `12345678901234567890.1${i % 2}`, since: new Date(i >> 1) }));
    await values().rateRepository.insertMany(keys);
    await values().rateRepository.updateMany(keys.slice(1).map((key, i) => ({ ...key, note: `#${i}` })));
    const stored = await values().rateRepository.query().orderBy('since').thenBy('value').toList();
    expect(stored.map(({ note }) => note)).to.deep.equal(['', ...times(100, i => `#${i}`)]);
  });
});

describeEachEngine(
  'a long insert under triggers',
  engine => {
    const db = useRoot(engine, LibraryDb);
    const insert = async (prefix: string) => {
      const names = times(330, i => `${prefix}${i}`);
      const made = await db().tagRepository.insertMany(names.map(name => ({ name })));
      const stored = new Map((await db().tagRepository.getAll()).map(({ id, name }) => [id, name]));
      expect(made.map(({ id }) => stored.get(id))).to.deep.equal(names);
    };
    const trigger = (name: string, when: string, action: string) =>
      db().connection.executeScript(
        `CREATE TRIGGER t${name} ${when} INSERT ON tags WHEN NEW.name = '${name}' BEGIN ${action}; END`,
      );

    it('gives each row its own id, wherever a trigger adds a row in between', async () => {
      for (const [prefix, position] of Object.entries({ a: 50, b: 99, c: 310 })) {
        await trigger(prefix + position, 'AFTER', "INSERT INTO tags (name) VALUES ('after ' || NEW.name)");
        await insert(prefix);
      }
    });

    it('does so too under a temporary trigger, which names the table in another case', async () => {
      for (const name of ['ta50', 'tb99', 'tc310'])
        await db().connection.executeScript(`DROP TRIGGER IF EXISTS ${name}`);
      await db().connection.executeScript(
        "CREATE TEMP TRIGGER passing AFTER INSERT ON main.TAGS WHEN NEW.name = 't50' BEGIN INSERT INTO tags (name) VALUES ('between'); END",
      );
      await insert('t').finally(() => db().connection.executeScript('DROP TRIGGER passing'));
    });

    it('writes nothing if a trigger drops a row, even with another in its place', async () => {
      await trigger('g150', 'BEFORE', "INSERT INTO tags (name) VALUES ('in place'); SELECT RAISE(IGNORE)");
      const before = await db().tagRepository.query().count();
      await rejection(insert('g'), NotFoundError);
      expect(await db().tagRepository.query().count()).to.equal(before);
    });
  },
  ['sqlite'],
);
