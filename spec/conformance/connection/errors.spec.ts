import { inspect } from 'node:util';
import { expect } from 'chai';
import {
  CheckViolationError,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryError,
  TenonError,
  UniqueViolationError,
} from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { useNotes } from './notes.js';

const SECRET = 'hunter2';
const SECRETS = [
  SECRET,
  `it's "${SECRET}" for key '${SECRET}'`,
  `${SECRET}\n)=(${SECRET} `.repeat(8),
  `ü😀\\${SECRET}`,
];

function expectNoSecret(error: Error, secret = SECRET) {
  const shown = inspect(error, { depth: null, showHidden: true });
  expect(shown, error.message).not.to.include(secret);
}

describeEachEngine('errors', engine => {
  const notes = useNotes(engine);
  const insert = (values: Record<string, unknown>) =>
    notes.db.execute('INSERT INTO users VALUES (@id, @email, @age, @note)', {
      id: 1,
      email: SECRET,
      age: 30,
      note: null,
      ...values,
    });
  before(() =>
    notes.db.executeScript(`CREATE TABLE users (
      id INTEGER PRIMARY KEY, email VARCHAR(200) NOT NULL, age INTEGER NOT NULL, note_id INTEGER,
      CONSTRAINT uq_email UNIQUE (email), CONSTRAINT ck_age CHECK (age >= 0),
      CONSTRAINT fk_note FOREIGN KEY (note_id) REFERENCES notes (id) ON DELETE RESTRICT)`),
  );
  afterEach(() => notes.db.execute('DELETE FROM users'));

  it('reports a duplicate with its key and without its value', async () => {
    for (const [id, email] of SECRETS.entries()) {
      await insert({ id, email });
      const error = await rejection(insert({ id: 99, email }), UniqueViolationError, /email/);
      expectNoSecret(error);
      expect(error.cause).to.be.instanceOf(Error).and.to.have.property('code');
      const { table, columns, constraint } = error;
      expect({ table, columns, constraint }).to.deep.equal(
        {
          postgresql: { table: 'users', columns: ['email'], constraint: 'uq_email' },
          mysql: { table, columns: [], constraint: 'uq_email' },
          sqlite: { table: 'users', columns: ['email'], constraint: undefined },
        }[engine.type],
      );
    }
    await rejection(insert({ email: 'other' }), UniqueViolationError);
  });

  it('reports a foreign key from either end', async () => {
    const error = await rejection(insert({ note: 987654 }), ForeignKeyViolationError);
    expectNoSecret(error, '987654');
    const subject = engine.type === 'sqlite' ? [undefined, [], undefined] : ['users', ['note_id'], 'fk_note'];
    expect([error.table, error.columns, error.constraint]).to.deep.equal(subject);
    expect(error.message).to.include('users');
    await notes.add(987654);
    await insert({ note: 987654 });
    expectNoSecret(await rejection(notes.db.execute('DELETE FROM notes'), ForeignKeyViolationError), '987654');
  });

  it('reports a missing value and a failed check without the rest of the row', async () => {
    const omitted = () => notes.db.execute('INSERT INTO users (id, email) VALUES (1, @email)', { email: SECRET });
    for (const write of [() => insert({ age: null }), omitted]) {
      const error = await rejection(write, NotNullViolationError, /column "age"/);
      expect(error.columns).to.deep.equal(['age']);
      expectNoSecret(error);
    }
    const error = await rejection(insert({ age: -1 }), CheckViolationError, /ck_age/);
    const namesTable = engine.type !== 'sqlite' && !engine.isMysqlItself;
    expect([error.table, error.constraint]).to.deep.equal([namesTable ? 'users' : undefined, 'ck_age']);
    expectNoSecret(error);
  });

  it('hides values wherever the server quotes them', async () => {
    const statements = {
      postgresql: [
        'SELECT @v::integer',
        'SELECT upper(@v)::uuid',
        'SELECT @v::jsonb',
        'SELECT @v::timestamptz',
        'SELECT @v::integer[]',
        'SELECT @v::regclass',
        "SELECT (@v || ' & &')::tsquery",
        "SELECT to_date(@v, 'YYYY')",
        'SELECT refuse(@v)',
        'SELECT refuse(upper(left(@v, 40)))',
      ],
      mysql: [
        "INSERT INTO users VALUES (1, 'a', @v, NULL)",
        "INSERT INTO users VALUES (1, 'a', UPPER(@v) + 1, NULL)",
        "INSERT INTO users VALUES (1, STR_TO_DATE(@v, '%Y'), 1, NULL)",
        'CALL refuse(@v)',
      ],
      sqlite: ["SELECT json_extract('{}', @v)"],
    }[engine.type];
    const refuse = {
      postgresql: `CREATE FUNCTION refuse(v text) RETURNS void LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'No entry for %', v USING DETAIL = v, HINT = v; END $$`,
      mysql: "CREATE PROCEDURE refuse(v TEXT) SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = v",
      sqlite: 'SELECT 1',
    };
    await notes.db.executeScript(refuse[engine.type]);
    for (const text of statements) {
      for (const v of SECRETS) {
        const error = await rejection(notes.db.query(text, { v }), TenonError);
        expectNoSecret(error);
        expectNoSecret(error, SECRET.toUpperCase());
      }
    }
  });

  it('still names what is wrong, shows the SQL, and points at the call', async () => {
    async function findByNickname() {
      await notes.db.query("SELECT id FROM users WHERE nickname = @name OR email = 'swordfish'", { name: 'e' });
    }
    const error = await rejection(findByNickname, QueryError, /nickname.*\n {2}SELECT id FROM users WHERE nickname/);
    expect(error.stack).to.include('findByNickname');
    expectNoSecret(error, 'swordfish');
  });
});
