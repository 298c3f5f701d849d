import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { REPOSITORY_MEMBERS } from '../../generator/check/relations/relation-methods.js';
import { Repository } from '../../lib/session/repositories/repository.js';
import { model, REPO, Sandbox, TENON_PATHS } from './sandbox.js';

const PLAIN = model(`
@Entity({ tableName: 'app_users' }) export class User {
  @Id() id!: number;
  @Column({ name: 'größe', length: 128 }) size!: string;
  age!: Int;
  @ManyToOne({ onDelete: 'cascade' }) boss?: User;
}`);

describe('reading sources', () => {
  let sandbox: Sandbox;
  let expected: string;
  function hashOf(files: Record<string, string | Buffer>, prepare = () => {}) {
    sandbox = new Sandbox(files);
    prepare();
    expect(sandbox.generate().diagnostics).to.deep.equal([]);
    return sandbox.snapshot().hash;
  }
  before(() => {
    expected = hashOf({ 'model.ts': PLAIN });
    sandbox.remove();
  });
  afterEach(() => sandbox.remove());

  it('follows an indexed type through generic classes, interfaces and aliases', () => {
    const order = (types: string[], more = '') =>
      `@Entity() export class Order ${more} { @Id() id!: number; ${types.map((type, index) => `f${index}!: ${type};`).join(' ')} }`;
    const indexed = [
      "Product['price']",
      "Priced<Decimal>['price']",
      "Quote['net']",
      "Boxed<Product>['item']['price']",
      "Pick<Product, 'price'>['price']",
      "FieldOf<Product, 'price'>",
      'Prices[number]',
    ];
    const plain = hashOf({
      'model.ts': model(
        `abstract class Line { total!: Decimal } ${order(
          indexed.map(() => 'Decimal'),
          'extends Line',
        )}`,
      ),
    });
    sandbox.remove();
    const source = `abstract class Priced<Money> { price!: Money }
      class Product extends Priced<Decimal> {}
      interface Net<Money> { net: Money }
      interface Quote extends Net<Decimal> {}
      type Boxed<Item> = { item: Item };
      type FieldOf<Owner, Name extends keyof Owner> = Owner[Name];
      type Prices = Decimal[];
      abstract class Line<Item extends { price: string }> { total!: Item['price'] }
      ${order(indexed, 'extends Line<Product>')}`;
    expect(hashOf({ 'model.ts': model(source) })).to.equal(plain);
  });

  it('takes any expression where it needs no constant', () => {
    hashOf({
      'model.ts': model(`
        declare const stage: 'test' | 'live';
        declare function more(): object;
        const env = { ...process.env };
        const configs = { test: DbConfig.sqlite({ database: ':memory:' }), live: DbConfig.url('postgres://db/app') };
        const same = { sqlType: 'bigint', encode: String, decode: String } as const;
        const codecs = { test: same, live: same };
        const checks = { ...more(), required() {} };
        @Entity() export class User {
          @Id() id!: number;
          @checks.required @Column({ codec: codecs[stage] }) serial!: string;
        }
        @Db({ entities: [User], config: configs[stage] }) export class AppDb extends AppDbBase {}
        @Db({ entities: [User], config: DbConfig.url(env.URL!) }) export class LogDb extends LogDbBase {}`),
    });
    expect(sandbox.snapshot().tables[0]?.columns[1]).to.include({ name: 'serial', type: 'bigint' });
  });

  it('follows the type arguments of embedded values and of mixins', () => {
    hashOf({
      'model.ts': model(`
        interface Range<T> { from: T }
        interface Days extends Range<DateOnly> {}
        class Pair<A, B> { @Embedded() a!: A; @Embedded() b!: B }
        type Box<T> = { item: T };
        class Amount<T> { value!: T }
        function Keyed<Key>() { class WithKey { @Id() id!: Key } return WithKey; }
        const Counted = <N, Base extends new (...args: any[]) => object>(base: Base) => class extends base { count!: N };
        const Stored = Counted<Int, ReturnType<typeof Keyed<Uuid>>>(Keyed<Uuid>());
        @Entity() export class Booking extends Stored {
          @Embedded() price!: Range<Decimal> | null;
          @Embedded() days!: Days;
          @Embedded() both!: Pair<Range<Int>, Box<Json<{ x: 1 }>>>;
          @Embedded() fee = new Amount<Decimal>();
          @Embedded() old!: Booking['price'];
        }`),
    });
    const types = sandbox.snapshot().tables[0]!.columns.map(({ name, type }) => [name, type]);
    expect(Object.fromEntries(types)).to.deep.equal({
      id: 'uuid',
      count: 'integer',
      price_from: 'decimal',
      days_from: 'date',
      both_a_from: 'integer',
      both_b_item: 'json',
      fee_value: 'decimal',
      old_from: 'decimal',
    });
  });

  it('follows barrels, renamed and namespace imports, path aliases and constants', () => {
    const paths = { ...TENON_PATHS, '@app/*': ['./shared/*'] };
    const hash = hashOf({
      'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'NodeNext', strict: false, paths } }),
      'shared/orm.ts': "export * from 'tenon-orm'; export { Db as Root, type Int as Whole } from 'tenon-orm';",
      'shared/names.ts': `import { RelationAction } from 'tenon-orm';
        export const PREFIX = 'app';
        export enum Table { users = 'users' }
        export const LIMITS = { text: { short: 64 } } as const;
        export const CASCADE = { onDelete: RelationAction.cascade } satisfies object;
        export default 'größe';`,
      'user.ts': `import * as orm from '@app/orm.js';
        import { Entity as Table, type Whole } from '@app/orm.js';
        import name, * as names from '@app/names.js';
        const Key = orm.Id;
        type Age = Whole;
        @Table({ tableName: \`\${names.PREFIX}_\` + names.Table.users }) class Person {
          @Key() id!: number;
          @orm.Column({ name, length: 2 * names.LIMITS.text['short'] }) size!: string;
          age!: Age;
          @orm.ManyToOne({ ...names.CASCADE }) boss?: Person;
        }
        export { Person as User };
        export const ENTITIES = [Person] as const;`,
      'root.ts': `import { Root } from '@app/orm.js'; import { ENTITIES } from './user.js';
        @Root({ entities: [...ENTITIES] }) export class AppDb extends AppDbBase {}`,
    });
    expect(hash).to.equal(expected);
    expect(sandbox.read('generated/entities/person.ts')).to.include(
      "import type { User as Person } from '../../user.js';",
    );
  });

  it("takes no notice of another library's decorators and aliases of the same names", () => {
    hashOf({
      'model.ts': `import { Db, Entity, Id } from 'tenon-orm';
        type Int = number;
        const Column = (_: object) => () => {};
        @Entity() export class User { @Id() id!: number; @Column({ name: 'other' }) age!: Int }
        @Db({ entities: [User] }) export class AppDb extends AppDbBase {}`,
    });
    expect(sandbox.snapshot().tables[0]?.columns[1]).to.deep.equal({ name: 'age', type: 'double', nullable: false });
  });

  it('recognises Tenon as a built package in node_modules', () => {
    const hash = hashOf(
      { 'model.ts': PLAIN, 'tsconfig.json': '{ "compilerOptions": { "module": "NodeNext" } }' },
      () => {
        const installed = sandbox.path('node_modules/tenon-orm');
        cpSync(join(REPO, 'package.json'), join(installed, 'package.json'));
        const parts = [
          'index',
          'decorators/field',
          'decorators/relation',
          'decorators/root',
          'decorators/table',
          'model/types/field-aliases',
        ];
        for (const part of parts) {
          const { outputText } = ts.transpileDeclaration(readFileSync(join(REPO, `lib/${part}.ts`), 'utf8'), {});
          sandbox.write({ [`node_modules/tenon-orm/dist/lib/${part}.d.ts`]: outputText });
        }
      },
    );
    expect(hash).to.equal(expected);
  });

  const encodings = {
    'a byte-order mark and CRLF': (text: string) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
    'UTF-16': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  };
  for (const [title, encode] of Object.entries(encodings)) {
    it(`reads a source and a tsconfig file with ${title}`, () => {
      const reencode = () =>
        writeFileSync(sandbox.configFile, encode(`// A comment\n${sandbox.read('tsconfig.json')}`));
      expect(hashOf({ 'model.ts': encode(PLAIN) }, reencode)).to.equal(expected);
    });
  }

  it('works despite type errors, and whatever the order of the fields', () => {
    const reordered = PLAIN.replace('age!: Int;', '').replace('@Id()', 'age!: Int; @Id()');
    expect(hashOf({ 'model.ts': `${reordered} const n: number = 'x';`, 'other.ts': 'class {' })).to.equal(expected);
  });

  it('ends imports as the tsconfig file asks, where the root has only aliases to go by', () => {
    const paths = { ...TENON_PATHS, '@/*': ['./*'] };
    const config = (noEmit: boolean) =>
      JSON.stringify({ compilerOptions: { module: 'ESNext', moduleResolution: 'Bundler', noEmit, paths } });
    hashOf({ 'model.ts': PLAIN.replace('./generated/index.js', '@/generated'), 'tsconfig.json': config(true) });
    expect(sandbox.read('generated/index.ts')).to.include("'./base';");
    sandbox.write({ 'tsconfig.json': config(false) });
    sandbox.generate();
    expect(sandbox.read('generated/index.ts')).to.include("'./base.js';");
  });

  it('finds the schema in the name of a table outside the model, and adds no unique key beside a primary one', () => {
    sandbox = new Sandbox({
      'model.ts': model(`
        @Entity() export class Member { @Id() id!: number; @OneToOne({ isOwning: false, foreignKey: 'id' }) card?: Card; }
        @Entity() export class Card { @Id() id!: number; @ForeignKeyConstraint({ referencedTable: 'auth.users' }) userId!: number; }`),
    });
    sandbox.generate();
    const { foreignKeys, uniques } = sandbox.snapshot().tables.find(({ name }) => name === 'card')!;
    expect(foreignKeys.map(key => key.referencedTable)).to.have.deep.members([
      { name: 'users', schema: 'auth' },
      { name: 'member' },
    ]);
    expect(uniques).to.deep.equal([]);
  });

  it("sees the project's global types", () => {
    const globals = "type Age = import('tenon-orm').Int & { readonly unit?: Unit }; type Unit = 'years';";
    expect(hashOf({ 'model.ts': PLAIN.replace('age!: Int', 'age!: Age'), 'globals.d.ts': globals })).to.equal(expected);
  });

  it('finds the roots of the projects that a solution file references', () => {
    const solution = () =>
      sandbox.write({
        'tsconfig.app.json': sandbox.read('tsconfig.json'),
        'tsconfig.json': '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }',
      });
    expect(hashOf({ 'model.ts': PLAIN }, solution)).to.equal(expected);
  });
});

describe('the names that generated methods must avoid', () => {
  it('are all the members of Repository that one could take', () => {
    const members = [];
    for (let type = Repository.prototype; type !== Object.prototype; type = Object.getPrototypeOf(type)) {
      members.push(...Object.getOwnPropertyNames(type));
    }
    expect(members.filter(name => /^(get|set|add|remove|clear|toggle)/.test(name))).to.have.members([
      ...REPOSITORY_MEMBERS,
    ]);
  });
});
