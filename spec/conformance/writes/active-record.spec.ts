import { expect } from 'chai';
import { ActiveRecord, ConcurrencyError, ConnectionError, DbConfig, QueryError, TenonError } from 'tenon-orm';
import { Crew, RecordsDb, Sailor, Skill } from '../../fixtures/records/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';

const sailor = (fields: Partial<Sailor> = {}) => Object.assign(new Sailor(), fields).save();
const idsOf = (rows: { id: number }[] | undefined) => rows?.map(row => row.id);

describeEachEngine('active records', engine => {
  const db = useRoot(engine, RecordsDb);

  it('add no column, and save, find and query themselves', async () => {
    expect(db().schemas[0]!.columns.map(column => column.name)).to.deep.equal(['id', 'name']);
    const ada = await sailor({ name: 'Ada' });
    ada.name = 'Ada L.';
    expect(await countStatements(db(), () => ada.save())).to.have.length.within(1, 2);
    expect(await Sailor.find(ada.id))
      .to.be.instanceOf(Sailor)
      .and.include({ name: 'Ada L.', version: 2 });
    expect(await Sailor.query().count(s => s.name.endsWith('L.'))).to.equal(1);
    expect(await Sailor.find(999)).to.equal(null);
  });

  it('are trashed, restored and removed with their fields kept true', async () => {
    const bo = await sailor();
    const stale = (await Sailor.find(bo.id))!;
    expect([await bo.destroy(), bo.trashed(), await Sailor.find(bo.id)]).to.deep.equal([true, true, null]);
    await rejection(stale.restore(), ConcurrencyError);
    expect([await bo.restore(), bo.trashed(), await bo.restore()]).to.deep.equal([true, false, false]);
    await bo.save();
    await rejection(stale.forceDelete(), ConcurrencyError);
    expect(await bo.forceDelete()).to.equal(true);
    expect(await Sailor.query().withTrashed().any({ id: bo.id })).to.equal(false);
    await rejection(new Sailor().destroy(), TenonError, /id/);
  });

  it('associate, dissociate and load', async () => {
    const [cy, crew] = [await sailor(), await new Crew().save()];
    await cy.associate('crew', crew).save();
    expect(idsOf((await crew.load('sailors')).sailors)).to.deep.equal([cy.id]);
    expect(await countStatements(db(), () => crew.loadMissing('sailors'))).to.deep.equal([]);
    const founder = await new Sailor().associate('crew', new Crew()).save();
    expect((await Sailor.find(founder.id))!.crewId).to.equal(crew.id + 1);
    await cy.dissociate('crew').save();
    expect((await Sailor.find(cy.id))!.crewId).to.equal(null);
    await rejection(() => crew.associate('sailors' as never, cy as never), QueryError, /does not hold/);
    await rejection(() => cy.associate('crew', cy as never), TenonError, /takes a Crew/);
  });

  it('change links all or nothing, from either side, and keep a loaded list true', async () => {
    const skills = await db().skillRepository.insertMany([{}, {}, {}]);
    const di = await (await sailor()).load('skills');
    const after = async (change: Promise<unknown>) => (await change, idsOf(di.skills));
    expect(await after(di.attach('skills', [1, skills[1]!]))).to.deep.equal([1, 2]);
    expect(await after(di.toggle('skills', [2, 3]))).to.deep.equal([1, 3]);
    expect(await after(di.sync('skills', [2, 3]))).to.deep.equal([2, 3]);
    expect(await after(di.detach('skills', 2))).to.deep.equal([3]);
    await rejection(di.attach('skills', [1, 999]), TenonError);
    await rejection(di.detach('skills', undefined as never), TenonError);
    await (await Skill.find(2))!.attach('sailors', di);
    expect(await after(di.load('skills'))).to.deep.equal([2, 3]);
    expect(await after(di.detach('skills'))).to.deep.equal([]);
    await rejection(
      new Crew().save().then(crew => crew.sync('sailors', [])),
      QueryError,
      /not many-to-many/,
    );
  });

  it('join the transaction around them, and outlive it', async () => {
    const failing = db().transaction(async () => {
      await sailor({ name: 'lost' });
      throw new Error('stop');
    });
    await rejection(failing, Error, /stop/);
    expect(await Sailor.query().any({ name: 'lost' })).to.equal(false);
    const kept = await db().transaction(tx => tx.sailorRepository.insert({}));
    expect((await Object.assign(kept, { name: 'later' }).save()).version).to.equal(2);
  });

  it('keep the filter of each request, however the requests interleave', async () => {
    const inPort = <T>(port: number, work: () => T) =>
      ActiveRecord.using(db().withFilter('port', Sailor, { port }), work);
    const request = (port: number) =>
      inPort(port, async () => {
        await sailor({ port });
        return Sailor.query().toList();
      });
    const [seven, eight] = await Promise.all([request(7), request(8)]);
    expect([seven, eight].map(rows => rows.map(row => row.port))).to.deep.equal([[7], [8]]);
    expect(await inPort(7, () => eight[0]!.destroy())).to.equal(false);
    await rejection(Object.assign(seven[0]!, { port: 8 }).save(), TenonError, /filter/);
  });
});

describe('the root of an active record', () => {
  const roots: RecordsDb[] = [];
  async function open(name: string, preventLazyLoading = false) {
    const logger = { info() {}, warn() {} };
    const root = new RecordsDb(DbConfig.sqlite({ database: ':memory:' }), { name, logger, preventLazyLoading });
    roots.push(root);
    await root.setup();
    await root.crewRepository.insert({ name });
    return root;
  }
  const crewName = async (name?: string) => (await Crew.query(name).single()).name;
  afterEach(() => Promise.all(roots.splice(0).map(root => root.close())));

  it('is the first that is open, the default, or the one named', async () => {
    const [first, second] = [await open('first'), await open('second')];
    expect([await crewName(), await crewName('second')]).to.deep.equal(['first', 'second']);
    await rejection(crewName('third'), ConnectionError, /No open root is named "third"/);
    second.setAsDefault();
    expect(await crewName()).to.equal('second');
    await second.close();
    expect(await crewName()).to.equal('first');
    await rejection(() => second.setAsDefault(), ConnectionError, /needs an open root/);
    await first.connection.close();
    await rejection(crewName(), ConnectionError, /No open root has Crew/);
  });

  it('is the one that the record came from', async () => {
    const [first, second] = [await open('first'), await open('second')];
    const written = await second.sailorRepository.insert({ crew: { name: 'nested' } });
    const added = await second.unitOfWork(uow => uow.crewRepository.create({}));
    const ship = await second.shipRepository.insert({ crew: { name: 'of a plain entity' } });
    const found = await second.unitOfWork(async uow => ((await uow.shipRepository.query().single()).crew = new Crew()));
    for (const crew of [await Crew.query('second').first(), written.crew!, added, ship.crew!, found])
      await Object.assign(crew, { name: 'changed' }).save();
    expect((await first.crewRepository.getAll()).map(crew => crew.name)).to.deep.equal(['first']);
    expect(await second.crewRepository.query().count({ name: 'changed' })).to.equal(5);
  });

  it('keeps the filters that the record was read with, unless the bound root replaces them', async () => {
    const root = await open('first');
    await root.sailorRepository.insertMany([1, 2].map(port => ({ port, crewId: 1 })));
    const inPort = (port: number) => root.withFilter('port', Sailor, { port });
    const { crewRepository } = inPort(1);
    const [row] = await root.query('SELECT * FROM crews');
    for (const crew of [await crewRepository.query().single(), crewRepository.fromRow(row!)]) {
      const sailorsUnder = async (bound: RecordsDb) =>
        idsOf((await ActiveRecord.using(bound, () => crew.load('sailors'))).sailors);
      expect(await sailorsUnder(root)).to.deep.equal([1]);
      expect(await sailorsUnder(root.withFilter('unnamed', Sailor, { name: '' }))).to.deep.equal([1]);
      expect(await sailorsUnder(inPort(2))).to.deep.equal([2]);
    }
  });

  it('refuses its loads where it has preventLazyLoading', async () => {
    await open('first', true);
    await rejection((await Crew.query().single()).load('sailors'), QueryError, "Add .include('sailors')");
    expect((await (await Crew.query().include('sailors').single()).loadMissing('sailors')).sailors).to.deep.equal([]);
  });

  it('is what a resolver gives, and never the default when that gives none', async () => {
    await open('first');
    let current: RecordsDb | undefined = await open('second');
    const undo = ActiveRecord.bindResolver(() => current);
    try {
      expect(await crewName()).to.equal('second');
      current = undefined;
      await rejection(crewName(), ConnectionError, /must give a root/);
    } finally {
      undo();
    }
    expect(await crewName()).to.equal('first');
  });
});
