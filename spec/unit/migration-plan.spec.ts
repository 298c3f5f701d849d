import { expect } from 'chai';
import { MigrationError } from 'tenon-orm';
import { planMigration } from '../../lib/migrations/plan/plan-migration.js';
import type { WarningCode } from '../../lib/migrations/plan/plan-step.js';
import { renamesSinceLive, pendingRenames } from '../../lib/migrations/plan/renames.js';
import type { ColumnSnapshot, TableSnapshot } from '../../lib/schema/snapshot.js';

const column = (more: Partial<ColumnSnapshot> = {}): ColumnSnapshot => ({
  name: 'a',
  type: 'integer',
  nullable: true,
  ...more,
});
const table = (columns = [column()], more: Partial<TableSnapshot> = {}): TableSnapshot => ({
  ...{ name: 't', columns, primaryKey: [], foreignKeys: [], uniques: [], indexes: [], checks: [] },
  ...more,
});

describe('a migration plan', () => {
  const key = { name: 'k', columns: ['a'] };
  const pointer = {
    ...key,
    referencedTable: { name: 'u' },
    referencedColumns: ['id'],
    onDelete: 'cascade',
    onUpdate: 'cascade',
  } as const;
  const cases: [string, TableSnapshot, boolean, WarningCode[], TableSnapshot?][] = [
    [
      'another stored form of a date',
      table([column({ storedAs: 'unixMilliseconds' })]),
      true,
      [],
      table([column({ storedAs: 'unixSeconds' })]),
    ],
    ['a nullable column', table([column(), column({ name: 'b' })]), false, []],
    [
      'a required column',
      table([column(), column({ name: 'b', nullable: false })]),
      false,
      ['required-column', 'breaks-running-code'],
    ],
    ['a dropped column', table(), true, ['breaks-running-code'], table([column(), column({ name: 'b' })])],
    ['NOT NULL', table([column({ nullable: false })]), false, ['not-null', 'table-rewrite', 'breaks-running-code']],
    [
      'fewer values',
      table([column({ values: [1] })]),
      false,
      ['values-removed', 'table-rewrite', 'breaks-running-code'],
    ],
    ['more values', table([column({ values: [1, 2] })]), false, ['table-rewrite'], table([column({ values: [1] })])],
    [
      'a longer text',
      table([column({ type: 'text' })]),
      false,
      ['table-rewrite'],
      table([column({ type: 'varchar' })]),
    ],
    [
      'a narrower type',
      table([column({ type: 'smallint' })]),
      true,
      ['type-narrowed', 'table-rewrite', 'breaks-running-code'],
    ],
    [
      'an unrelated type',
      table([column({ type: 'uuid' })]),
      true,
      ['no-conversion', 'table-rewrite', 'breaks-running-code'],
    ],
    [
      'float to double',
      table([column({ type: 'double' })]),
      false,
      ['float-digits', 'table-rewrite', 'breaks-running-code'],
      table([column({ type: 'float' })]),
    ],
    ['a unique key', table(undefined, { uniques: [key] }), false, ['new-unique', 'index-build']],
    ['an index', table(undefined, { indexes: [key] }), false, ['index-build']],
    [
      'a check',
      table(undefined, { checks: [{ name: 'k', expression: 'a > 0' }] }),
      false,
      ['new-check', 'table-rewrite'],
    ],
    ['a foreign key', table(undefined, { foreignKeys: [pointer] }), false, ['new-foreign-key', 'table-rewrite']],
  ];
  for (const [title, after, losesData, codes, before = table()] of cases) {
    it(`assesses ${title}`, () => {
      const { steps } = planMigration([before], [after]);
      const assessed = steps.map(step => [step.dataLoss !== undefined, step.warnings.map(({ code }) => code)]);
      expect(assessed).to.deep.equal([[losesData, codes]]);
    });
  }

  it('drops the column whose name a renamed one takes, and says so', () => {
    const before = [table([column(), column({ name: 'b' })])];
    const { steps } = planMigration(before, [table()], [{ table: 't', column: 'a', from: 'b' }]);
    expect(steps.map(step => [step.description, step.dataLoss !== undefined])).to.deep.equal([
      ['Drop column "a" of "t"', true],
      ['Rename column "b" of "t" to "a"', false],
    ]);
  });

  it('advises one value for all rows only where a required column need not be unique', () => {
    const advice = (columns: string[]) => {
      const after = table([column(), column({ name: 'b', nullable: false })], { uniques: [{ name: 'k', columns }] });
      return planMigration([table()], [after]).steps[0]!.warnings[0]!.message;
    };
    expect(advice(['b']))
      .to.include('as nullable')
      .and.not.include('backfill');
    expect(advice(['a', 'b'])).to.include('backfill');
  });

  it('refuses two heirs to one name, and a rename to nothing', () => {
    const after = [table(['b', 'c'].map(name => column({ name, renamedFrom: ['a'] })))];
    expect(() => planMigration([table()], after, pendingRenames([table()], after))).to.throw(
      MigrationError,
      /keep one @RenamedFrom/,
    );
    expect(() => planMigration([table()], after, [{ table: 't', column: 'd', from: 'a' }])).to.throw(
      MigrationError,
      /no column "d"/,
    );
  });

  it('takes a mark as spent when its old name is in use again', () => {
    const tables = [table([column(), column({ name: 'b', renamedFrom: ['a'] })])];
    expect(pendingRenames(tables, tables)).to.deep.equal([]);
    expect(renamesSinceLive([table([column(), column({ name: 'b' })])], tables)).to.deep.equal([]);
    expect(renamesSinceLive([table()], tables)).to.have.length(1);
  });
});
