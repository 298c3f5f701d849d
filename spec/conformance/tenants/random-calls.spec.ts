// For a long run: TENON_TENANT_RUNS=100 TENON_TENANT_SEED=7 npm run spec -- <this file>
import { expect } from 'chai';
import {
  ConcurrencyError,
  ConstraintViolationError,
  ForeignKeyViolationError,
  NotFoundError,
  QueryError,
  ValidationError,
} from 'tenon-orm';
import { describeEachEngine, type Engine, QUIET } from '../../support/engines.js';
import type { Random } from '../alter/random-models.js';
import { generatedRoot, type GeneratedModule, type Untyped } from './generated-root.js';
import * as Model from './random-tenants.js';
import { classOf, IDS, junctionOf, OURS, pick, type Row, type Rows, type Table } from './random-tenants.js';

const RUNS = Number(process.env.TENON_TENANT_RUNS ?? 2);
const SEED = Number(process.env.TENON_TENANT_SEED ?? 1);
// The model of the seed 40 is one cycle of six tables.
const SEEDS = new Set([...Array.from({ length: RUNS }, (_, run) => SEED + run), 40]);
const ROUNDS = 4;
const CALLS = 25;
const REFUSALS = [ConstraintViolationError, NotFoundError, ConcurrencyError, ValidationError];

function isRefusal(error: unknown): boolean {
  const setsPartOfKey = error instanceof QueryError && error.message.includes('is set whole');
  return setsPartOfKey || REFUSALS.some(type => error instanceof type);
}

function seeded(seed: number): Random {
  let state = seed;
  return limit => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor(((Math.imul(state ^ (state >>> 15), 2246822519) >>> 0) / 2 ** 32) * limit);
  };
}

const idsOf = (rows: readonly Row[]) => rows.map(row => row.id!).sort((a, b) => a - b);

/** One random model on one database. */
class Trial {
  readonly view: Untyped;
  #rows: Rows = {};
  #hidden: Rows = {};
  #lastId = 100;

  constructor(
    private readonly engine: Engine,
    private readonly random: Random,
    private readonly tables: readonly Table[],
    private readonly module: GeneratedModule,
    private readonly db: Untyped,
  ) {
    const filtered = tables.filter(table => table.isFiltered);
    this.view = filtered.reduce((view, table) => view.withFilter('tenant', this.#class(table), { tenant: OURS }), db);
  }

  /** Replaces all rows. Those on a cycle of required keys can only come and go together. */
  async fill(): Promise<void> {
    const rows = Object.entries(Model.randomRows(this.random, this.tables));
    const deletes = rows.map(([name]) => `DELETE FROM ${name}`);
    const inserts = rows.map(([name, all]) => {
      const values = all.map(row => `(${Object.values(row).map(String).join()})`);
      return `INSERT INTO ${name} (${Object.keys(all[0]!).join()}) VALUES ${values.join()}`;
    });
    const statements = {
      sqlite: ['PRAGMA defer_foreign_keys = ON', ...deletes, ...inserts],
      mysql: ['SET foreign_key_checks = 0', ...deletes, ...inserts, 'SET foreign_key_checks = 1'],
      postgresql: [
        `TRUNCATE ${rows.map(([name]) => name).join()}`,
        `WITH ${inserts.map((sql, at) => `i${at} AS (${sql})`).join()} SELECT 1`,
      ],
    }[this.engine.type];
    await this.db.transaction(async (tx: Untyped) => {
      for (const sql of statements) await tx.execute(sql);
    });
    this.#rows = await this.#dump(this.db);
    this.#hidden = Model.hiddenRows(this.tables, this.#rows);
  }

  async checkReads(table: Table): Promise<void> {
    const { view } = this;
    const repository = this.#of(view, table);
    const shown = this.#shown(table);
    const id = pick(this.random, IDS);
    expect(idsOf(await repository.getAll()), `all of ${table.name}`).to.eql(idsOf(shown));
    expect(await repository.query().withTrashed().count()).to.equal(this.#visible(table.name).length);
    expect((await repository.findById(id))?.id).to.equal(shown.find(row => row.id === id)?.id);
    const joined = this.#of(view, this.tables[0]!).query().withTrashed();
    const pairs = joined.innerJoin(`${table.name} other`, 'other.id = e0.id');
    const both = this.#visible('e0').filter(row => idsOf(shown).includes(row.id!));
    expect(idsOf(await pairs.toList()), `joined ${table.name}`).to.eql(idsOf(both));
    for (const key of table.keys.filter(({ hasRelation }) => hasRelation)) {
      const relation = `${key.name}r`;
      const expected = shown.map(row => {
        const parent = Model.parentOf(this.#rows, key, row);
        return key.isRequired || this.#shown(key.parent).includes(parent!) ? parent!.id : null;
      });
      const query = repository.query().orderBy('id');
      const loaded = await query.toList();
      await view.load(loaded, relation);
      for (const rows of [loaded, await query.include(relation).toList()])
        expect(
          rows.map((row: Untyped) => row[relation]?.id ?? null),
          `${table.name}.${relation}`,
        ).to.eql(expected);
      expect(await query.select(`${relation}.id`).toList()).to.eql(expected);
    }
    if (!table.linked) return;
    const live = idsOf(this.#shown(table.linked));
    for (const row of await repository.query().include('links').toList()) {
      const links = this.#visible(junctionOf(table)).filter(link => link.near === row.id && live.includes(link.far!));
      expect(idsOf(row.links)).to.eql(links.map(link => link.far));
    }
  }

  /** Makes one write, which may be refused, but must leave the hidden rows as they were and add none. */
  async checkWrite(table: Table): Promise<void> {
    const [name, write] = pick(this.random, Object.entries(this.#writes(table)));
    const refusal = await write(this.view).then(
      () => undefined,
      (error: unknown) => (isRefusal(error) ? error : Promise.reject(error)),
    );
    this.#rows = await this.#dump(this.db);
    const hidden = Model.hiddenRows(this.tables, this.#rows);
    expect(hidden, `${name} of ${table.name}`).to.eql(this.#hidden);
    this.#hidden = hidden;
    const isByAction = refusal instanceof ForeignKeyViolationError && refusal.message.includes('under a filter');
    if (isByAction) expect(await this.#harms(write), `needless refusal of ${name} of ${table.name}`).to.equal(true);
  }

  /** Whether the write, made through the root, fails or changes what is hidden. */
  async #harms(write: (db: Untyped) => Promise<unknown>): Promise<boolean> {
    let after: Rows | undefined;
    const tryOut = async (tx: Untyped) => {
      await write(tx);
      after = Model.hiddenRows(this.tables, await this.#dump(tx));
      throw new Error('undo');
    };
    await this.db.transaction(tryOut).catch(() => undefined);
    return JSON.stringify(after) !== JSON.stringify(this.#hidden);
  }

  #writes(table: Table): Record<string, (db: Untyped) => Promise<unknown>> {
    const { random } = this;
    const of = (db: Untyped) => this.#of(db, table);
    const anyId = ({ name }: Table) => pick(random, [1, ...idsOf(this.#rows[name]!)]);
    const [id, n, code] = [anyId(table), 1 + random(1000), ++this.#lastId];
    const pointers = () => Object.fromEntries(table.keys.map(key => [key.name, anyId(key.parent)]));
    const fresh = (own = ++this.#lastId) => ({ id: own, code: own, tenant: OURS, n, ...pointers() });
    const [row, more] = [fresh(), [fresh(), fresh()]];
    const moved = table.keys.length > 0 ? Object.fromEntries([pick(random, Object.entries(pointers()))]) : { n };
    const change = pick(random, [{ n }, { code }, moved, moved, { tenant: 1 + random(2) }]);
    const all = idsOf(this.#rows[table.name]!);
    const some = all.filter(() => random(3) > 0);
    const visible = idsOf(this.#shown(table));
    const instance = (fields: object) => Object.assign(new (this.#class(table))(), fields);
    const stored = { ...(this.#rows[table.name]!.find(it => it.id === id) ?? row), trashed: undefined };
    const attached = (uow: Untyped) => uow.attach(instance(JSON.parse(JSON.stringify(stored))));
    const targets = table.linked ? [anyId(table.linked), anyId(table.linked)] : [];
    const counted = async (count: Promise<number>, db: Untyped) => {
      const found = await count;
      if (db === this.view) expect(found).to.equal(visible.length);
    };
    return {
      insert: db => of(db).insert(row),
      insertMany: db => of(db).insertMany(more),
      update: db => of(db).update(id, change),
      updateMany: db => of(db).updateMany(some.map(each => ({ id: each, n }))),
      updateVisible: db => of(db).updateMany(visible.map(each => ({ id: each, n, ...moved }))),
      save: db => of(db).save({ ...row, id }),
      upsert: db => of(db).upsertMany([{ ...row, id }, ...more]),
      delete: db => of(db).delete(id),
      forceDelete: db => of(db).forceDelete(id),
      deleteMany: db => of(db).deleteMany(some),
      ...(table.hasSoftDelete && { restore: db => of(db).restore(id) }),
      executeUpdate: db => of(db).query().where({ id }).executeUpdate(change),
      increment: db => counted(of(db).query().increment('n'), db),
      executeDelete: db => of(db).query().whereIn('id', some.slice(0, 2)).executeDelete({ force: true }),
      add: db => db.unitOfWork(async (uow: Untyped) => void uow.add(instance(row))),
      edit: db => db.unitOfWork(async (uow: Untyped) => void Object.assign(attached(uow), change)),
      remove: db => db.unitOfWork(async (uow: Untyped) => uow.remove(attached(uow), { force: true })),
      ...(table.linked && {
        addLink: db => of(db).addLink(id, targets[0]),
        removeLink: db => of(db).removeLink(id, targets[0]),
        setLinks: db => of(db).setLinks(id, targets),
        toggleLinks: db => of(db).toggleLinks(id, targets),
        clearLinks: db => of(db).clearLinks(id),
      }),
    };
  }

  async #dump(db: Untyped): Promise<Rows> {
    const rows: Rows = {};
    for (const name of this.tables.flatMap(table => [table.name, ...(table.linked ? [junctionOf(table)] : [])]))
      rows[name] = await db.query(`SELECT * FROM ${name} ORDER BY 1, 2`);
    return rows;
  }

  #visible(name: string): Row[] {
    return this.#rows[name]!.filter(row => !this.#hidden[name]!.includes(row));
  }

  #shown({ name }: Table): Row[] {
    return this.#visible(name).filter(row => !row.trashed);
  }

  #class(table: Table): Untyped {
    return this.module[classOf(table)];
  }

  #of(db: Untyped, table: Table): Untyped {
    return db.repository(this.#class(table));
  }
}

describeEachEngine('random calls on a view', engine => {
  for (const seed of SEEDS) {
    it(`neither read nor change a hidden row, with the seed ${seed}`, async function () {
      this.timeout(120_000);
      const random = seeded(seed);
      const tables = Model.randomTables(random);
      const module = await generatedRoot(Model.sourceOf(tables));
      await using db = new module.AppDb((await engine.createDatabase()).config(), QUIET);
      await db.setup();
      const trial = new Trial(engine, random, tables, module, db);
      for (let round = 0; round < ROUNDS; round++) {
        await trial.fill();
        for (const table of tables) await trial.checkReads(table);
        for (let call = 0; call < CALLS; call++) await trial.checkWrite(pick(random, tables));
        await trial.checkReads(pick(random, tables));
      }
    });
  }
});
