import { expect } from 'chai';
import { connect, eq, sql, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { describeEachEngine } from '../../support/engines.js';

describeEachEngine('templates, operators, queries and connect()', engine => {
  const { db, users } = useBlog(engine);
  const INSTRUCTIONS = {
    template: () => sql`settings`,
    operator: () => eq(1),
    query: () => users(),
    connect: () => connect({ id: 1 }),
  };
  const fresh = { name: 'Eve', email: 'eve@example.com', age: 1 };
  const WRITES = {
    insert: patch => db().userRepository.insert({ ...fresh, ...patch }),
    insertMany: patch => db().userRepository.insertMany([{ ...fresh, ...patch }]),
    upsert: patch => db().userRepository.upsert({ ...fresh, id: 1, ...patch }),
    update: patch => db().userRepository.update(1, patch),
    save: async patch => db().userRepository.save(Object.assign(await users().first(), patch)),
    saveChanges: patch =>
      db().unitOfWork(async uow => void Object.assign(await uow.userRepository.query().first(), patch)),
    fill: async patch => db().userRepository.save(db().userRepository.fill(await users().first(), patch)),
  };

  for (const [kind, make] of Object.entries(INSTRUCTIONS)) {
    it(`never stores a ${kind} as data`, async () => {
      const before = await users().orderBy('id').toList();
      const whole = [{ settings: make() }, { name: make() }, { site: make() }];
      const nested = [
        { settings: { limits: make() } },
        { settings: { labels: [make()] } },
        { skills: [make()] },
        { site: { href: 'https://example.com/', more: new Map([[1, [make()]]]) } },
        { address: { city: make(), zip: null } },
      ];
      for (const write of Object.values(WRITES))
        for (const patch of [...whole, ...nested]) await rejection(() => write(patch), ValidationError);
      for (const patch of [make(), { address: make() }])
        await rejection(() => WRITES.update(patch), ValidationError, 'cannot hold');
      for (const patch of [...nested, ...(kind === 'template' ? [] : [...whole, { address: make() }]), make()])
        await rejection(() => users().executeUpdate(patch as never), ValidationError);
      for (const table of [db().table('users'), db().table('users', { columns: { settings: 'json' } })])
        for (const row of [{ settings: make() }, make()])
          await rejection(() => table.insert(row as never), ValidationError, 'cannot hold');
      expect(await users().orderBy('id').toList()).to.deep.equal(before);
    });
  }

  it('says where SQL can be a value', () =>
    rejection(WRITES.update({ settings: sql`settings` }), ValidationError, /User.settings .*executeUpdate/));
});
