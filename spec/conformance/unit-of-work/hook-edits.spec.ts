import { expect } from 'chai';
import { Address, Dog, Keeper, KennelDb } from '../../fixtures/kennel/model.js';
import { Author, LibraryDb } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { newAuthor } from './library.js';

const undos: (() => unknown)[] = [];

/** Gives the class a hook until the end of the test. */
function addHook<E extends object>(type: new () => E, name: string, hook: (entity: E) => unknown) {
  Reflect.set(type.prototype, name, function (this: E) {
    return hook(this);
  });
  undos.push(() => Reflect.deleteProperty(type.prototype, name));
}

describeEachEngine('what a hook edits', engine => {
  const kennel = useRoot(engine, KennelDb);
  const library = useRoot(engine, LibraryDb);
  afterEach(() => undos.splice(0).forEach(undo => undo()));

  it('is undone inside an embedded value, and where it deleted a property', async () => {
    addHook(Keeper, 'beforeSave', keeper => {
      keeper.name = `${keeper.draft}`;
      delete keeper.draft;
      keeper.address!.city += '!';
    });
    const keeper = Object.assign(new Keeper(), {
      draft: 'Ada',
      address: Object.assign(new Address(), { city: 'Rome' }),
    });
    const keepers = kennel().keeperRepository;
    const undone = kennel().transaction(async () => {
      await keepers.save(keeper);
      throw new RangeError('Undo');
    });
    await rejection(undone, RangeError);
    const stored = (await keepers.findById((await keepers.save(keeper)).id))!;
    expect([stored.name, stored.address!.city]).to.deep.equal(['Ada', 'Rome!']);
  });

  it('does not keep save from stamping a plain copy', async () => {
    const authors = library().authorRepository;
    const author = await authors.insert({ ...newAuthor(), updatedAt: new Date(0) });
    addHook(Author, 'beforeSave', () => {});
    expect((await authors.save({ ...author, name: 'Grace' })).updatedAt).to.be.above(new Date(0));
  });

  describe('in a relation', () => {
    const dogs = () => kennel().dogRepository;
    const keeperIdOf = async ({ id }: Dog) => (await dogs().query().withTrashed().first({ id })).keeperId;
    const writes: [string, string, (dog: Dog) => Promise<unknown>][] = [
      ['update', 'beforeSave', ({ id }) => dogs().update(id, { name: 'Max' })],
      ['delete', 'beforeDelete', ({ id }) => dogs().delete(id)],
      ['deleteEntity', 'beforeDelete', dog => dogs().deleteEntity(dog)],
      ['deleteMany', 'beforeDelete', ({ id }) => dogs().deleteMany([id])],
      ['remove', 'beforeDelete', dog => kennel().unitOfWork(uow => uow.remove(dog))],
    ];
    for (const [name, hook, write] of writes) {
      it(`is written by ${name}`, async () => {
        const keeper = await kennel().keeperRepository.insert({ name: 'Ada' });
        const dog = await dogs().insert({ name: 'Rex', keeper: { name: 'Grace' } });
        addHook(Dog, hook, own => (own.keeper = keeper));
        await write(dog);
        expect(await keeperIdOf(dog)).to.equal(keeper.id);
      });
    }

    it('clears the key in an update, but a soft-deleted row keeps its parent', async () => {
      const [updated, deleted] = await dogs().insertMany(['a', 'b'].map(name => ({ name, keeper: { name } })));
      for (const hook of ['beforeSave', 'beforeDelete']) addHook(Dog, hook, own => (own.keeper = null));
      await dogs().update(updated!.id, { name: 'Max' });
      await dogs().delete(deleted!.id);
      expect([await keeperIdOf(updated!), await keeperIdOf(deleted!)]).to.deep.equal([null, deleted!.keeperId]);
    });
  });
});
