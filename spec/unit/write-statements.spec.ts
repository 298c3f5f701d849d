import { expect } from 'chai';
import type { Executor } from '../../lib/connection/executor.js';
import { TableInfoCache, PLAIN_TABLE } from '../../lib/connection/table-info.js';
import { SqliteBatchRenderer } from '../../lib/databases/sqlite/sql/batch-renderer.js';
import { sqliteDialect } from '../../lib/databases/sqlite/sql/dialect.js';
import type { Dialect } from '../../lib/dialect/dialect.js';
import { Model } from '../../lib/model/metadata/model.js';
import { deleteRow } from '../../lib/persistence/operations/delete.js';
import { STATEMENTS_PER_ENTITY } from '../../lib/persistence/statements/key-statements.js';
import { insertWrite } from '../../lib/persistence/statements/row-statements.js';
import { updateRows } from '../../lib/persistence/statements/write-rows.js';
import { times } from '../support/write-data.js';
import { operationOn, saveOn } from '../support/writes.js';

const FIELDS = [...'abcdefghij'];

/** An entity with ten nullable fields, on a synchronous executor that records what it is asked. */
function setUp() {
  const entity = new Model(
    [
      {
        name: 'Wide',
        table: { name: 'wide' },
        columns: [
          { name: 'id', field: 'id', type: 'integer', generated: 'increment' },
          ...FIELDS.map(name => ({ name, field: name, type: 'integer' as const, nullable: true })),
        ],
        primaryKey: ['id'],
        reader: () => row => ({ id: row[0] }),
        values: (source: Record<string, unknown>) => ['id', ...FIELDS].map(name => source[name]),
      },
    ],
    [class Wide {}],
  ).named('Wide');
  const seen = { compilations: 0, sql: [] as string[] };
  const dialect: Dialect = { ...sqliteDialect, renderer: () => (seen.compilations++, sqliteDialect.renderer()) };
  const run: Executor['run'] = ({ sql }) => (seen.sql.push(sql), { rows: [[1]], affectedRows: 1 });
  const tables = new TableInfoCache<Executor>();
  tables.replace([[entity.table, PLAIN_TABLE]]);
  const executor = { dialect, tables, inTransaction: false, run } as Executor;
  return { entity, executor, seen, save: (input: Record<string, unknown>) => saveOn(executor, entity, input) };
}

describe('write statements', () => {
  it('compiles once for each set of columns, whatever the values and their order', () => {
    const { save, seen } = setUp();
    for (const input of [{ a: 1, b: 2 }, { b: null, a: 3 }, { a: 1 }, { a: 2, c: undefined }]) void save(input);
    expect(seen.compilations).to.equal(2);
    expect([...new Set(seen.sql)]).to.deep.equal([
      'INSERT INTO "wide" ("a", "b") VALUES (?, ?) RETURNING "id"',
      'INSERT INTO "wide" ("a") VALUES (?) RETURNING "id"',
    ]);
  });

  it('inserts the columns of each row, whatever those of the row before', () => {
    const { save, seen } = setUp();
    for (const input of [{ a: 1, b: 2 }, { a: 1 }, { a: 1, b: 2 }, { b: 1, c: 2 }, {}]) void save(input);
    expect(seen.sql.map(sql => /\((.*?)\)/.exec(sql)?.[1])).to.deep.equal([
      '"a", "b"',
      '"a"',
      '"a", "b"',
      '"b", "c"',
      undefined,
    ]);
  });

  it('refuses an unknown property in the place where the row before had a known one', () => {
    const { save } = setUp();
    void save({ a: 1, b: 2 });
    for (let again = 0; again < 2; again++) expect(() => save({ a: 1, z: 2 })).to.throw('has no field "z"');
  });

  it('spells each batch with its own number of rows, whatever that of the batch before', () => {
    const { entity } = setUp();
    const bind = new SqliteBatchRenderer().compile(insertWrite(entity, [entity.column('a')], []).tree());
    const rowsOf = (count: number) => bind(times(count, row => [[undefined, row]])).sql.split(' VALUES ')[1];
    expect([2, 2, 1, 3, 2].map(rowsOf)).to.deep.equal(['(?), (?)', '(?), (?)', '(?)', '(?), (?), (?)', '(?), (?)']);
  });

  it('compiles two statements for lists of any length, where batches have a fixed size', async () => {
    const { entity, executor, seen } = setUp();
    const batchRenderer = () => (seen.compilations++, new SqliteBatchRenderer());
    const batching = { ...executor, dialect: { ...executor.dialect, batchRenderer, fixedBatchRows: 100 } };
    const columns = [entity.column('a')];
    for (const length of [7, 130, 299]) {
      await updateRows(
        batching,
        entity,
        times(length, id => ({ key: [id], columns, values: [undefined, id] })),
      );
    }
    expect([seen.compilations, new Set(seen.sql).size, seen.sql.length]).to.deep.equal([2, 2, 7 + 31 + 101]);
  });

  it('forgets the least recently used when there are too many', () => {
    const { save, seen } = setUp();
    const subset = (bits: number) =>
      Object.fromEntries(FIELDS.filter((_, bit) => bits & (1 << bit)).map(name => [name, 1]));
    for (let bits = 0; bits <= STATEMENTS_PER_ENTITY; bits++) void save(subset(bits));
    void save(subset(STATEMENTS_PER_ENTITY));
    expect(seen.compilations).to.equal(STATEMENTS_PER_ENTITY + 1);
    void save(subset(0));
    expect(seen.compilations).to.equal(STATEMENTS_PER_ENTITY + 2);
  });

  it('makes no promise on a synchronous driver', () => {
    const { save, entity, executor } = setUp();
    expect(save({ a: 1 })).to.include({ id: 1, a: 1, b: null });
    expect(save({ id: 1, a: 2 })).to.deep.equal({ id: 1 });
    expect(deleteRow(operationOn(executor), entity, [1])).to.equal(true);
  });
});
