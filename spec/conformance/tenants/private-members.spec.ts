import { expect } from 'chai';
import { Db, DbConfig, ModelError } from 'tenon-orm';
import { findDbOptions } from '../../../lib/decorators/root.js';
import { Crew, RecordsDb } from '../../fixtures/records/model.js';
import { TenantsDb } from '../../fixtures/tenants/model.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { OURS, seed, THEIRS, viewFor } from './data.js';

const filtered = <Root extends TenantsDb>(db: Root, tenant = OURS) => viewFor(db, tenant) as Root;
const memory = DbConfig.sqlite({ database: ':memory:' });
let constructions = 0;

class Report {
  constructor(private readonly db: TenantsDb) {}

  count(): Promise<number> {
    return this.db.countCards();
  }
}

class PrivateDb extends TenantsDb {
  readonly #cards = this.cardRepository;
  #report: Report | undefined;
  #label = 'cards';
  shared = ++constructions;
  heard = 0;
  readonly stop = this.afterExecuting(() => this.heard++);
  closed: string[] = [];

  get label(): string {
    return this.#label;
  }

  set label(label: string) {
    this.#label = label;
  }

  get report(): Report {
    return (this.#report ??= new Report(this));
  }

  async summary(): Promise<string> {
    return `${await this.#count()} ${this.#label}`;
  }

  later(): () => Promise<number> {
    return () => this.#count();
  }

  readShared(): number {
    return this.shared;
  }

  override close(): Promise<void> {
    this.closed.push(this.#label);
    return super.close();
  }

  #count(): Promise<number> {
    return this.#cards.query().count();
  }
}

describeEachEngine("a root class's #private members", engine => {
  const root = useRoot(engine, PrivateDb);
  let db: PrivateDb;
  before(() => seed((db = root())));

  it('work in the methods and accessors of a filtered root, under its filters', async () => {
    const ours = filtered(db);
    ours.label = 'of ours';
    const roots = [ours, filtered(db, THEIRS), db, filtered(db).usePrimary(), db.usePrimary()];
    const summaries = await Promise.all(roots.map(each => each.summary()));
    expect(summaries).to.eql(['5 of ours', '4 cards', '9 cards', '5 cards', '9 cards']);
  });

  it('keep the filters in a closure or an object that outlives the call', async () => {
    const [ours, theirs] = [filtered(db), filtered(db, THEIRS)];
    const [later, reports] = [ours.later(), [ours.report, theirs.report, db.report]];
    expect(await later()).to.equal(5);
    expect(await Promise.all(reports.map(report => report.count()))).to.eql([5, 4, 9]);
  });

  it('cost one run of the constructor, and only where they are used', async () => {
    const [before, ours] = [constructions, filtered(db)];
    await ours.countCards();
    ours.readShared();
    expect(constructions).to.equal(before);
    await ours.summary();
    await ours.summary();
    expect(constructions).to.equal(before + 1);
  });

  it("leave the other fields with the root, and repeat none of the constructor's listeners", async () => {
    const ours = filtered(db);
    await ours.summary();
    let heard = 0;
    Object.defineProperty(ours, 'heard', { get: () => 0, set: () => heard++ });
    [db.shared, db.heard] = [-1, 0];
    await ours.summary();
    expect([ours.readShared(), db.heard, heard]).to.eql([-1, 1, 0]);
  });
});

describe("a filtered root's #private members", () => {
  it('work behind a spy on the root or on its class', () => {
    class SpiedDb extends TenantsDb {
      #name = 'secret';
      read(): string {
        return this.#name;
      }
    }
    const calls: string[] = [];
    const spyOn = (target: SpiedDb, where: string) => {
      const { read } = target;
      target.read = function () {
        calls.push(where);
        return read.call(this);
      };
    };
    spyOn(SpiedDb.prototype, 'class');
    const db = new SpiedDb(memory);
    const ours = filtered(db);
    spyOn(db, 'root');
    expect([ours.read(), calls]).to.eql(['secret', ['root', 'class']]);
  });

  it("are set from the constructor's own parameters", () => {
    @Db(findDbOptions(TenantsDb)!)
    class KeyedDb extends TenantsDb {
      readonly #key: string;
      constructor(key: string, config: DbConfig) {
        super(config);
        this.#key = key;
      }
      get key(): string {
        return this.#key;
      }
    }
    class Subclass extends KeyedDb {}
    const roots = [new KeyedDb('a', memory), new KeyedDb('b', memory), new Subclass('c', memory)];
    expect(roots.map(db => filtered(db).key)).to.eql(['a', 'b', 'c']);
    expect([KeyedDb.name, roots[0]!.constructor]).to.eql(['KeyedDb', KeyedDb]);
  });

  it('are refused where the arguments are not known, while the rest works', () => {
    class KeyedDb extends TenantsDb {
      readonly #key: string;
      constructor(config: DbConfig, key = 'default') {
        super(config);
        this.#key = key;
      }
      get key(): string {
        return this.#key;
      }
    }
    const ours = filtered(new KeyedDb(memory, 'given'));
    expect(() => ours.key).to.throw(ModelError, /KeyedDb's constructor .* the class that has @Db/);
    expect(ours.name).to.equal('tenants');
  });

  it('are refused, and never read as their first values, once a call has assigned one on the root', () => {
    class SessionDb extends TenantsDb {
      #user = 'nobody';
      #names: Map<string, string> | undefined;
      constructor(...args: [DbConfig]) {
        super(...args);
        this.logIn('guest');
      }
      logIn(user: string): void {
        this.#user = user;
      }
      nameOf(key: string): string {
        return (this.#names ??= new Map()).get(key) ?? this.#user;
      }
    }
    const db = new SessionDb(memory);
    const early = filtered(db);
    expect([db.nameOf('x'), early.nameOf('x')]).to.eql(['guest', 'guest']);
    db.logIn('ada');
    expect(db.nameOf('x')).to.equal('ada');
    for (const root of [early, filtered(db), filtered(db).usePrimary()]) {
      expect(() => root.nameOf('x')).to.throw(
        ModelError,
        /nameOf cannot run .* logIn assigned .* TypeScript's private/,
      );
    }

    const labelled = filtered(new PrivateDb(memory));
    labelled.label = 'ours';
    expect(labelled.label).to.equal('ours');
    expect(() => labelled.usePrimary().label).to.throw(ModelError, /label assigned/);
  });

  it("are the root's own in close()", async () => {
    const db = new PrivateDb(memory);
    db.label = 'root';
    await filtered(db).close();
    expect(db.closed).to.eql(['root']);
  });
});

describe("a constructor's second run", () => {
  it('repeats nothing on the root in what it does after an await', async () => {
    let heard = 0;
    class StartingDb extends RecordsDb {
      readonly #ready = this.#start();

      ready(): Promise<void> {
        return this.#ready;
      }

      async #start(): Promise<void> {
        await this.setup();
        this.setAsDefault();
        this.afterExecuting(() => heard++);
      }
    }
    await using db = new StartingDb(memory);
    await db.ready();
    await db.crewRepository.save({ name: 'theirs' });
    const ours = db.withFilter('tenant', Crew, { name: 'ours' });
    await ours.ready();
    heard = 0;
    expect([await Crew.query().count(), heard]).to.eql([1, 1]);

    ours.setAsDefault();
    expect(await Crew.query().count()).to.equal(0);
  });
});
