import { expect } from 'chai';
import { type DatabaseConnection, MigrationError } from 'tenon-orm';
import { AlterTableBuilder } from '../../../lib/migrations/builder/table-builder.js';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { SchemaEditor } from '../../../lib/migrations/steps/schema-editor.js';
import { columnSnapshot } from '../../../lib/migrations/table-schemas/options-to-snapshot.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { storedValues } from '../../support/stored-values.js';

const NOON = new Date('2024-02-29T12:00:00.120Z');
const UUID = '0a1b2c3d-0000-4000-8000-00000000abcd';

/** The old type, a value, the new type, and the value afterwards. */
const CONVERTED: [string, unknown, string, unknown][] = [
  ['integer', -7, 'text', '-7'],
  ['text', '9007199254740993', 'bigint', 9007199254740993n],
  ['bigint', 9007199254740993n, 'decimal(20, 2)', '9007199254740993.00'],
  ['decimal(30, 4)', '12345678901234567890.1200', 'decimal(22, 2)', '12345678901234567890.12'],
  ['decimal(6, 2)', '3.00', 'integer', 3],
  ['decimal(6, 2)', '1.50', 'text', '1.50'],
  ['decimal', '100.50', 'text', '100.5'],
  ['decimal(6, 2)', '19.99', 'double', 19.99],
  ['double', 0.1 + 0.2, 'decimal', '0.30000000000000004'],
  ['double', 123456789012.5, 'text', '123456789012.5'],
  ['double', 1.1, 'float', 1.1],
  ['float', 1.5, 'decimal(4, 2)', '1.50'],
  ['boolean', true, 'text', 'true'],
  ['boolean', true, 'bigint', 1n],
  ['text', 'false', 'boolean', false],
  ['integer', 1, 'boolean', true],
  ['timestamp', NOON, 'text', NOON.toISOString()],
  ['text', NOON.toISOString(), 'timestamp', NOON],
  ['text', '2024-02-29 12:00:00.12', 'timestamp', NOON],
  ['date', '2024-02-29', 'timestamp', new Date('2024-02-29T00:00:00Z')],
  ['timestamp', new Date('2024-02-29T00:00:00Z'), 'date', '2024-02-29'],
  ['time', '10:20:00', 'text', '10:20:00'],
  ['text', UUID, 'uuid', UUID],
  ['text', '{"a":[1]}', 'json', { a: [1] }],
  ['text', '😀😀', 'varchar(2)', '😀😀'],
  ['integer[]', [1, 2], 'bigint[]', [1n, 2n]],
  ['binary', undefined, 'integer', null],
];

const REFUSED: [string, unknown, string, RegExp][] = [
  ['text', 'abc  ', 'varchar(3)', /at most 3 characters\. Change/],
  ['text', '007', 'integer', /plain numbers/],
  ['text', '12 apples', 'double', /plain numbers/],
  ['bigint', 2n ** 31n, 'integer', /out of range/],
  ['bigint', 9007199254740993n, 'double', /would round/],
  ['double', 1.5, 'integer', /no fractions/],
  ['double', 0.1 + 0.2, 'float', /would round/],
  ['decimal(6, 3)', '1.005', 'decimal(6, 2)', /at most 2 digits after/],
  ['integer', 2, 'boolean', /only 0 and 1/],
  ['timestamp', NOON, 'date', /no time of day/],
  ['timestamp', NOON, 'timestamp(0)', /at most 0 digits/],
  ['text', '2024-02-30', 'date', /must be a day/],
  ['text', '{oops', 'json', /valid JSON/],
  ['bigint[]', [2n ** 40n], 'integer[]', /out of range/],
  ['text', 'a', 'text[]', /cannot be converted/],
];

describeEachEngine('changing the type of a column', engine => {
  let connection: DatabaseConnection;
  before(async () => {
    connection = await openConnection((await engine.createDatabase()).config({ maxConnections: 1 }));
    if (engine.type === 'postgresql') await connection.execute("SET TIME ZONE 'Asia/Kathmandu'");
  });

  /** One table with a column for each case, and one row. */
  async function prepare(table: string, cases: readonly (readonly [string, unknown, ...unknown[]])[]) {
    const columns = cases.map(([type, defaultValue], index) =>
      columnSnapshot({ name: `c${index}`, type, defaultValue }),
    );
    const id = columnSnapshot({ name: 'id', type: 'integer' });
    const keys = { primaryKey: [], foreignKeys: [], uniques: [], indexes: [], checks: [] };
    await new Catalog(connection).createMissing([{ name: table, columns: [id, ...columns], ...keys }]);
    await connection.execute(`INSERT INTO ${table} (id) VALUES (1)`);
  }

  function read(table: string, types: readonly string[]) {
    const columns = types.map((type, index) => columnSnapshot({ name: `c${index}`, type }));
    return storedValues(connection, table, columns);
  }

  const alter = (name: string, change: (t: AlterTableBuilder) => unknown) =>
    new SchemaEditor(connection).alterTable({ name }, new AlterTableBuilder(name).collect(change));

  it('gives the same values on every engine', async () => {
    await prepare('converted', CONVERTED);
    await alter('converted', t => CONVERTED.map(([from, , to], index) => t.column(`c${index}`, to).alter({ from })));
    const types = CONVERTED.map(([, , to]) => to);
    expect(await read('converted', types)).to.deep.equal(CONVERTED.map(([, , , value]) => value));
  });

  it('keeps the microseconds of a timestamp that text would drop', async () => {
    await prepare('fine', [['timestamp(6)', NOON]]);
    await connection.execute(`UPDATE fine SET c0 = '2024-02-29 12:00:00.123456${engine.type === 'mysql' ? '' : 'Z'}'`);
    for (const options of [{ from: 'timestamp(6)' }, ...(engine.type === 'sqlite' ? [] : [{}])])
      await rejection(
        alter('fine', t => t.text('c0').alter(options)),
        MigrationError,
        /digits past the millisecond/,
      );
  });

  it('refuses to round, cut or guess, whether or not it is told the old type', async () => {
    await prepare('refused', REFUSED);
    for (const [index, [from, , to, reason]] of REFUSED.entries()) {
      await rejection(
        alter('refused', t => t.column(`c${index}`, to).alter({ from })),
        MigrationError,
        reason,
      );
      await rejection(
        alter('refused', t => t.column(`c${index}`, to).alter()),
        MigrationError,
        new RegExp(`"c${index}"`),
      );
    }
    const types = REFUSED.map(([from]) => from);
    expect(await read('refused', types)).to.deep.equal(REFUSED.map(([, value]) => value));
  });
});
