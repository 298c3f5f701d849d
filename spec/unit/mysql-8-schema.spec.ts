// `npm test` has no MySQL server, so what is written for it is pinned here. `npm run test:mysql` runs it.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { mysqlIntrospector } from '../../lib/databases/mysql/schema/introspection.js';
import { createSchemaSql } from '../../lib/migrations/scripts/create-sql.js';
import { EVERYTHING } from '../support/schemas.js';

describe('schemas on MySQL 8', () => {
  it('are created by the pinned script', () => {
    const pinned = readFileSync(new URL('mysql-8-schema.sql', import.meta.url), 'utf8');
    expect(createSchemaSql(EVERYTHING, 'mysql')).to.equal(pinned.replaceAll('\r\n', '\n'));
  });

  it("are read from a catalog that spells defaults and checks unlike MariaDB's", async () => {
    const column = {
      owner: 't',
      dataType: 'varchar',
      nativeType: 'varchar(9)',
      nullable: 'NO',
      extra: '',
      server: '8.4.0',
    };
    const catalog: Record<string, object[]> = {
      COLUMNS: [
        { ...column, name: 'bare', defaultSql: 'NULL' },
        { ...column, name: 'expression', defaultSql: "_utf8mb4\\'x\\'", extra: 'DEFAULT_GENERATED' },
        { ...column, name: 'mood', defaultSql: null },
      ],
      TABLE_CONSTRAINTS: [{ owner: 't', name: 'ck_t__mood__values', kind: 'CHECK' }],
      CHECK_CONSTRAINTS: [
        { owner: '', name: 'ck_t__mood__values', expression: "(`mood` in (_utf8mb4\\'a\\',_utf8mb4\\'it\\\\\\'s\\'))" },
        { owner: '', name: 'of_another_table', expression: '(`n` > 0)' },
      ],
    };
    const query = async (sql: string) => catalog[/information_schema\.(\w+)/.exec(sql)![1]!] ?? [];
    const listed = { name: 't', schema: 'app', isDefault: true, isView: false, ignoresCase: false };
    const [table] = await mysqlIntrospector.describeTables({ query, executeScript: expect.fail }, [listed]);
    expect(table!.columns.map(({ defaultText, values }) => defaultText ?? values)).to.deep.equal([
      'NULL',
      'x',
      ['a', "it's"],
    ]);
    expect(table!.checks).to.deep.equal([]);
  });
});
