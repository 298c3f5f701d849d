import { expect } from 'chai';
import {
  ConcurrencyError,
  connect,
  ForeignKeyViolationError,
  NotFoundError,
  QueryError,
  TransactionError,
  UniqueViolationError,
  ValidationError,
} from 'tenon-orm';
import { LibraryDb, Page } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { times } from '../../support/write-data.js';
import { unique } from './library.js';

describeEachEngine('entity behaviour', engine => {
  const db = useRoot(engine, LibraryDb);

  describe('hooks', () => {
    const pages = () => db().pageRepository;
    afterEach(() => (Page.onHook = () => {}));

    async function hooksOf(write: () => Promise<unknown>) {
      const calls: string[] = [];
      Page.onHook = (hook, page) => calls.push(page.id === undefined ? `${hook} new` : hook);
      await write();
      return calls;
    }

    const inserts: Record<string, (title: string) => Promise<unknown>> = {
      insert: title => pages().insert({ title }),
      save: title => pages().save(Object.assign(new Page(), { title })),
      insertMany: title => pages().insertMany([{ title }]),
      upsert: title => pages().upsert({ title }, { conflict: 'title' }),
      saveChanges: title => db().unitOfWork(uow => uow.pageRepository.create({ title })),
    };
    for (const [name, insert] of Object.entries(inserts)) {
      it(`run around a new row of ${name}`, async () => {
        const title = unique('Title');
        expect(await hooksOf(() => insert(title))).to.deep.equal(['beforeSave new', 'afterSave']);
        expect(await pages().query().first({ title })).to.include({ slug: title.toLowerCase(), saves: 1 });
      });
    }

    const updates: Record<string, (page: Page, title: string) => Promise<unknown>> = {
      update: ({ id }, title) => pages().update(id, { title }),
      save: (page, title) => pages().save(Object.assign(page, { title })),
      'save of a patch': ({ id }, title) => pages().save({ id, title }),
      updateMany: ({ id }, title) => pages().updateMany([{ id, title }]),
      upsert: ({ id }, title) => pages().upsert({ id, title }),
      saveChanges: (page, title) => db().unitOfWork(uow => (uow.attach(page).title = title)),
    };
    for (const [name, update] of Object.entries(updates)) {
      it(`run around a changed row of ${name}`, async () => {
        const [page, title] = [await pages().insert({ title: unique() }), unique('Title')];
        expect(await hooksOf(() => update(page, title))).to.deep.equal(['beforeSave', 'afterSave']);
        expect(await pages().findById(page.id)).to.include({ slug: title.toLowerCase(), saves: 2 });
      });
    }

    it('run around each delete of a row that exists', async () => {
      const deletes = [
        (page: Page) => pages().delete(page.id),
        (page: Page) => pages().deleteEntity(page),
        (page: Page) => pages().deleteMany([page.id, -1]),
        (page: Page) => db().unitOfWork(uow => uow.remove(page)),
      ];
      for (const remove of deletes) {
        const page = await pages().insert({ title: unique() });
        expect(await hooksOf(() => remove(page))).to.deep.equal(['beforeDelete', 'afterDelete']);
        expect(await hooksOf(() => pages().delete(page.id))).to.deep.equal([]);
      }
    });

    it('undo the write, their own writes and their assignments when one throws', async () => {
      const [uow, name] = [db().unitOfWork(), unique()];
      const page = uow.pageRepository.create({ title: name });
      Page.onHook = hook =>
        hook === 'beforeSave' ? db().tagRepository.insert({ name }) : Promise.reject(new RangeError());
      await rejection(uow.saveChanges(), RangeError);
      await rejection(pages().insert(page), RangeError);
      expect([page.id, page.saves, page.slug]).to.deep.equal([undefined, 0, '']);
      expect([
        await pages().query().any({ title: name }),
        await db().tagRepository.query().any({ name }),
      ]).to.deep.equal([false, false]);
    });

    it('leave a save saved when an afterCommit callback of theirs fails', async () => {
      const uow = db().unitOfWork();
      const page = uow.pageRepository.create({ title: unique() });
      Page.onHook = hook => hook === 'afterSave' && db().connection.afterCommit(() => Promise.reject(new RangeError()));
      await rejection(uow.saveChanges(), TransactionError, /was committed/);
      expect(uow.hasChanges()).to.equal(false);
      expect(await pages().findById(page.id)).to.include({ title: page.title, saves: page.saves });
    });

    it('may add entities to the save that runs, but not start another', async () => {
      const uow = db().unitOfWork();
      const page = uow.pageRepository.create({ title: unique() });
      Page.onHook = (hook, own) =>
        hook === 'beforeSave' && own === page && uow.pageRepository.create({ title: unique() });
      expect(await uow.saveChanges()).to.include({ inserted: 2 });
      expect(await hooksOf(() => uow.saveChanges())).to.deep.equal([]);
      page.title = unique();
      Page.onHook = () => uow.saveChanges();
      await rejection(uow.saveChanges(), TransactionError, /hook cannot call saveChanges/);
    });
  });

  describe('soft delete', () => {
    const notes = () => db().noteRepository;
    const addNotes = async (count: number) =>
      (await notes().insertMany(times(count, () => ({ title: unique() })))).map(({ id }) => id);
    const stored = (id: number) => notes().query().withTrashed().firstOrDefault({ id });

    it('stamps, restores and removes for good', async () => {
      const note = await notes().insert({ title: unique() });
      const { id } = note;
      expect([await notes().restore(id), await notes().deleteEntity(note), await notes().delete(id)]).to.deep.equal([
        false,
        true,
        false,
      ]);
      expect(note.deletedAt).to.be.instanceOf(Date);
      expect([await notes().findById(id), note.version]).to.deep.equal([null, 2]);
      expect(note).to.deep.include({ ...(await stored(id)) });
      expect(await notes().restore(id)).to.equal(true);
      expect(await notes().findById(id)).to.include({ deletedAt: null, version: 3 });
      await notes().delete(id);
      expect([await notes().forceDelete(id), await stored(id)]).to.deep.equal([true, null]);
      await rejection(db().tagRepository.restore(1), QueryError, /no @DeletedAt/);
    });

    it('takes a frozen entity, and refuses a force that is no boolean', async () => {
      const note = Object.freeze(await notes().insert({ title: unique() }));
      await rejection(
        () =>
          db()
            .unitOfWork()
            .remove(note, { force: 1 as never }),
        ValidationError,
        /true or false/,
      );
      expect(await notes().deleteEntity(note)).to.equal(true);
      expect(await notes().findById(note.id)).to.equal(null);
    });

    it('stamps many, and counts only those that were live', async () => {
      const ids = await addNotes(6);
      await notes().delete(ids[0]!);
      expect(await notes().deleteMany(ids)).to.equal(5);
      expect(await notes().query().onlyTrashed().whereIn('id', ids).sum('version')).to.equal(12);
    });

    it('hides the row from every write, except an upsert that is to restore it', async () => {
      const [note, [other]] = [await notes().insert({ title: unique() }), await addNotes(1)];
      const { id, title } = note;
      await notes().delete(id);
      await rejection(notes().update(id, { body: 'x' }), NotFoundError, /restore or insert/);
      await rejection(notes().updateMany([{ id, body: 'x' }]), NotFoundError);
      await rejection(notes().save({ id, title }), NotFoundError, /soft-deleted/);
      await rejection(notes().save(Object.assign(note, { body: 'x' })), ConcurrencyError);
      await rejection(notes().insert({ title }), UniqueViolationError);
      await rejection(notes().insert({ title: unique(), related: connect({ title }) }), NotFoundError);
      await rejection(notes().setRelated(other!, id), ForeignKeyViolationError, /Restore/);
      await rejection(notes().addLink(other!, id), ForeignKeyViolationError);
      await rejection(notes().setLinks(id, [other!]), NotFoundError);
      const upsert = notes().upsert({ title, body: 'x' }, { conflict: 'title' });
      await rejection(upsert, UniqueViolationError, /soft-deleted Note.*restore: true/);
      expect(await stored(id)).to.include({ body: '', version: 2 });
      expect(await notes().upsert({ title, body: 'back' }, { conflict: 'title', restore: true })).to.include({
        id,
        body: 'back',
        deletedAt: null,
      });
    });

    it('is not done by an upsert that is to change other fields, or none', async () => {
      const { id, title } = await notes().insert({ title: unique() });
      for (const update of [[], ['body']] as const) {
        await notes().upsert({ title, body: 'new', deletedAt: new Date() }, { conflict: 'title', update });
        expect(await notes().findById(id)).to.include({ deletedAt: null });
      }
    });

    it('keeps the links to a hidden row, which come back with it', async () => {
      const [id, hidden, live] = (await addNotes(3)) as [number, number, number];
      await notes().setLinks(id, [hidden, live]);
      await notes().delete(hidden);
      await notes().setLinks(id, [live]);
      expect([await notes().removeLink(id, hidden), await notes().clearLinks(id)]).to.deep.equal([false, 1]);
      await notes().restore(hidden);
      expect((await notes().getLinks(id)).map(note => note.id)).to.deep.equal([hidden]);
    });

    it('stamps the links of a junction entity that has it, and replaces one that is made again', async () => {
      const { id, tags } = await notes().insert({ title: unique(), tags: times(3, () => ({ name: unique() })) });
      const pins = db().pinRepository.query().where({ noteId: id });
      await notes().setTags(id, [tags![0]!.id]);
      expect([await notes().clearTags(id), await pins.onlyTrashed().count()]).to.deep.equal([1, 3]);
      expect(await notes().addTag(id, tags![1]!.id, { colour: 'blue' })).to.equal(true);
      expect(await pins.select(pin => pin.colour).toList()).to.deep.equal(['blue']);
    });

    it('works in a Unit of Work, which changes only a row that it read as deleted', async () => {
      const uow = db().unitOfWork();
      const note = uow.noteRepository.create({ title: unique(), links: times(2, () => ({ title: unique() })) });
      await uow.saveChanges();
      const [soft, hard] = note.links!;
      uow.remove(soft!);
      uow.remove(hard!, { force: true });
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 0, deleted: 2 });
      expect([note.links, await stored(hard!.id), (await stored(soft!.id))!.deletedAt]).to.deep.equal([
        [],
        null,
        soft!.deletedAt,
      ]);
      (await uow.noteRepository.query().onlyTrashed().first({ id: soft!.id })).deletedAt = null;
      await uow.saveChanges();
      expect(await notes().getLinks(note.id)).to.have.length(1);
      await db().connection.execute('UPDATE notes SET deleted_at = @now WHERE id = @id', {
        now: new Date(),
        id: note.id,
      });
      note.body = 'late';
      await rejection(uow.saveChanges(), ConcurrencyError);
    });
  });
});
