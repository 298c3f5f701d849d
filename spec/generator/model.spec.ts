import { expect } from 'chai';
import type { EntityDefinition } from '../../lib/model/metadata/entity-definition.js';
import { Model } from '../../lib/model/metadata/model.js';
import { HOSTILE, SAMPLE_PROJECT } from './sample-project.js';
import { Sandbox } from './sandbox.js';

describe('the generated model', () => {
  let sandbox: Sandbox;
  before(() => {
    sandbox = new Sandbox(SAMPLE_PROJECT);
    expect(sandbox.generate().diagnostics).to.deep.equal([]);
  });
  after(() => sandbox.remove());

  const tablesOf = (folder: string, name = 'app') => sandbox.snapshot(`${folder}/schema/${name}_v1.json`).tables;
  const table = (folder: string, name: string) => tablesOf(folder).find(table => table.name === name)!;
  const byName = <T extends { name: string }>(items: readonly T[] = []) =>
    Object.fromEntries(items.map(({ name, ...rest }) => [name, rest]));
  const columns = (folder: string, name: string) => byName(table(folder, name).columns);
  const load = async (folder: string, name: string) => {
    const classes = await sandbox.import(`${folder}/model.ts`);
    const generated = await sandbox.import(`${folder}/generated/index.ts`);
    const definitions = Object.keys(generated)
      .filter(key => key.endsWith('Entity'))
      .map((key): EntityDefinition => generated[key]);
    const entity = new Model(
      definitions,
      definitions.map(definition => classes[definition.name]),
    ).named(name);
    return { entity, definition: entity.definition, type: entity.type, generated };
  };

  describe('columns', () => {
    const required = (type: string, more = {}) => ({ type, nullable: false, ...more });

    it('maps every type', () => {
      expect(columns('types', 'sample')).to.deep.equal({
        id: required('bigint', { autoIncrement: true }),
        text: required('text'),
        double: required('double'),
        flag: required('boolean'),
        instant: required('timestamp'),
        bytes: required('binary'),
        buffer: { type: 'binary', nullable: true },
        int: required('integer'),
        decimal: required('decimal'),
        day: required('date'),
        time: required('time'),
        uuid: required('uuid'),
        json: required('json'),
        maybe_json: { type: 'json', nullable: true },
        json_list: required('json'),
        union: required('text', { values: ['a', 'b'] }),
        level: required('integer', { values: [1, 3] }),
        colour: { type: 'text', values: ['green', 'red'], nullable: true },
        list: required('integer', { array: true }),
        names: required('text', { array: true }),
        money: { type: 'decimal', nullable: true },
        borrowed: required('integer'),
        branded: required('uuid'),
        asserted: required('integer'),
        short: required('varchar', { length: 40 }),
        approximate: required('decimal', { precision: 10, scale: 2 }),
        loose: required('json'),
        site: { type: 'text', nullable: true },
        vector: required('text', { nativeType: { postgresql: 'vector(3)', mysql: 'text', sqlite: 'text' } }),
      });
    });

    it('says how a field is read only where its column does not', async () => {
      const { columns } = (await load('types', 'Sample')).definition;
      const having = (key: 'js' | 'optional' | 'hasCodec') =>
        columns.filter(column => column[key]).map(column => column.field);
      expect([having('js'), having('optional'), having('hasCodec')]).to.deep.equal([
        ['approximate'],
        ['colour'],
        ['site', 'vector'],
      ]);
    });

    it('takes defaults from literal initializers, options and timestamps', () => {
      const defaults = table('types', 'preset').columns.flatMap(({ name, default: given }) =>
        given ? [[name, given.kind === 'value' ? given.value : given]] : [],
      );
      expect(Object.fromEntries(defaults)).to.deep.equal({
        active: true,
        title: 'none',
        big: '-5',
        price: '1.5',
        colour: 'green',
        tags: [],
        data: JSON.parse('{ "a": [1], "__proto__": 2 }'),
        since: '2020-01-02T03:04:05.000Z',
        mask: 'ff00',
        from_sql: { kind: 'sql', sql: { sqlite: '1' } },
        created_at: { kind: 'now' },
        updated_at: { kind: 'now' },
      });
    });

    it('builds the same snapshot into the code', async () => {
      const { current, snapshots, schemaHash } = await sandbox.import('types/generated/schema.ts');
      const stored = sandbox.snapshot('types/schema/app_v1.json');
      expect([current, snapshots, schemaHash]).to.deep.equal([stored, [stored], stored.hash]);
    });
  });

  describe('relations', () => {
    const keys = (name: string) =>
      table('relations', name).foreignKeys.map(
        key =>
          `${key.columns} -> ${key.referencedTable.name}(${key.referencedColumns}) ${key.onDelete}/${key.onUpdate}`,
      );
    const indexes = (name: string) => table('relations', name).indexes.map(index => index.columns.join());

    it('links each field to its columns and its other side', async () => {
      const { relations = [] } = (await load('relations', 'User')).definition;
      expect(
        relations.map(r => [r.name, r.kind, r.owning, `${r.localColumns}=${r.targetColumns}`, r.inverse, r.onDelete]),
      ).to.deep.equal([
        ['posts', 'oneToMany', false, 'id=author_id', 'author', 'cascade'],
        ['edited', 'oneToMany', false, 'id=editor_id', 'editor', 'setNull'],
        ['profile', 'oneToOne', false, 'id=user_id', 'user', undefined],
        ['categories', 'manyToMany', true, 'id=code', 'users', undefined],
        ['friends', 'manyToMany', true, 'id=id', undefined, undefined],
        ['teams', 'manyToMany', true, 'id=id', 'members', undefined],
        ['notes', 'oneToMany', false, 'id=user_id', undefined, undefined],
        ['manager', 'manyToOne', true, 'manager_id=id', 'reports', undefined],
        ['reports', 'oneToMany', false, 'id=manager_id', 'manager', undefined],
      ]);
      expect(relations.filter(relation => relation.eager).map(relation => relation.name)).to.deep.equal(['categories']);
    });

    it('gives a foreign key the type of what it references, and a column where it has no field', () => {
      expect(columns('relations', 'posts')).to.deep.include({
        author_id: { type: 'integer', nullable: false },
        editor_id: { type: 'integer', nullable: true },
        reviewer_email: { type: 'varchar', length: 255, nullable: true },
      });
      expect(keys('posts')).to.deep.equal([
        'author_id -> users(id) cascade/noAction',
        'editor_id -> users(id) setNull/noAction',
        'reviewer_email -> users(email) noAction/cascade',
      ]);
    });

    it('indexes the foreign keys that nothing else leads with', () => {
      expect(indexes('posts')).to.deep.equal(['author_id,title', 'editor_id', 'reviewer_email']);
      expect([indexes('membership'), indexes('profile'), indexes('badge')]).to.deep.equal([
        ['team_id'],
        [],
        ['issuer_id'],
      ]);
    });

    it('does not generate a key that is a foreign key', () => {
      expect(columns('relations', 'profile')).to.deep.equal({ user_id: { type: 'integer', nullable: false } });
    });

    it('follows compound keys, and makes a one-to-one key unique', () => {
      const { uniques, foreignKeys } = table('relations', 'badge');
      expect(columns('relations', 'badge')['membership_team_id']).to.deep.equal({ type: 'uuid', nullable: false });
      expect(uniques.map(unique => unique.columns)).to.deep.equal([['membership_user_id', 'membership_team_id']]);
      expect(keys('badge')).to.deep.equal([
        'membership_user_id,membership_team_id -> membership(user_id,team_id) noAction/noAction',
        'issuer_id -> users(id) restrict/noAction',
      ]);
      expect(foreignKeys[1]?.name).to.equal('issuer');
    });

    it('creates junctions with a compound key, cascades and an index each way', () => {
      expect(table('relations', 'users_categories').primaryKey).to.deep.equal(['users_id', 'categories_code']);
      expect(keys('users_categories')).to.deep.equal([
        'users_id -> users(id) cascade/cascade',
        'categories_code -> categories(code) cascade/cascade',
      ]);
      expect(indexes('users_categories')).to.deep.equal(['categories_code']);
      expect(table('relations', 'users_users').primaryKey).to.deep.equal(['users_id', 'friends_id']);
    });

    it('turns a through junction round on the inverse side', async () => {
      const [members] = (await load('relations', 'Team')).definition.relations!;
      const junction = {
        table: { name: 'membership' },
        localColumns: ['team_id'],
        targetColumns: ['user_id'],
        entity: 'Membership',
      };
      expect(members?.junction).to.deep.equal(junction);
    });

    it('gives repositories a getter for each relation, and writers on the owning side', async () => {
      const { generated } = await load('relations', 'User');
      const methods = (name: string) => Object.getOwnPropertyNames(generated[name].prototype).slice(1);
      expect(methods('CategoryRepository')).to.deep.equal(['getUsers']);
      expect(methods('ProfileRepository')).to.deep.equal(['getUser', 'setUser']);
      expect(methods('UserRepository').filter(name => name.includes('Categor'))).to.deep.equal([
        'getCategories',
        'addCategory',
        'removeCategory',
        'clearCategories',
        'setCategories',
        'toggleCategories',
      ]);
      expect([generated.UserSchema.tableName, generated.UserSchema.schema.tableName]).to.deep.equal(['users', 'users']);
    });
  });

  describe('classes', () => {
    const ID = '00000000-0000-0000-0000-000000000001';
    const start = [ID, 'Corner', '2020-01-01T00:00:00Z', 'Oslo', 'no'];

    it('inherits fields and indexes from bases and mixins, and flattens embedded values', () => {
      const shop = table('classes', 'shop');
      expect(shop.columns.map(({ name, nullable }) => name + (nullable ? '?' : '')).join(' ')).to.equal(
        'id name created_at address_city address_country address_point_x? address_point_y? ' +
          'bill_city? bill_country? bill_point_x? bill_point_y? size_width? size_depth? range_from range_to',
      );
      expect(shop.columns[0]?.type).to.equal('uuid');
      expect(shop.indexes.map(index => index.columns.join())).to.deep.equal(['name', 'address_city', 'bill_city']);
    });

    it('reads embedded values as instances or plain objects, and gives their values back', async () => {
      const { entity, type } = await load('classes', 'Shop');
      const shop = entity.read([...start, 1, 2, 'Rome', 'it', null, null, 3, null, 4, 5]) as Record<string, object>;
      expect(shop).to.be.instanceOf(type);
      expect([String(shop['address']), String(shop['billing'])]).to.deep.equal(['Oslo, NO', 'Rome, IT']);
      expect(shop['address']).to.deep.include({ point: { x: 1, y: 2 } });
      expect(shop).to.deep.include({ size: { width: 3, depth: undefined }, range: { from: 4, to: 5 } });
      expect(entity.values(shop).slice(3)).to.deep.equal([
        'Oslo',
        'NO',
        1,
        2,
        'Rome',
        'IT',
        undefined,
        undefined,
        3,
        undefined,
        4,
        5,
      ]);
    });

    it('reads an absent value as null or undefined, and leaves a relation unloaded despite its initializer', async () => {
      const shop = (await load('classes', 'Shop')).entity.read([...start, ...Array(8).fill(null), 4, 5]);
      expect(shop).to.include({ billing: null, size: undefined }).and.not.have.property('owners');
    });

    it('runs the constructor where private members or unmapped fields need it', async () => {
      const { entity } = await load('classes', 'Owner');
      const owner = entity.read([1, 'stored', 'odd', 7, ID]) as { greet(): string };
      expect(owner.greet()).to.equal('hellostored');
      expect(owner).to.deep.include({ id: 1, 'odd name': 'odd', 0: 7, selected: ['initial'], shop: undefined });
      expect(entity.values(owner)).to.deep.equal([1, 'stored', 'odd', 7, undefined]);
      expect((await load('classes', 'Cache')).entity.read([1])).to.deep.include({ entries: new Map() });
    });

    it('maps parameter properties, and never calls a constructor that needs arguments', async () => {
      const { entity, definition } = await load('classes', 'Pet');
      expect(definition.needsArguments).to.equal(true);
      expect({ ...entity.read([1, '2020-01-01', 'Rex', 3]) }).to.deep.equal({
        id: 1,
        born: new Date('2020-01-01'),
        name: 'Rex',
        legs: 3,
      });
      expect(columns('classes', 'pet')['legs']).to.deep.include({
        type: 'integer',
        default: { kind: 'value', value: 4 },
      });
    });
  });

  describe('names', () => {
    it('follows the naming options of each root', () => {
      const names = (root: string) =>
        tablesOf('several', root).map(({ name, columns }) => `${name}: ${columns.map(c => c.name)}`);
      expect(names('pascal')).to.deep.equal(['OrderCategory: Id,UnitPrice,ShipToZipCode,ParentCategoryId']);
      expect(names('as-is')).to.deep.equal(['OrderCategory: id,unitPrice,shipTo_zipCode,parentCategoryId']);
      expect(names('plural')).to.deep.equal([
        'order_categories: id,unit_price,ship_to_zip_code,parent_category_id',
        'http_logs: id,code',
      ]);
    });

    it('keeps the options of a table that Tenon does not manage, and guesses no size for it', () => {
      const log = tablesOf('several', 'plural')[1]!;
      expect(log).to.include({ schema: 'audit', dbType: 'postgresql', unmanaged: true });
      expect(log.indexes[0]).to.deep.include({ columns: ['code'], unique: true, where: 'id > 0' });
      expect(log.columns[1]?.type).to.equal('text');
    });

    it('exports from a shared folder only what one root alone generates', async () => {
      const shared = await sandbox.import('several/generated/index.ts');
      expect(shared)
        .to.include.keys('PascalDbBase', 'PluralDbBase', 'HTTPLogRepository')
        .and.not.include.keys('OrderCategorySchema');
      const own = await sandbox.import('several/generated/plural-db/index.ts');
      expect(own.OrderCategorySchema.tableName).to.equal('order_categories');
    });

    it('keeps hostile text as text', async () => {
      const { entity, definition } = await load('hostile', 'Größe');
      expect(definition.table.name).to.equal(HOSTILE);
      expect(definition.columns.map(column => column.name)).to.deep.equal(['__proto__', HOSTILE, 'kind', 'key']);
      expect({ ...entity.read([1, 'a', HOSTILE, null]) }).to.deep.equal({ id: 1, [HOSTILE]: 'a', kind: HOSTILE });
      const [built] = (await sandbox.import('hostile/generated/schema.ts')).current.tables;
      expect([built.checks[0].expression, built.columns[1].default.value]).to.deep.equal([HOSTILE, HOSTILE]);
    });
  });

  it('writes the same bytes in another folder, and nothing on a second run', () => {
    const copy = new Sandbox(SAMPLE_PROJECT);
    try {
      copy.generate();
      expect(copy.contents()).to.deep.equal(sandbox.contents());
      expect(copy.generate()).to.deep.equal({ ok: true, diagnostics: [], written: [], removed: [] });
    } finally {
      copy.remove();
    }
  });
});
