import { expect } from 'chai';
import {
  CheckViolationError,
  ForeignKeyViolationError,
  NotFoundError,
  NotNullViolationError,
  sql,
  TenonError,
  UniqueViolationError,
  UnsupportedError,
  ValidationError,
} from 'tenon-orm';
import { Category, Point, User, WritesDb } from '../../fixtures/writes/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { newUser, verbsOf } from '../../support/write-data.js';

const LONG_AGO = new Date('2001-02-03T04:05:06.789Z');

describeEachEngine('repository writes', engine => {
  const db = useRoot(engine, WritesDb);
  const users = () => db().userRepository;
  const stored = async (id: number) => (await users().findById(id))!;
  const updateThenRead = engine.type === 'mysql' ? ['UPDATE', 'SELECT'] : ['UPDATE'];

  describe('insert', () => {
    it('gives a plain object an instance with initializers, timestamps and database defaults', async () => {
      const input = Object.freeze(newUser());
      const before = Date.now();
      const user = await users().insert(input);
      expect(user).to.be.instanceOf(User).and.to.include({ age: 18, bio: null, credit: 42, selected: false });
      expect(user.token).to.have.length(36);
      expect(user.greet()).to.equal('Hello, Ada');
      expect(user.createdAt.getTime()).to.be.within(before, Date.now());
      expect(user.updatedAt).to.deep.equal(user.createdAt);
      expect(user.updatedAt).not.to.equal(user.createdAt);
      expect(users().toRow(await stored(user.id))).to.deep.equal(users().toRow(user));
    });

    it('takes the getters of an object of another class, as an update does', async () => {
      class Form {
        name = 'Ada';
        email = newUser().email;
        get bio() {
          return `About ${this.name}`;
        }
      }
      expect(await stored((await users().insert(new Form())).id)).to.include({ bio: 'About Ada' });
    });

    it('is one statement, through save too', async () => {
      expect(await verbsOf(db(), () => db().roleRepository.insert({ name: 'a' }))).to.deep.equal(['INSERT']);
      expect(await verbsOf(db(), () => db().roleRepository.save({ name: 'b' }))).to.deep.equal(['INSERT']);
    });

    it('fills in the instance that it is given', async () => {
      const user = Object.assign(new User(), newUser());
      expect(await users().insert(user)).to.equal(user);
      expect(user).to.include({ credit: 42, id: (await stored(user.id)).id });
    });

    it('leaves the instance as it was when the write fails', async () => {
      const { email } = await users().insert(newUser());
      const user = Object.assign(new User(), { name: 'Twin', email });
      const before = { ...user };
      await rejection(users().insert(user), UniqueViolationError);
      expect({ ...user }).to.deep.equal(before);
    });

    it('keeps given timestamps and values over defaults, and skips undefined', async () => {
      const { id } = await users().insert({ ...newUser(), createdAt: LONG_AGO, credit: 0, age: undefined });
      expect(await stored(id)).to.deep.include({ createdAt: LONG_AGO, credit: 0, age: 18 });
    });

    it('generates a uuid key', async () => {
      const team = await db().teamRepository.insert({ name: 'Core' });
      expect(team.id).to.match(/^[\da-f-]{36}$/);
      expect(await db().teamRepository.findById(team.id)).to.include({ name: 'Core' });
    });

    it('inserts a row that has nothing but its key', async () => {
      const [first, second] = [await db().ticketRepository.insert({}), await db().ticketRepository.insert({})];
      expect(second.id).to.equal(first.id + 1);
    });

    it('never calls a constructor that needs arguments', async () => {
      const point = await db().pointRepository.insert({ x: 1.5 });
      expect(point).to.be.instanceOf(Point).and.to.include({ x: 1.5 });
    });

    it('generates later ids past an explicit one, and never steps back', async () => {
      const roles = db().roleRepository;
      expect(await verbsOf(db(), () => roles.insert({ id: 500, name: 'explicit' }))).to.deep.equal(['INSERT']);
      await roles.save({ id: 400, name: 'lower' });
      expect((await roles.insert({ name: 'next' })).id).to.equal(501);
    });

    it('generates past an explicit id that is the first row of its table', async () => {
      await db().countryRepository.insert({ id: 1, code: 'NO' });
      expect((await db().countryRepository.insert({ code: 'SE' })).id).to.equal(2);
    });

    it('takes the initializer of a generated key to mean that there is none yet', async () => {
      const save = (name: string) => db().categoryRepository.save(Object.assign(new Category(), { name }));
      const [first, second] = [await save('first'), await save('second')];
      expect(first.id).to.be.above(0).and.below(second.id);
    });
  });

  describe('save', () => {
    it('updates a loaded entity in place with one statement, and stamps it', async () => {
      const { id } = await users().insert({ ...newUser(), createdAt: LONG_AGO, updatedAt: LONG_AGO });
      const user = await stored(id);
      user.name = 'Ada L.';
      expect(await verbsOf(db(), async () => expect(await users().save(user)).to.equal(user))).to.deep.equal([
        'UPDATE',
      ]);
      expect(user.updatedAt).to.be.above(LONG_AGO);
      expect(await stored(id)).to.deep.include({ name: 'Ada L.', createdAt: LONG_AGO, updatedAt: user.updatedAt });
    });

    it('writes only the fields of a partial object, and no initializers', async () => {
      const kept = { age: 36, bio: 'Poet', nickname: 'A', token: 'secret', credit: 1 };
      const { id } = await users().insert({ ...newUser(), ...kept });
      const saved = await users().save({ id, name: 'Ada L.' });
      expect(saved)
        .to.be.instanceOf(User)
        .and.to.include({ ...kept, name: 'Ada L.' });
      expect(await stored(id)).to.include({ ...kept, name: 'Ada L.' });
    });

    it('leaves alone the columns that a select left out', async () => {
      const { id } = await users().insert({ ...newUser(), bio: 'Poet', nickname: 'A' });
      const partial = await users().query().where('id = @id', { id }).select(['id', 'name']).first();
      await users().save({ ...partial, name: 'Changed' });
      await users().save(partial);
      expect(await stored(id)).to.include({ name: 'Ada', bio: 'Poet', nickname: 'A' });
    });

    it("clears an entity's optional field that is undefined", async () => {
      const user = await users().insert({ ...newUser(), nickname: 'A' });
      user.nickname = undefined;
      await users().save(user);
      expect((await stored(user.id)).nickname).to.equal(undefined);
    });

    it('clears nothing for an instance that was not read, and lets no initializer replace a stored value', async () => {
      const { id, email, token } = await users().insert({ ...newUser(), nickname: 'A', age: 40 });
      const partial = Object.assign(new User(), { id, name: 'Partial' });
      await rejection(users().save(partial), ValidationError, /made with "new", and its age would replace/);
      await rejection(users().upsert(Object.assign(partial, { age: 41 })), ValidationError, /its token would replace/);
      expect(await users().save(Object.assign(partial, { token }))).to.equal(partial);
      expect(partial).to.include({ name: 'Partial', nickname: 'A', email, age: 41 });
      expect(await stored(id)).to.deep.equal(partial);
    });

    it('inserts under a key that no row has, and then updates that row', async () => {
      const shelves = db().shelfRepository;
      const key = { aisle: 'A', position: 1 };
      await shelves.insert({ aisle: 'A', position: 2 });
      expect(await verbsOf(db(), () => shelves.save({ ...key, label: 'new' }))).to.deep.equal(['UPDATE', 'INSERT']);
      expect(await verbsOf(db(), () => shelves.save({ ...key, label: 'old' }))).to.deep.equal(updateThenRead);
      expect(await shelves.save(key)).to.include({ label: 'old' });
      expect(await shelves.findById({ aisle: 'A', position: 2 })).to.include({ label: 'none' });
    });

    it('does not take an unchanged row for a missing one', async () => {
      const role = await db().roleRepository.insert({ name: 'same' });
      expect(await verbsOf(db(), () => db().roleRepository.save(role))).to.deep.equal([]);
      expect(await verbsOf(db(), () => db().roleRepository.save({ ...role }))).to.deep.equal(updateThenRead);
    });

    it("refuses another row's unique value, and leaves that row alone", async () => {
      const other = await users().insert(newUser('Other'));
      const own = await users().insert(newUser('Own'));
      for (const id of [undefined, own.id, 900_000]) {
        await rejection(users().save({ id, name: 'Thief', email: other.email }), UniqueViolationError);
      }
      expect([(await stored(other.id)).name, (await stored(own.id)).name]).to.deep.equal(['Other', 'Own']);
    });

    it('lets concurrent saves of one new key all succeed', async () => {
      const labels = ['a', 'b', 'c', 'd', 'e', 'f'];
      for (let position = 0; position < 5; position++) {
        await Promise.all(labels.map(label => db().shelfRepository.save({ aisle: 'race', position, label })));
        expect((await db().shelfRepository.findById({ aisle: 'race', position }))!.label).to.be.oneOf(labels);
      }
    });

    it('lets two transactions save the same new key, or neighbouring ones', async () => {
      const save = (position: number) =>
        db().transaction(tx => tx.shelfRepository.save({ aisle: 'tx', position, label: 'saved' }));
      for (let round = 0; round < 5; round++) {
        await Promise.all([save(round * 10), save(round * 10)]);
        await Promise.all([1, 2, 3, 4].map(offset => save(round * 10 + offset)));
      }
      expect(await db().shelfRepository.query().where('aisle = @aisle', { aisle: 'tx' }).count()).to.equal(25);
    });

    it('takes a spread entity, ignored fields and all', async () => {
      const user = await users().insert(newUser());
      expect(await users().save({ ...user, name: 'Copy' })).to.include({ id: user.id, name: 'Copy' });
    });
  });

  describe('update', () => {
    it('gives the whole entity, skipping undefined and clearing null', async () => {
      const { id } = await users().insert({ ...newUser(), bio: 'Poet', nickname: 'A', updatedAt: LONG_AGO });
      const verbs = await verbsOf(db(), async () => {
        const user = await users().update(id, { age: 40, bio: undefined, nickname: null });
        expect(user).to.be.instanceOf(User).and.to.include({ age: 40, bio: 'Poet', nickname: undefined, name: 'Ada' });
        expect(user.updatedAt).to.be.above(LONG_AGO);
      });
      expect(verbs).to.deep.equal(updateThenRead);
    });

    it('keeps a given time of update, and writes nothing for an empty patch', async () => {
      const { id } = await users().insert(newUser());
      await users().update(id, { name: 'Imported', updatedAt: LONG_AGO });
      expect((await users().update(id, {})).updatedAt).to.deep.equal(LONG_AGO);
    });

    it('reports a missing row', async () => {
      await rejection(users().update(987_654, { name: 'x' }), NotFoundError, /No User has this id/);
      await rejection(users().update(987_654, {}), NotFoundError, /No User has this id/);
    });

    it('refuses to change the primary key, but lets a patch repeat it', async () => {
      const { id } = await users().insert(newUser());
      await rejection(
        users().update(id, { id: id + 1 } as never),
        ValidationError,
        /User\.id is part of the primary key/,
      );
      expect(await users().update(id, { id, name: 'Same' } as never)).to.include({ id, name: 'Same' });
    });
  });

  describe('delete', () => {
    it('tells whether there was a row, with one statement', async () => {
      const [gone, kept] = [await users().insert(newUser()), await users().insert(newUser())];
      const verbs = await verbsOf(db(), async () => expect(await users().delete(gone.id)).to.equal(true));
      expect(verbs).to.deep.equal(['DELETE']);
      expect(await users().delete(gone.id)).to.equal(false);
      expect(await users().findById(kept.id)).to.include({ id: kept.id });
    });

    it('deletes an entity by its whole compound key, whatever its other fields hold', async () => {
      const shelves = db().shelfRepository;
      const shelf = await shelves.insert({ aisle: 'D', position: 1 });
      await shelves.insert({ aisle: 'D', position: 2 });
      expect(await shelves.deleteEntity(Object.assign(shelf, { label: 7 as never }))).to.equal(true);
      expect(await shelves.deleteEntity(shelf)).to.equal(false);
      expect(await shelves.delete({ aisle: 'D', position: 2 })).to.equal(true);
    });
  });

  describe('bad input', () => {
    const refusals: [string, () => Promise<unknown>, RegExp][] = [
      ['delete of an undefined key', () => users().delete(undefined as never), /User/],
      ['delete of a null key', () => users().delete(null as never), /User/],
      ['delete of an object for a key', () => users().delete({ not: 1 } as never), /User/],
      ['delete of half a compound key', () => db().shelfRepository.delete({ aisle: 'A' } as never), /position/],
      ['update of an undefined key', () => users().update(undefined as never, { name: 'x' }), /User/],
      ['deleting an unsaved entity', () => users().deleteEntity(new User()), /no value for User\.id/],
      ['a misspelt field', () => users().insert({ ...newUser(), emial: '' } as never), /"emial". Did you mean "email"/],
      ['a column name for a field', () => users().update(1, { created_at: LONG_AGO } as never), /mean "createdAt"/],
      ['a method name', () => users().save({ id: 1, greet: 'x' } as never), /no field "greet"/],
      ['a __proto__ key', () => users().insert(JSON.parse('{"__proto__":{"name":"x"}}')), /no field "__proto__"/],
      ['an array for an object', () => users().save([newUser()] as never), /must be an object, but got an array/],
      ['a promise for a patch', () => users().update(1, Promise.resolve({}) as never), /Await it/],
      ['no object at all', () => users().insert(undefined as never), /must be an object/],
    ];
    for (const [title, call, message] of refusals) {
      it(`refuses ${title} before any SQL`, async () => {
        expect(await verbsOf(db(), () => rejection(call(), TenonError, message))).to.deep.equal([]);
      });
    }
  });

  describe('constraints', () => {
    it('names a required field that is missing or null', async () => {
      const error = await rejection(users().insert({ name: 'x' } as never), NotNullViolationError, /User\.email/);
      expect(error).to.deep.include({ table: 'users', columns: ['email'] });
      await rejection(users().update(1, { name: null as never }), NotNullViolationError, /User\.name/);
    });

    it('reports a duplicate without its value', async () => {
      const { id, email } = await users().insert(newUser());
      const error = await rejection(users().insert({ name: 'x', email }), UniqueViolationError, /email/);
      expect(error.message).not.to.include(email);
      await rejection(users().insert({ ...newUser(), id }), UniqueViolationError);
    });

    it('reports a failed check by its entity and expression, without the value', async () => {
      const insert = users().insert({ ...newUser(), age: -987_654 });
      const error = await rejection(insert, CheckViolationError, 'A row of User fails the check `age >= 0`');
      expect(error.message).not.to.include('987654');
      expect(error.table).to.equal('users');
      expect(error.constraint).to.match(/^ck_users__[\da-f]{8}$/);
      expect(error.cause).to.be.instanceOf(Error);
    });

    it('reports a key that points at nothing, and a row that is pointed at', async () => {
      await rejection(db().postRepository.insert({ title: 'x', authorId: 987_654 }), ForeignKeyViolationError);
      const author = await users().insert(newUser());
      await db().postRepository.insert({ title: 'x', author });
      await rejection(users().delete(author.id), ForeignKeyViolationError);
    });
  });

  it('writes to tables and columns with reserved and unusual names', async () => {
    const details = db().orderDetailRepository;
    const fields = { order: 'o', group: 'g', user: 'u', size: 1, quoted: 'q' };
    await details.save({ id: 7, ...fields });
    const { id } = await details.insert(fields);
    expect(await details.update(id, { size: 2, quoted: 'r' })).to.include({ ...fields, id: 8, size: 2, quoted: 'r' });
    const [one, two] = [await db().ticketRepository.insert({}), await db().ticketRepository.insert({})];
    await details.addTicket(id, one.id);
    await details.setTickets(id, [two.id]);
    expect((await details.getTickets(id)).map(ticket => ticket.id)).to.deep.equal([two.id]);
    expect(await details.delete(id)).to.equal(true);
  });

  it('writes an entity of one engine on that engine only', async () => {
    const archives = db().archiveRepository;
    if (engine.type === 'postgresql') return void expect(await archives.save({ name: 'x' })).to.include({ id: 1 });
    for (const call of [() => archives.save({ name: 'x' }), () => archives.update(1, {}), () => archives.delete(1)]) {
      await rejection(call(), UnsupportedError, /Archive/);
    }
  });

  it('turns an entity into a row and back', async () => {
    const user = await stored((await users().insert(newUser())).id);
    const row = users().toRow(user);
    expect(row).to.deep.include({ id: user.id, created_at: user.createdAt, nickname: null });
    expect(users().fromRow(row)).to.deep.equal(user);
  });

  it('runs raw SQL in the transaction of its repository', async () => {
    const undo = new Error('undo');
    const query = 'SELECT name FROM roles WHERE name = @name';
    const failure = db().transaction(async tx => {
      await tx.roleRepository.insert({ name: 'raw' });
      expect(await tx.roleRepository.executeRawQuery(query, { name: 'raw' })).to.deep.equal([{ name: 'raw' }]);
      throw undo;
    });
    expect(await failure.catch(error => error)).to.equal(undo);
    expect(await users().executeRawQuery(sql`SELECT name FROM roles WHERE name = ${'raw'}`)).to.deep.equal([]);
  });

  it('calls a stored routine, where the engine has them', async () => {
    const call = () => users().executeProcedure('twice', { parameters: [21] });
    if (engine.type === 'sqlite') return void (await rejection(call(), UnsupportedError, /SQLite/));
    await db().connection.executeScript(
      engine.type === 'mysql'
        ? 'CREATE PROCEDURE twice(n INT) SELECT n * 2 AS result'
        : "CREATE FUNCTION twice(n int) RETURNS TABLE (result int) LANGUAGE sql AS 'SELECT n * 2'",
    );
    expect(await call()).to.deep.equal([{ result: 42 }]);
  });
});

describeEachEngine(
  'an explicit id and its sequence',
  engine => {
    const db = useRoot(engine, WritesDb);

    it('does not pull back a sequence that was restarted further on', async () => {
      await db().connection.executeScript('ALTER TABLE roles ALTER id RESTART WITH 1000');
      await db().roleRepository.insert({ id: 5, name: 'explicit' });
      expect((await db().roleRepository.insert({ name: 'next' })).id).to.be.at.least(1000);
    });

    it('is stored by a user who may not move the sequence', async () => {
      const undo = new Error('A role outlives its database, so it is rolled back.');
      const outcome = db().transaction(async tx => {
        await tx.execute('CREATE ROLE ticket_writer');
        await tx.execute('GRANT INSERT, SELECT ON tickets TO ticket_writer');
        await tx.execute('SET LOCAL ROLE ticket_writer');
        expect(await tx.ticketRepository.insert({ id: 9 })).to.include({ id: 9 });
        throw undo;
      });
      expect(await outcome.catch(error => error)).to.equal(undo);
    });
  },
  ['postgresql'],
);
