// PostgreSQL's errors in each language that it speaks. Only the distribution's build has the translations.
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import {
  type DatabaseConnection,
  DbConfig,
  ForeignKeyViolationError,
  TenonError,
  UniqueViolationError,
} from 'tenon-orm';
import { rejection } from '../support/assertions.js';
import { describeEachEngine, openConnection } from '../support/engines.js';
import { serverAccount, startPostgres } from '../support/postgres-server.js';
import { temporaryDirectory, type TestServer } from '../support/server-process.js';

const INSTALLED = '/usr/lib/postgresql';
const TRANSLATIONS = '/usr/share/locale';
const PLAIN_LOCALE = '/usr/lib/locale/C.utf8';

const list = (folder: string) => (existsSync(folder) ? readdirSync(folder) : []);
const version = list(INSTALLED).find(name => existsSync(join(INSTALLED, name, 'bin/postgres')));
const LANGUAGES = list(TRANSLATIONS).filter(name =>
  existsSync(join(TRANSLATIONS, name, `LC_MESSAGES/postgres-${version}.mo`)),
);

const SECRETS = ['hunter2', `it's "hunter2" » hunter2 « 「hunter2」`, 'hunter2\n)=(hunter2 '.repeat(8)];
const REFUSED = [
  'SELECT @v::integer',
  'SELECT upper(@v)::uuid',
  'SELECT upper(@v)::jsonb',
  'SELECT upper(@v)::timestamptz',
  'SELECT upper(@v)::integer[]',
  'SELECT left(@v, 20)::boolean',
  'SELECT @v::regclass',
  "SELECT (@v || ' & &')::tsquery",
  "SELECT to_date(@v, 'YYYY')",
  'SELECT current_setting(upper(@v))',
  'SELECT now() AT TIME ZONE upper(left(@v, 6))',
];

describeEachEngine(
  'a server that speaks another language',
  () => {
    let server: TestServer | undefined;
    let db: DatabaseConnection;

    before(async function () {
      // Without Debian's PostgreSQL there is no translation to run.
      if (LANGUAGES.length === 0 && !process.env.CI) this.skip();
      // A language needs a locale of its name, and a copy of any other will do.
      const locales = temporaryDirectory('locales', serverAccount());
      for (const name of LANGUAGES) cpSync(PLAIN_LOCALE, join(locales, `${name}.utf8`), { recursive: true });
      process.env.LOCPATH = locales;
      server = await startPostgres(undefined, join(INSTALLED, version!, 'bin')).finally(
        () => delete process.env.LOCPATH,
      );
      db = await openConnection(DbConfig.url(server.url, { maxConnections: 1 }));
      await db.executeScript(
        `CREATE TABLE parent (code text PRIMARY KEY); CREATE TABLE child (of text REFERENCES parent)`,
      );
    });
    after(() => server && db.close().then(() => server!.stop()));

    for (const language of LANGUAGES) {
      it(`shows no value, and names the right columns, in ${language}`, async () => {
        await db.executeScript(`SET lc_messages = '${language}.utf8'; TRUNCATE parent CASCADE`);
        expect((await rejection(db.query('SELECT 1 / 0'), TenonError)).message).not.to.include('division by zero');
        const errors: Error[] = [];
        for (const v of SECRETS) {
          for (const text of REFUSED) errors.push(await rejection(db.query(text, { v }), TenonError));
          const add = (table: string) => db.execute(`INSERT INTO ${table} VALUES (@v)`, { v });
          const orphan = await rejection(add('child'), ForeignKeyViolationError);
          await add('parent').then(() => add('child'));
          const twin = await rejection(add('parent'), UniqueViolationError);
          const referenced = await rejection(db.execute('DELETE FROM parent'), ForeignKeyViolationError);
          expect([orphan, twin, referenced].map(({ table, columns }) => [table, columns])).to.deep.equal([
            ['child', ['of']],
            ['parent', ['code']],
            ['child', []],
          ]);
          errors.push(orphan, twin, referenced);
        }
        for (const error of errors)
          expect(inspect(error, { depth: null, showHidden: true }), error.message).not.to.match(/hunt/i);
      });
    }
  },
  ['postgresql'],
);
