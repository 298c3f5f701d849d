import { expect } from 'chai';
import { CheckViolationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { describeEachEngine } from '../../support/engines.js';

describeEachEngine('names that Tenon makes up', engine => {
  const { db, users } = useBlog(engine);

  it('do not hide a table of the same name from a subquery', async () => {
    await db().execute('CREATE TABLE t1 (id integer)');
    await db().execute('INSERT INTO t1 VALUES (1), (999)');
    const query = db()
      .table<{ id: number }>('t1', { columns: { id: 'integer' } })
      .where((row, { known }) => known.some(u => u.id === row.id), { known: users() });
    expect(await query.toList()).to.deep.equal([{ id: 1 }]);
  });

  it('do not clash with the alias of a join', async () => {
    const managed = users().where(u => u.manager!.name === 'Ada');
    expect(await managed.innerJoin('users t1', 't1.id = users.id').count()).to.equal(2);
  });

  it("are explained when a union's check fails", async () => {
    const update = users().executeUpdate(u => ({ role: u.email as 'admin' }));
    const error = await rejection(update, CheckViolationError, 'User.role must be one of "admin", "member"');
    expect(error.message).not.to.include('@');
    expect(error).to.deep.include({ table: 'users', columns: ['role'], constraint: 'ck_users__role__values' });
  });
});
