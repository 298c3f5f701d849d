import { expect } from 'chai';
import { Address, Keeper, KennelDb } from '../../fixtures/kennel/model.js';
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
});
