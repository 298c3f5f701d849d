import { expect } from 'chai';
import { DatabaseSchema, RawSqlMigration, TenonError, UnsupportedError, ValidationError } from 'tenon-orm';
import { Dog, GoldToken, Keeper, KennelDb, Token } from '../../fixtures/kennel/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';

/** What only JavaScript, or a cast, lets through. */
const untyped = (value: unknown) => value as never;

describeEachEngine('mistakes that would lose data', engine => {
  const db = useRoot(engine, KennelDb);
  const keepers = () => db().keeperRepository;
  const dogs = () => db().dogRepository;
  const tokens = () => db().tokenRepository;
  const newKeeper = () => keepers().insert({ name: 'Ada', dogs: [{ name: 'Rex' }, { name: 'Fido' }] });

  async function refusedBeforeWriting(calls: (() => unknown)[], message: RegExp) {
    const sent = await countStatements(db(), async () => {
      for (const call of calls) await rejection(async () => call(), ValidationError, message);
    });
    expect(sent.filter(sql => /^(INSERT|UPDATE|DELETE)/.test(sql))).to.deep.equal([]);
  }

  describe('a field that the generated code lacks', () => {
    afterEach(() => (Keeper.laterFields = {}));

    it('is refused on an instance by every write', async () => {
      const uow = db().unitOfWork();
      const stored = Object.assign((await uow.keeperRepository.findById((await newKeeper()).id))!, { phone: '123' });
      const fresh = Object.assign(new Keeper(), { name: 'Bob', phone: '123' });
      await refusedBeforeWriting(
        [
          () => keepers().save(stored),
          () => keepers().updateMany([stored]),
          () => keepers().upsert(stored),
          () => keepers().insert(fresh),
          () => keepers().insertMany([fresh]),
          () => dogs().insert({ name: 'Rex', keeper: fresh }),
          () => uow.saveChanges(),
        ],
        /Keeper has no field "phone".*tenon generate.*@Ignore/,
      );
    });

    it('is refused in a plain object, an initializer and an embedded value', async () => {
      const keeper = await keepers().insert({ name: 'Ada', address: { city: 'Oslo' } });
      Object.assign(keeper.address!, { zip: '0150' });
      await refusedBeforeWriting([() => keepers().save(keeper)], /Keeper.address has no field "zip"/);
      Keeper.laterFields = { phone: undefined };
      const withPhone = untyped({ name: 'Ada', phone: '123' });
      const calls = [() => keepers().insert(withPhone), () => keepers().update(keeper.id, withPhone)];
      await refusedBeforeWriting(calls, /"phone".*tenon generate/);
      Keeper.laterFields = { role: 'member' };
      await refusedBeforeWriting([() => keepers().insert({ name: 'Ada' })], /"role".*tenon generate/);
    });

    it('is not an ignored field, a summary, a function or a property with no value', async () => {
      const { id } = await newKeeper();
      const keeper = await keepers()
        .query()
        .withCount('dogs')
        .withSum('dogs', 'weight')
        .withExists('favourites')
        .first({ id });
      const address = { city: 'Oslo', isChecked: true };
      Object.assign(keeper, { name: 'Eve', address, draft: 'x', phone: undefined, greet: () => 'hi' });
      await keepers().save(keeper);
      expect(await keepers().findById(id)).to.nested.include({ name: 'Eve', 'address.city': 'Oslo' });
    });
  });

  describe('an instance of another entity', () => {
    it('is refused as a row, in a relation and as the owner of a load', async () => {
      const keeper = await newKeeper();
      const token = untyped(Object.assign(new Token(), { id: keeper.id, name: 'Token' }));
      const uow = db().unitOfWork();
      (await uow.keeperRepository.findById(keeper.id))!.favourites = [token];
      await refusedBeforeWriting(
        [
          () => keepers().deleteEntity(token),
          () => keepers().save(token),
          () => keepers().update(keeper.id, token),
          () => keepers().upsertMany([token]),
          () => keepers().insert({ name: 'Bob', dogs: [token] }),
          () => keepers().loadRelationships(token, ['dogs']),
          () => dogs().insert({ name: 'Rex', keeper: token }),
          () => dogs().update(keeper.dogs![0]!.id, { keeper: token }),
          () =>
            dogs()
              .query()
              .where((dog, { token }) => dog.keeper === (token as unknown), { token })
              .toList(),
          () => uow.keeperRepository.create(token),
          () => uow.saveChanges(),
        ],
        /cannot be an instance of Token, which is another entity/,
      );
    });

    it('is a subclass with a table of its own, and no other subclass', async () => {
      const [token, gold] = [
        await tokens().insert({ name: 'a' }),
        await db().goldTokenRepository.insert({ name: 'b' }),
      ];
      await refusedBeforeWriting([() => tokens().save(gold), () => tokens().deleteEntity(gold)], /of GoldToken/);
      await refusedBeforeWriting([() => db().goldTokenRepository.save(token)], /of Token/);
      class Polished extends GoldToken {}
      await db().goldTokenRepository.save(Object.assign(new Polished(), { id: gold.id, name: 'c' }));
      expect(await db().goldTokenRepository.findById(gold.id)).to.include({ name: 'c' });
    });
  });

  describe('an id from a transaction that was rolled back', () => {
    const ways: Record<string, () => Promise<Token>> = {
      'an instance': () => tokens().save(Object.assign(new Token(), { name: 'first' })),
      'a plain object': () => tokens().save({ name: 'first' }),
      'a list': async () => (await tokens().insertMany([{ name: 'first' }]))[0]!,
      'an upsert in a savepoint': () => db().transaction(() => tokens().upsert({ name: 'first' })),
    };
    for (const [way, insert] of Object.entries(ways)) {
      it(`is taken off the entity of ${way}, which then overwrites no other row`, async () => {
        let token!: Token;
        const undone = db().transaction(async () => {
          token = await insert();
          throw new RangeError('Undo');
        });
        await rejection(undone, RangeError);
        expect(token.id).to.equal(undefined);
        const other = await tokens().insert({ name: 'other' });
        await tokens().save(token);
        expect(await tokens().findById(other.id)).to.include({ name: 'other' });
        expect(await tokens().findById(token.id)).to.include({ name: 'first' });
      });
    }
  });

  describe("the root's loads onto a tracked entity", () => {
    it('cause no write for the soft-deleted rows that they leave out', async () => {
      const { id, dogs: [rex, fido] = [] } = await newKeeper();
      await keepers().addFavourite(id, rex!.id);
      const uow = db().unitOfWork();
      const keeper = await uow.keeperRepository.query().include('dogs').include('favourites').first({ id });
      const dog = await uow.dogRepository.query().include('keeper').first({ id: fido!.id });
      await dogs().delete(rex!.id);
      await db().load(keeper, 'dogs');
      await keepers().loadRelationships(keeper, ['favourites']);
      await keepers().delete(id);
      await db().loadMissing(keeper, 'dogs.keeper');
      await db().load(dog, 'keeper');
      expect([keeper.dogs, keeper.favourites, dog.keeper]).to.deep.equal([[dog], [], null]);
      expect(await countStatements(db(), () => uow.saveChanges())).to.deep.equal([]);
    });

    it('keep pending changes, and give tracked entities to tracked owners only', async () => {
      const [{ id }, untracked] = [await newKeeper(), await newKeeper()];
      const uow = db().unitOfWork();
      const keeper = (await uow.keeperRepository.findById(id))!;
      keeper.dogs = [Object.assign(new Dog(), { name: 'New' })];
      await db().load([keeper, untracked], 'dogs');
      keeper.dogs[0]!.weight = untracked.dogs![0]!.weight = 9;
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 1, updated: 1, deleted: 0 });
    });

    it('read afresh once the callback of the Unit of Work is over', async () => {
      const { id } = await newKeeper();
      const keeper = await db().unitOfWork(uow => uow.keeperRepository.query().include('dogs').first({ id }));
      await dogs().query().where({ keeperId: id }).executeUpdate({ weight: 5 });
      expect((await db().load(keeper, 'dogs')).dogs.map(dog => dog.weight)).to.deep.equal([5, 5]);
    });
  });

  it('refuses a frozen instance, which could not be filled in', async () => {
    const stored = Object.freeze(await tokens().insert({ name: 'a' }));
    const fresh = Object.freeze(Object.assign(new Token(), { name: 'b' }));
    await refusedBeforeWriting([() => tokens().save(stored), () => tokens().save(fresh)], /frozen/);
  });

  it('refuses half an embedded value in a Unit of Work', async () => {
    const { id } = await keepers().insert({ name: 'Ada', address: { city: 'Oslo' } });
    const uow = db().unitOfWork();
    (await uow.keeperRepository.findById(id))!.address = untyped({ street: 'Main' });
    await refusedBeforeWriting([() => uow.saveChanges()], /Keeper.address.city is missing/);
  });

  it('refuses a misspelt option, and names the nearest', async () => {
    const all = tokens().query();
    const calls: [string, string, (options: never) => unknown][] = [
      ['conflicts', 'conflict', options => tokens().upsert({ name: 'a' }, options)],
      ['migration', 'migrations', options => db().setup(options)],
      ['validateShema', 'validateSchema', options => db().initializeDatabase(options)],
      ['retry', 'retries', options => db().transaction(() => {}, options)],
      ['isolaton', 'isolation', options => db().unitOfWork(() => {}, options)],
      ['forced', 'force', options => db().unitOfWork().remove(new Token(), options)],
      ['forced', 'force', options => all.where({ id: 0 }).executeDelete(options)],
      ['skiplocked', 'skipLocked', options => all.forUpdate(options)],
      ['pagesize', 'pageSize', options => all.toPage(options)],
      ['afer', 'after', options => all.toCursorPage(options)],
      ['include', 'includes', options => keepers().getAllWithRelations(options)],
      ['parameter', 'parameters', options => tokens().executeProcedure('f', options)],
      ['loger', 'logger', options => new KennelDb(undefined, options)],
      ['downsql', 'downSql', options => new RawSqlMigration(options)],
      ['nulable', 'nullable', column => new DatabaseSchema({ tableName: 't', columns: [column] })],
    ];
    for (const [wrong, right, call] of calls) {
      const error = await rejection(async () => call(untyped({ [wrong]: true })), TenonError);
      expect(error.message).to.include(`has no option "${wrong}". Did you mean "${right}"?`);
    }
  });

  describe('ids that do not count upwards', () => {
    before(async function () {
      // SQLite and MySQL have no sequences, and their counters cannot be made to run downwards.
      if (engine.type === 'sqlite' || engine.isMysqlItself) return this.skip();
      const statements =
        engine.type === 'postgresql'
          ? ['ALTER TABLE tokens ALTER id SET INCREMENT BY -1 SET MINVALUE 1 SET MAXVALUE 9000 RESTART WITH 9000']
          : [
              'CREATE SEQUENCE downwards START WITH 9000 INCREMENT BY -1 MINVALUE 1 MAXVALUE 9000',
              'CREATE TRIGGER draw BEFORE INSERT ON tokens FOR EACH ROW SET NEW.id = NEXTVAL(downwards)',
            ];
      for (const statement of statements) await db().connection.execute(statement);
    });

    it('each go to their own object', async () => {
      const made = await tokens().insertMany(['a', 'b', 'b', 'c'].map(name => ({ name })));
      expect(new Set(made.map(({ id }) => id)).size).to.equal(4);
      for (const { id, name } of made) expect(await tokens().findById(id)).to.include({ name });
    });

    it('are refused, with nothing written, where a trigger changes all that tells the rows apart', async () => {
      const statements =
        engine.type === 'postgresql'
          ? [
              'CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.name = upper(NEW.name); RETURN NEW; END $$',
              'CREATE TRIGGER shout BEFORE INSERT ON tokens FOR EACH ROW EXECUTE FUNCTION shout()',
            ]
          : ['CREATE TRIGGER shout BEFORE INSERT ON tokens FOR EACH ROW SET NEW.name = UPPER(NEW.name)'];
      for (const statement of statements) await db().connection.execute(statement);
      const before = await tokens().query().count();
      await rejection(tokens().insertMany([{ name: 'x' }, { name: 'y' }]), UnsupportedError, /do not count upwards/);
      expect(await tokens().query().count()).to.equal(before);
    });
  });
});
