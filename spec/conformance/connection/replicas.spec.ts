// The "replicas" here are separate databases with other rows, so each result shows where it was read.
import { expect } from 'chai';
import { ActiveRecord, ConnectionError, DbConfig, QueryError } from 'tenon-orm';
import { Crew, RecordsDb, Sailor } from '../../fixtures/records/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, QUIET } from '../../support/engines.js';

describeEachEngine('routing to replicas', engine => {
  const configs: Record<string, DbConfig> = {};
  const opened: RecordsDb[] = [];
  let db: RecordsDb;
  const open = async (replicas: DbConfig[], options = QUIET) => {
    opened.push(new RecordsDb(configs.primary, { ...options, replicas }));
    await opened.at(-1)!.setup();
    return opened.at(-1)!;
  };
  const crew = (root = db) => root.crewRepository.query().where({ id: 1 });
  const place = async (root = db) => (await crew(root).single()).name;

  before(async () => {
    for (const name of ['primary', 'a', 'b']) {
      await using root = new RecordsDb((configs[name] = (await engine.createDatabase()).config()), QUIET);
      await root.setup();
      await root.crewRepository.insert({ name });
      await root.sailorRepository.insertMany([1, 2].map(port => ({ name, port, crewId: 1 })));
      if (name === 'b') await root.sailorRepository.insert({ name, port: 3 });
    }
    db = await open([configs.a!]);
  });
  after(() => Promise.all(opened.map(root => root.close())));

  it('sends the reads of queries and repositories to the replica', async () => {
    expect(await place()).to.equal('a');
    expect(await db.crewRepository.findById(1)).to.include({ name: 'a' });
    expect(await db.table('crews').where({ id: 1 }).first()).to.include({ name: 'a' });
    expect(await db.sailorRepository.query().where({ name: 'a' }).count()).to.equal(2);
    const loaded = await db.load(await crew().usePrimary().single(), 'sailors');
    expect(loaded.sailors[0]).to.include({ name: 'a' });
    const streamed = [];
    for await (const { name, sailors } of crew().include('sailors').stream()) streamed.push(name, sailors[0]!.name);
    expect(streamed).to.deep.equal(['a', 'a']);
  });

  it('reads from the primary after usePrimary(), on a query or a root', async () => {
    const { name, sailors } = await crew().usePrimary().include('sailors').single();
    expect([name, sailors[0]!.name]).to.deep.equal(['primary', 'primary']);
    expect(await db.usePrimary().crewRepository.findById(1)).to.include({ name: 'primary' });
    const record = await ActiveRecord.using(db.usePrimary(), async () => (await Crew.find(1))!.load('sailors'));
    expect([record.name, record.sailors![0]!.name]).to.deep.equal(['primary', 'primary']);
    expect(await place()).to.equal('a');
  });

  it('keeps transactions, locks and Units of Work on the primary', async () => {
    const builtOutside = crew();
    const read = await db.transaction(
      async tx => [await tx.crewRepository.findById(1), await builtOutside.single(), await crew().forUpdate().single()],
      { ambient: true },
    );
    const uow = db.unitOfWork();
    const tracked = (await uow.crewRepository.findById(1))!;
    read.push(tracked, await uow.crewRepository.query().asNoTracking().first());
    expect(read.map(row => row!.name)).to.deep.equal(Array(5).fill('primary'));
    expect((await db.load(tracked, 'sailors')).sailors[0]).to.include({ name: 'primary' });
  });

  it('keeps raw SQL and cache misses on the primary', async () => {
    expect(await db.scalar('SELECT name FROM crews WHERE id = 1')).to.equal('primary');
    expect(await db.crewRepository.fromSql('SELECT * FROM crews').first()).to.include({ name: 'primary' });
    const { name, sailors } = await crew().include('sailors').remember(60_000).single();
    expect([name, sailors[0]!.name]).to.deep.equal(['primary', 'primary']);
  });

  it('keeps writes, and the reads that they make, on the primary', async () => {
    const { id } = await db.crewRepository.insert({ name: 'new' });
    expect(await db.crewRepository.upsert({ id, name: 'renamed' })).to.include({ id, name: 'renamed' });
    expect(await db.sailorRepository.update(1, { port: 1 })).to.include({ name: 'primary' });
    const view = db.withFilter('own', Crew, { name: 'renamed' });
    const sailor = await view.sailorRepository.insert({ name: 'new', port: 9, crewId: id });
    expect(await view.sailorRepository.query().where({ port: 9 }).executeUpdate({ crewId: id })).to.equal(1);
    const skill = await db.skillRepository.insert({});
    await (await sailor.load('skills')).attach('skills', skill.id);
    expect(sailor.skills).to.have.length(1);
    expect(await db.crewRepository.findById(id)).to.equal(null);
  });

  it('carries named filters to the replica and to the primary', async () => {
    const view = db.withFilter('port', Sailor, { port: 2 });
    const seen = async (root: RecordsDb) =>
      (await crew(root).include('sailors').single()).sailors.map(({ name, port }) => [name, port]);
    expect(await seen(view)).to.deep.equal([['a', 2]]);
    expect(await seen(view.usePrimary())).to.deep.equal([['primary', 2]]);
    expect(await seen(db.usePrimary().withFilter('port', Sailor, { port: 1 }))).to.deep.equal([['primary', 1]]);
  });

  it('shows the reads to hooks, and runs none in pretend()', async () => {
    const shown = await countStatements(db, () => crew().toList());
    const ran = await countStatements(db, async () => {
      expect((await db.pretend(() => crew().toList())).map(({ sql }) => sql)).to.deep.equal(shown);
    });
    expect([shown.length, ran.length]).to.deep.equal([1, 0]);
  });

  it('lets replicas take turns, and keeps the statements of one query on one', async () => {
    const root = await open([configs.a!, configs.b!]);
    const places = [];
    for (let turn = 0; turn < 2; turn++) {
      const { name, sailors } = await crew(root).include('sailors.crew').single();
      places.push(name + sailors[0]!.name + sailors[0]!.crew!.name);
    }
    expect(places).to.have.members(['aaa', 'bbb']);
    const page = await root.sailorRepository.query().toPage({ page: 1, pageSize: 10 });
    expect(page.data).to.have.length(page.total);
  });

  it('passes over a replica that cannot be reached at start-up, and warns once', async () => {
    const { url } = await engine.createDatabase();
    const dead = DbConfig.url(
      engine.type === 'sqlite' ? url.replace('.db', '.missing/none.db') : url.replace('tenon_test', 'missing'),
    );
    const warnings: string[] = [];
    const root = await open([dead, configs.b!], { logger: { info() {}, warn: text => warnings.push(text) } });
    expect([await place(root), await place(root)]).to.deep.equal(['b', 'b']);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('replicas[0] is passed over');
  });

  it('does not take a faulty query for a faulty replica', async () => {
    const faulty = () => rejection(crew().where('no_such_column = 1').toList(), QueryError);
    expect(await countStatements(db, faulty)).to.have.length(1);
    expect(await place()).to.equal('a');
  });

  it('lets a running read finish at close(), and opens the replicas again', async () => {
    const root = await open([configs.a!]);
    const [{ sailors }] = await Promise.all([crew(root).include('sailors').single(), root.close()]);
    expect(sailors[0]).to.include({ name: 'a' });
    await rejection(place(root), ConnectionError, /is closed/);
    await root.init();
    expect(await place(root)).to.equal('a');
  });

  it('refuses what is no list of configurations of the same engine', async () => {
    for (const replicas of [configs.a, ['postgres://app:secret@replica/shop'], null]) {
      const make = () => new RecordsDb(configs.primary, { replicas: replicas as never });
      expect((await rejection(make, ConnectionError, /list of DbConfig/)).message).not.to.include('secret');
    }
    if (engine.type === 'sqlite') return;
    await rejection(open([DbConfig.sqlite({ database: ':memory:' })]), ConnectionError, /replicas\[0\] is sqlite/);
  });
});
