import { expect } from 'chai';
import { ModelError } from 'tenon-orm';
import { describeChanges } from '../../lib/schema/diff.js';
import { hashSchema } from '../../lib/schema/hash.js';
import { constraintName } from '../../lib/schema/key-names.js';
import { createSnapshot, parseSnapshot, serializeSnapshot } from '../../lib/schema/snapshot-file.js';
import type { TableSnapshot } from '../../lib/schema/snapshot.js';
import { column, constant, EVERYTHING, foreignKey, table } from '../support/schemas.js';

describe('the schema hash and diff', () => {
  const users = table('users', [column('name', 'text')]);

  it('stays what databases have stored', () => {
    expect(hashSchema([users])).to.equal('v1:0af2ca4737fc51d45a7f5f1a887e7c8f91e42c5ff29da19407b530c82ea7068c');
  });

  it('ignores order, flags spelled as false, and where a default came from', () => {
    const shuffled = EVERYTHING.toReversed().map(item => ({
      ...item,
      unmanaged: false,
      indexes: item.indexes.toReversed(),
      columns: item.columns.toReversed().map(old => ({
        array: false,
        ...old,
        values: old.values?.toReversed(),
        default: old.default?.kind === 'value' ? { ...old.default, fromInitializer: true } : old.default,
      })),
    }));
    expect(hashSchema(shuffled)).to.equal(hashSchema(EVERYTHING));
    expect(describeChanges(EVERYTHING, shuffled)).to.deep.equal([]);
  });

  const changes: [TableSnapshot, string][] = [
    [table('users'), 'Column "name" removed from table "users"'],
    [
      table('users', [column('name', 'varchar', { length: 9, nullable: true, ...constant('x') })]),
      'Column "name" of table "users" changed from text not null to varchar(9) null default "x"',
    ],
    [{ ...users, primaryKey: ['name'] }, 'Primary key of table "users" changed from ("id") to ("name")'],
    [{ ...users, unmanaged: true }, 'Table "users" changed from managed to unmanaged'],
    [{ ...users, indexes: [{ name: 'ix', columns: ['name'] }] }, 'Index "ix" added to table "users"'],
    [{ ...users, uniques: [{ name: 'uq', columns: ['name'] }] }, 'Unique constraint "uq" added to table "users"'],
    [{ ...users, checks: [{ name: 'ck', expression: 'id > 0' }] }, 'Check "ck" added to table "users"'],
    [
      { ...users, foreignKeys: [foreignKey('users', 'id', 'people')] },
      'Foreign key "fk_users__id" added to table "users"',
    ],
  ];
  for (const [changed, sentence] of changes) {
    it(`notices: ${sentence}`, () => {
      expect(describeChanges([users], [changed])).to.deep.equal([sentence]);
      expect(hashSchema([changed])).not.to.equal(hashSchema([users]));
    });
  }
});

describe('snapshot files', () => {
  const text = serializeSnapshot(createSnapshot(3, EVERYTHING));

  it('read back, with a BOM and CRLF too', () => {
    expect(serializeSnapshot(parseSnapshot(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'app_v3.json'))).to.equal(text);
  });

  it('say what is wrong with a damaged one', () => {
    const damaged: [string, RegExp][] = [
      [text.slice(0, 99), /is not JSON/],
      [`<<<<<<< ours\n${text}`, /merge conflict/],
      ['null', /not a Tenon schema snapshot/],
      [text.replace('"indexes"', '"other"'), /not a Tenon schema snapshot/],
      [text.replace('"format": 1', '"format": 2'), /Upgrade tenon-orm/],
      [text.replace('"nullable": false', '"nullable": true'), /was edited/],
    ];
    for (const [content, message] of damaged) {
      expect(() => parseSnapshot(content, 'app_v3.json'))
        .to.throw(ModelError, message)
        .with.property('message')
        .that.includes('app_v3.json');
    }
  });
});

describe('default constraint names', () => {
  it('are readable, distinct and within 63 bytes', () => {
    expect(constraintName('ix', 'posts', ['author_id'])).to.equal('ix_posts__author_id');
    const long = 'ö'.repeat(40);
    const inputs = [
      ['order', 'item_id'],
      ['order_item', 'id'],
      ['a b', 'c'],
      ['a_b', 'c'],
      ['a__b', 'c'],
      ['a', 'b', 'c'],
      [long, 'a'],
      [long, 'b'],
    ];
    const names = inputs.map(([owner, ...parts]) => constraintName('uq', owner!, parts));
    expect(new Set(names).size).to.equal(inputs.length);
    expect(Math.max(...names.map(name => Buffer.byteLength(name)))).to.be.at.most(63);
  });
});
