import { expect } from 'chai';
import { expectDiagnostics } from './expect-diagnostics.js';
import { model, Sandbox } from './sandbox.js';

const guarded = "import { Guarded, Hidden } from 'tenon-orm';";
const user = (options: string, members = '') =>
  `@Entity(${options}) export class User { @Id() id!: number; name!: string; ${members} }`;
const total = (members = '') =>
  `@Entity({ view: 'SELECT id FROM "user"' }) export class Total { @Id() id!: number; ${members} }`;

describe('diagnostics of views and of rules for requests', () => {
  expectDiagnostics({
    'a view with no key': [
      "@Entity({ view: 'SELECT 1 AS n' }) export class »Total { n!: Int }",
      'The view Total needs a key',
    ],
    'a foreign key to a view': [user('', '»@ManyToOne() total?: Total;') + total(), 'which is a view'],
    'a managed view with no SQL': [user('{ view: true, managed: »true }'), 'cannot manage User without its SQL'],
    'a view that is false': [user('{ view: »false }'), 'must be true, SQL, or'],
    'an index on a view': [total('»@Index() n!: Int;'), 'has no indexes or checks'],
    'an unknown fillable field': [user("{ fillable: [»'nmae'] }"), 'Did you mean "name"?'],
    'a generated fillable field': [user("{ fillable: [»'id'] }"), 'which Tenon sets itself'],
    'a guarded fillable field': [guarded + user("{ fillable: [»'a'] }", '@Guarded() a!: Int;'), 'which is @Guarded'],
    'a hidden field in an embedded class that cannot be imported': [
      `${guarded} class Card { »@Hidden() pin!: string } ${user('', '@Embedded() card!: Card;')}`,
      'Card has a @Hidden field, so generated code must import Card',
    ],
  });
});

describe('tenon migration add with a view', () => {
  it('drops the view before a column beneath it changes, and creates it again', async () => {
    const project = new Sandbox({ 'db.ts': model(user('', 'n!: Int;') + total(), 'migrationVersion: 1') });
    try {
      expect(project.generate().diagnostics).to.deep.equal([]);
      project.write({ 'db.ts': project.read('db.ts').replace('n!: Int', 'n!: bigint') });
      expect((await project.run('migration', 'add', 'widen')).code).to.equal(0);
      const steps = ["dropView('total')", "alterTable('user', t => {", `createView('total', 'SELECT id FROM "user"')`];
      const calls = project.read('migrations/0002_widen.ts').match(/(?<=await this\.).*[^;\n]/g);
      expect(calls).to.deep.equal([...steps, ...steps]);
    } finally {
      project.remove();
    }
  });
});
