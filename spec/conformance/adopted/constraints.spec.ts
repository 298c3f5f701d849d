// Writes under constraints and policies that Tenon's own tables lack.
import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { QueryError, UniqueViolationError, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { generatedRoot, type Untyped } from '../tenants/generated-root.js';
import { SILENT, useAdopted } from './adopt.js';

describeEachEngine(
  'an upsert on a partial unique index',
  engine => {
    it('matches among the rows of that index', async () => {
      const { AppDb } = await generatedRoot(`
        @Entity() @Index({ columns: 'nick', unique: true, where: "plan = 'a'" }) @Index({ columns: 'nick', unique: true, where: "plan = 'b'" })
        export class Subscriber {
          @Id() id!: number; @Index({ unique: true, where: 'deleted_at IS NULL' }) email!: string; plan!: string; nick?: string;
          @DeletedAt() deletedAt: Date | null = null }`);
      const db: Untyped = new AppDb((await engine.createDatabase()).config(), SILENT);
      await db.setup();
      const subscribers = db.subscriberRepository;
      const upsert = (plan: string) => subscribers.upsert({ email: 'kim@example.com', plan }, { conflict: 'email' });
      const { id } = await upsert('free');
      expect(await upsert('paid')).to.include({ id, plan: 'paid' });
      await subscribers.delete(id);
      const [again, same] = await Promise.all([upsert('back'), upsert('back')]);
      expect(again.id).to.equal(same.id).and.not.equal(id);
      expect(await subscribers.query().withTrashed().orderBy('id').select('plan').toList()).to.deep.equal([
        'paid',
        'back',
      ]);
      await rejection(
        subscribers.upsert({ email: '', plan: 'a', nick: 'k' }, { conflict: 'nick' }),
        ValidationError,
        /several partial/,
      );
      await db.close();
    });
  },
  ['postgresql', 'sqlite'],
);

describeEachEngine(
  'a DEFERRABLE unique key',
  engine => {
    for (const initially of ['IMMEDIATE', 'DEFERRED']) {
      describe(`that is INITIALLY ${initially}`, () => {
        const db = useAdopted(
          engine,
          [
            `CREATE TABLE slot (id integer PRIMARY KEY, place integer NOT NULL, CONSTRAINT "a place" UNIQUE (place) DEFERRABLE INITIALLY ${initially})`,
            'INSERT INTO slot SELECT n, n FROM generate_series(1, 6) n',
          ],
          '@Entity() export class Slot { @Id() id!: number; @Unique() place!: Int }',
        );
        const places = async () => (await db().connection.rawQuery('SELECT place FROM slot ORDER BY id')).flat();

        it("lets rows take each other's values, and still refuses a twin", async () => {
          await db().unitOfWork(async uow => {
            const [a, b] = await uow.slotRepository.query().orderBy('id').toList();
            [a.place, b.place] = [b.place, a.place];
          });
          await db().slotRepository.updateMany([
            { id: 3, place: 4 },
            { id: 4, place: 3 },
          ]);
          expect(await places()).to.deep.equal([2, 1, 4, 3, 5, 6]);
          await db().unitOfWork(async uow => {
            for (const slot of await uow.slotRepository.getAll()) slot.place = 7 - slot.place;
          });
          await rejection(
            db().slotRepository.updateMany([
              { id: 1, place: 9 },
              { id: 2, place: 9 },
            ]),
            UniqueViolationError,
          );
          expect(await places()).to.deep.equal([5, 6, 3, 4, 2, 1]);
        });
      });
    }
  },
  ['postgresql'],
);

describeEachEngine(
  'a policy that lets a user insert and not read',
  engine => {
    const role = `writer_${randomBytes(4).toString('hex')}`;
    const table = (name: string, key: string) => [
      `CREATE TABLE ${name} (id ${key} PRIMARY KEY, note text NOT NULL, at timestamptz NOT NULL DEFAULT now())`,
      `ALTER TABLE ${name} ENABLE ROW LEVEL SECURITY`,
      `CREATE POLICY add ON ${name} FOR INSERT WITH CHECK (note <> 'refused')`,
      `CREATE POLICY see ON ${name} FOR SELECT USING (note = 'open')`,
      `GRANT INSERT, SELECT ON ${name} TO ${role}`,
    ];
    const entity = (name: string) =>
      `@Entity() export class ${name} { @Id() id!: number; note!: string; @Column({ defaultSql: 'now()' }) at!: Date }`;
    const db = useAdopted(
      engine,
      [
        `CREATE ROLE ${role}`,
        ...table('counted', 'serial'),
        ...table('granted', 'integer GENERATED ALWAYS AS IDENTITY'),
        ...table('closed', 'integer GENERATED ALWAYS AS IDENTITY'),
        `GRANT USAGE ON counted_id_seq, granted_id_seq TO ${role}`,
      ],
      ['Counted', 'Granted', 'Closed'].map(entity).join('\n'),
    );
    const asWriter = <T>(work: (tx: Untyped) => Promise<T>): Promise<T> =>
      db().transaction(async tx => {
        await tx.connection.execute(`SET LOCAL ROLE ${role}`);
        return work(tx);
      });
    const insertAll = (name: string) =>
      asWriter(async tx => {
        const repository = tx[`${name}Repository`];
        return [
          await repository.insert({ note: 'open' }),
          await repository.insert({ note: 'a' }),
          ...(await repository.insertMany([{ note: 'b' }, { note: 'c' }])),
        ];
      });

    for (const name of ['counted', 'granted']) {
      it(`gives new ${name} rows the values that were stored`, async () => {
        expect(await insertAll(name)).to.deep.equal(await db()[`${name}Repository`].query().orderBy('id').toList());
      });
    }

    it('leaves a key null whose sequence the user may not draw from', async () => {
      expect((await insertAll('closed')).map(row => row.id)).to.deep.equal([1, null, null, null]);
      expect(await db().closedRepository.query().count()).to.equal(4);
    });

    it('still refuses what the policy does', async () => {
      await rejection(
        asWriter(tx => tx.countedRepository.insert({ note: 'refused' })),
        QueryError,
        /row-level security/,
      );
    });
  },
  ['postgresql'],
);
