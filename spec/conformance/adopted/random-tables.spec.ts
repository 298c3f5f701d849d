// Whatever a table holds can be read, found again by its key, searched for and saved back unharmed.
import { expect } from 'chai';
import { Sandbox } from '../../generator/sandbox.js';
import { fromSource } from '../../support/differential/callable.js';
import { describeEachEngine } from '../../support/engines.js';
import type { Untyped } from '../tenants/generated-root.js';
import { databaseWith, pullInto } from './adopt.js';
import { PRELUDES } from './column-kinds.js';
import { randomTables, ROWS } from './random-tables.js';

const SEED = Number(process.env.TENON_TABLES_SEED ?? 1);
const RUNS = Number(process.env.TENON_TABLES_RUNS ?? 1);

const BYTES = {
  postgresql: (column: string) => `${column}::text`,
  mysql: (column: string) => `HEX(CAST(${column} AS BINARY))`,
  sqlite: (column: string) => `quote(${column})`,
};

const numbers = (rows: { n: number }[]) => rows.map(({ n }) => n);
const sorted = (rows: { n: number }[]) => numbers(rows).sort();

for (let seed = SEED; seed < SEED + RUNS; seed++) {
  describeEachEngine(`random tables of seed ${seed}`, engine => {
    const tables = randomTables(engine, seed);
    const warnings: string[] = [];
    let sandbox: Sandbox;
    let db: Untyped;
    let report: string;

    before(async () => {
      sandbox = new Sandbox();
      const database = await databaseWith(engine, [
        ...PRELUDES[engine.type],
        ...tables.flatMap(({ statements }) => statements),
      ]);
      const pulled = await pullInto(sandbox, database);
      report = pulled.report;
      db = new pulled.AppDb(database.config(), { logger: { info() {}, warn: text => warnings.push(text) } });
      await db.setup();
    });
    after(async () => {
      await db?.close();
      sandbox.remove();
    });

    it('validate with no warning, and lack only their computed columns', () => {
      expect(warnings).to.deep.equal([]);
      const unmapped = /Not mapped[^]*?\n\n/.exec(report)?.[0].split('\n').slice(1) ?? [];
      expect(unmapped.filter(line => line !== '' && !line.includes('the database computes it'))).to.deep.equal([]);
    });

    for (const { name, columns, key } of tables) {
      const repository = () => db[`${name}Repository`];
      const query = () => repository().query();
      const all = (): Promise<Untyped[]> => query().orderBy('n').toList();
      const keyOf = (row: Untyped) =>
        key.length > 0 ? Object.fromEntries([...key, 'n'].map(part => [part, row[part]])) : row.id;
      const stored = () =>
        db.connection.rawQuery(`SELECT ${[...columns.keys()].map(BYTES[engine.type])} FROM ${name} ORDER BY n`);
      const title = `${name} (${[...columns].map(([column, type]) => (key.includes(column) ? `key ${type}` : type)).join('; ')})`;

      describe(title, () => {
        it('finds each row by its key', async () => {
          const rows = await all();
          expect(rows).to.have.length(ROWS);
          for (const row of rows) expect(await repository().findById(keyOf(row))).to.deep.equal(row);
        });

        it('is related by that key, and reads the same in an include', async () => {
          const rows = await all();
          const relationOf = (file: string) =>
            /ToMany\([^;]*?(\w+)\?:|ToOne\([^;]*?(\w+)\?:/
              .exec(sandbox.read(`entities/${file}.ts`))!
              .slice(1)
              .join('');
          const [up, down] = [relationOf(`${name}-child`), relationOf(name)];
          const children = db[`${name}ChildRepository`].query().orderBy('id');
          const [included, loaded] = [await children.include(up).toList(), await children.toList()];
          await db.load(loaded, up);
          for (const list of [included, loaded]) expect(list.map(child => child[up])).to.deep.equal(rows);
          for (const parents of [query().orderBy('n'), query().orderBy('n').take(ROWS)]) {
            const found = await parents.include(down).toList();
            expect(found.map(row => row[down].map(({ id }) => id))).to.deep.equal(rows.map(({ n }) => [n]));
            expect(found.map(row => ({ ...row, [down]: undefined }))).to.deep.equal(
              rows.map(row => ({ ...row, [down]: undefined })),
            );
          }
          const added = await db[`${name}ChildRepository`].insertMany(
            rows.map(row => ({ id: ROWS + row.n, [up]: row })),
          );
          expect(await db[`${name}ChildRepository`].deleteMany(added.map(({ id }) => id))).to.equal(ROWS);
        });

        for (const [column, type] of columns) {
          it(`filters, sorts and pages by ${type}`, async () => {
            const rows = await all();
            const declared = new RegExp(`\\b${column}\\b[^;\\n]*(Json|\\[\\])`);
            // Lists and JSON are searched by their parts, and not as a whole.
            if (declared.test(sandbox.read(`entities/${name}.ts`))) {
              expect(await query().count({ [column]: null })).to.be.at.most(1);
              return;
            }
            const test = (sign: string, value: unknown) =>
              query().where(fromSource(`(r, p) => r.${column} ${sign} p.value`), { value });
            const inOrder: Untyped[] = await query().orderBy(column).toList();
            const present = inOrder.filter(row => row[column] !== null);
            for (const row of present) {
              const value = row[column];
              const isSame = (other: Untyped) => spell(other[column]) === spell(value);
              const same = present.filter(isSame);
              expect(
                sorted(
                  await query()
                    .where({ [column]: value })
                    .toList(),
                ),
                'equal',
              ).to.deep.equal(sorted(same));
              expect(sorted(await query().whereIn(column, [value]).toList()), 'in').to.deep.equal(sorted(same));
              expect(await test('!==', value).count(), 'unequal').to.equal(ROWS - same.length);
              const later = present.slice(present.indexOf(same.at(-1)) + 1);
              expect(sorted(await test('>', value).toList()), 'greater').to.deep.equal(sorted(later));
              expect(await test('<=', value).count(), 'at most').to.equal(present.length - later.length);
            }
            const long = Array.from({ length: 2100 }, (_, position) => present[position % present.length][column]);
            expect(await query().whereIn(column, long).count(), 'in a long list').to.equal(present.length);

            const paged: Untyped[] = [];
            for (let after, pages = 0; pages === 0 || (after && pages <= ROWS); pages++) {
              const page = await query().orderBy(column).toCursorPage({ take: 2, after });
              paged.push(...page.data);
              after = page.nextCursor;
            }
            expect(numbers(paged), 'pages').to.deep.equal(numbers(inOrder));

            const field = fromSource(`r => r.${column}`);
            const different = [...new Set(rows.map(row => spell(row[column])))];
            expect((await query().select(field).distinct().toList()).map(spell), 'distinct').to.have.members(different);
            const groups = await query().groupBy(field).select(fromSource('g => g.key')).toList();
            expect(groups.map(spell), 'groups').to.have.members(different);
          });
        }

        it('changes one field, and no byte of another', async () => {
          const before = await stored();
          const rows = await all();
          await repository().save(Object.assign(rows[0], { note: 'alone' }));
          await repository().updateMany(rows.map(row => Object.assign(row, { note: 'together' })));
          await db.unitOfWork(async uow => {
            for (const row of await uow[`${name}Repository`].getAll()) row.note += '!';
          });
          expect(await query().count({ note: 'together!' })).to.equal(ROWS);
          expect(await stored()).to.deep.equal(before);
        });

        it('writes back each value that it read, alone and in batches', async () => {
          const rows = (await all()).filter(row => canBeWritten(row));
          const before = await stored();
          const valuesOf = (row: Untyped, names = [...columns.keys()]) =>
            Object.fromEntries(names.map(part => [part, row[part]]));
          const copies = [...rows, ...rows, ...rows].map((row, position) => ({ ...valuesOf(row), n: ROWS + position }));
          const made = [await repository().insert(copies[0]), ...(await repository().insertMany(copies.slice(1)))];
          expect((await all()).slice(ROWS).map(row => valuesOf(row))).to.deep.equal(copies.map(row => valuesOf(row)));

          const others = [...columns.keys()].filter(column => !key.includes(column));
          const next = (position: number) => valuesOf(copies[(position + 1) % copies.length], others);
          await repository().save(Object.assign(made[0], next(0)));
          await repository().updateMany(made.map((row, position) => Object.assign(row, next(position))));
          expect((await all()).slice(ROWS).map(row => valuesOf(row, others))).to.deep.equal(
            made.map((_, position) => next(position)),
          );

          expect(await repository().deleteMany(made.map(keyOf))).to.equal(made.length);
          expect(await stored()).to.deep.equal(before);
        });

        /** A strict server holds zero dates and the empty label of an enum, but takes no new ones. */
        function canBeWritten(row: Untyped) {
          return [...columns].every(
            ([column, type]) =>
              engine.type !== 'mysql' ||
              !(/-00/.test(String(/^DATE/.test(type) && row[column])) || (/^ENUM/.test(type) && row[column] === '')),
          );
        }
      });
    }
  });
}

function spell(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return value instanceof Date ? value.toISOString() : value === null ? 'NULL' : `'${String(value)}`;
}
