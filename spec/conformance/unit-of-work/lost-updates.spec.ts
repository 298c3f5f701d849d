import { expect } from 'chai';
import { ConcurrencyError } from 'tenon-orm';
import { KennelDb, Licence } from '../../fixtures/kennel/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

describeEachEngine('updates that must not be lost', engine => {
  const db = useRoot(engine, KennelDb);
  const licences = () => db().licenceRepository;
  let lastId = 0;
  const newLicence = () => licences().insert({ id: ++lastId, dog: { name: 'Rex' } });
  const trashed = (id: number) => licences().query().onlyTrashed().first({ id });

  describe('a version that still equals its initializer', () => {
    it('is checked on an entity that was read or inserted, and on a copy of one', async () => {
      const inserted = await newLicence();
      const read = (await licences().findById(inserted.id))!;
      const stale = [inserted, read, { ...read }].map(licence => Object.assign(licence, { reason: 'older' }));
      await licences().update(read.id, { reason: 'newer' });
      for (const licence of stale) await rejection(licences().upsert(licence), ConcurrencyError);
      await licences().forceDelete(read.id);
      for (const licence of stale) await rejection(licences().save(licence), ConcurrencyError);
    });

    it('lets a new instance be saved, also again after a rollback', async () => {
      const licence = Object.assign(new Licence(), { id: ++lastId, dogId: (await newLicence()).dogId });
      const undone = db().transaction(async () => {
        await licences().save(licence);
        throw new RangeError('Undo');
      });
      await rejection(undone, RangeError);
      await licences().save(licence);
      expect(await licences().findById(licence.id)).to.include({ version: 1 });
    });
  });

  describe('a soft delete', () => {
    it('writes what beforeDelete assigns', async () => {
      const [byKey, byEntity, inList] = [await newLicence(), await newLicence(), await newLicence()];
      await licences().delete(byKey.id);
      await licences().deleteEntity(byEntity);
      await licences().deleteMany([inList.id]);
      for (const { id } of [byKey, byEntity, inList]) {
        expect(await trashed(id)).to.include({ deletedBy: 'hook', version: 2 });
      }
    });

    it('writes the parent that a removed entity was given, a new one too', async () => {
      const { id } = await newLicence();
      const dog = await db().unitOfWork(async uow => {
        const dog = uow.dogRepository.create({ name: 'Max' });
        uow.remove(Object.assign((await uow.licenceRepository.findById(id))!, { dog }));
        return dog;
      });
      expect(await trashed(id)).to.include({ dogId: dog.id });
    });

    it('writes the pending changes of a removed entity, but keeps the required key of an orphan', async () => {
      const [{ id }, orphan] = [await newLicence(), await newLicence()];
      await db().unitOfWork(async uow => {
        uow.remove(Object.assign((await uow.licenceRepository.findById(id))!, { reason: 'expired' }));
        Object.assign((await uow.licenceRepository.findById(orphan.id))!, { dog: null, dogId: undefined });
      });
      expect(await trashed(id)).to.include({ reason: 'expired', deletedBy: 'hook' });
      expect(await trashed(orphan.id)).to.include({ dogId: orphan.dogId });
    });
  });

  describe('a locking read of an entity with pending changes', () => {
    it('refreshes its other fields', async () => {
      const { id } = await db().dogRepository.insert({ name: 'Rex' });
      const uow = db().unitOfWork();
      const dog = Object.assign((await uow.dogRepository.findById(id))!, { name: 'Max' });
      await db().dogRepository.update(id, { weight: 50 });
      await db().transaction(async () => {
        await uow.dogRepository.query().forUpdate().first({ id });
        dog.weight += 1;
        await uow.saveChanges();
      });
      expect(await db().dogRepository.findById(id)).to.include({ name: 'Max', weight: 51 });
    });

    it("does not hide another writer's version", async () => {
      const { id } = await newLicence();
      const uow = db().unitOfWork();
      (await uow.licenceRepository.findById(id))!.reason = 'mine';
      await licences().update(id, { reason: 'theirs' });
      await db().transaction(() => uow.licenceRepository.query().forUpdate().first({ id }));
      await rejection(uow.saveChanges(), ConcurrencyError);
    });
  });
});
