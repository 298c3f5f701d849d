// The names, defaults and return shapes that users rely on, through `tenon-orm` alone. Other specs go into depth.
import { expect } from 'chai';
import {
  type ColumnSchema,
  ColumnType,
  CompositeMigration,
  ConstraintAction,
  DatabaseMigration,
  DatabaseSchema,
  DatabaseType,
  type ForeignKey,
  type IndexSchema,
  ManualMigration,
  MigrationError,
  MigrationRunner,
  ModelError,
  RawQuery,
  RawSqlMigration,
  SchemaManager,
  sql,
  UniqueViolationError,
} from 'tenon-orm';
import { RoleSchema, type UserInsert, UserRepository, type UserUpdate } from '../../fixtures/plain/generated/index.js';
import { AppDb, User } from '../../fixtures/plain/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET, useRoot } from '../../support/engines.js';

describeEachEngine('the public API', engine => {
  const db = useRoot(engine, AppDb);
  const users = () => db().userRepository;
  let ada: User;

  before(async () => {
    const input: UserInsert = { name: 'Ada', email: 'ada@example.com', age: 36 };
    ada = await users().save({ ...input, posts: [{ title: 'Notes' }], roles: [{ name: 'admin' }] });
    await users().insert({ name: 'Bo', email: 'bo@example.com', age: 17 });
  });

  it('names a junction after both tables, with a compound key, cascades, and an index the other way', async () => {
    const junction = (await db().getSchemaFromDatabase('users_roles'))!;
    expect(junction.primaryKeyColumns).to.deep.equal(['users_id', 'roles_id']);
    expect(junction.foreignKeys.map(key => [key.column, key.referencedTable, key.onDelete])).to.have.deep.members([
      ['users_id', 'users', 'cascade'],
      ['roles_id', 'roles', 'cascade'],
    ]);
    expect(junction.indexes.map(index => index.columns[0])).to.include('roles_id');
  });

  it('says where a repository comes from to one who makes it with new', () => {
    expect(() => Reflect.construct(UserRepository, [])).to.throw(ModelError, /^UserRepository .* Take it from a root/);
  });

  it('has one generated repository for each entity, which tracks nothing and loads nothing unasked', async () => {
    expect(users()).to.be.instanceOf(UserRepository).and.equal(db().repository(User));
    const patch: UserUpdate = { bio: 'Counts' };
    expect(await users().update(ada.id, patch))
      .to.be.instanceOf(User)
      .and.include({ bio: 'Counts', active: true });
    expect(await users().findById(ada.id)).not.to.equal(await users().findById(ada.id));
    expect((await db().postRepository.query().first()).author).to.equal(undefined);
  });

  it('loads every direct relation where none is named, and gives the inverse side a getter', async () => {
    const found = (await users().findByIdWithRelations(ada.id))!;
    expect([found.posts[0]!.title, found.roles[0]!.name]).to.deep.equal(['Notes', 'admin']);
    const all = await users().getAllWithRelations({ includes: ['posts'] });
    expect(all.map(user => [user.posts.length, user.roles])).to.have.deep.members([
      [1, undefined],
      [0, undefined],
    ]);
    expect((await db().roleRepository.getUsers(found.roles[0]!.id)).map(user => user.name)).to.deep.equal(['Ada']);
  });

  it('names what a query adds, and shapes its pages and statements', async () => {
    const query = users().query().orderBy('age').withCount('posts').withExists('posts').withSum('posts', 'authorId');
    const page = await query.toPage({ page: 1, pageSize: 1 });
    expect(page).to.include({ total: 2, totalPages: 2, hasNextPage: true });
    expect(page.data[0]).to.include({ name: 'Bo', postsCount: 0, postsExists: false, postsAuthorIdSum: null });
    expect(await users().query().toCursorPage({ take: 2 })).to.have.keys('data', 'nextCursor', 'previousCursor');
    const byName = users().query().where({ name: 'Ada' });
    expect(byName.toStatement()).to.deep.equal({ sql: byName.toSql(), parameters: ['Ada'] });
  });

  it('shows a whole number as a number wherever it shows a bound value', async () => {
    const adults = users().query().whereSimple('age', '>=', 18);
    const seen = [adults.toStatement(), ...(await db().pretend(() => adults.toList()))].map(
      one => one.parameters as unknown,
    );
    const stops = [
      db().beforeExecuting(event => seen.push(event.parameters)),
      db().afterExecuting(event => seen.push(event.parameters)),
    ];
    db().enableQueryLog({ includeParameters: true });
    await adults.toList();
    stops.forEach(stop => stop());
    db().disableQueryLog();
    expect([...seen, db().queryLog[0]!.parameters]).to.deep.equal(Array(5).fill([18]));
    const [huge] = await db().pretend(() => db().query('SELECT @huge', { huge: 2n ** 53n + 1n }));
    expect(huge!.parameters.map(String)).to.deep.equal(['9007199254740993']);
  });

  it('runs raw SQL on the connection as objects, arrays or a count', async () => {
    const { connection } = db();
    const select = 'SELECT name FROM users WHERE id IN (@ids)';
    const ids = [ada.id, 0];
    expect([connection.isOpen, connection.databaseType]).to.deep.equal([true, DatabaseType[engine.type]]);
    expect(await connection.query(select, { ids })).to.deep.equal([{ name: 'Ada' }]);
    expect(await connection.rawQuery(select, { ids })).to.deep.equal([['Ada']]);
    expect(await connection.execute(sql`UPDATE users SET age = ${36} WHERE id = ${ada.id}`)).to.equal(1);
    expect(await new RawQuery(connection, select, { ids: [0] }).executeFirstOrDefault()).to.equal(null);
  });

  it("gives an error its class's name, a code and the driver's error", async () => {
    const error = await rejection(users().insert({ name: 'Twin', email: ada.email, age: 1 }), UniqueViolationError);
    expect(error).to.include({ name: 'UniqueViolationError', code: 'TENON_UNIQUE_VIOLATION' });
    expect(error.cause).to.be.instanceOf(Error);
  });

  it('makes a table from plain parts, statement by statement', async () => {
    const columns: ColumnSchema[] = [
      { name: 'id', type: ColumnType.integer, primaryKey: true, autoIncrement: true },
      { name: 'user_id', type: 'integer', nullable: false },
      { name: 'score', type: 'integer', defaultValue: 7 },
    ];
    const foreignKey: ForeignKey = { column: 'user_id', referencedTable: 'users', onDelete: ConstraintAction.cascade };
    const index: IndexSchema = { name: 'by_score', columns: ['score'], unique: true };
    const schema = new DatabaseSchema({ tableName: 'scores', columns, foreignKeys: [foreignKey], indexes: [index] });
    const statements = [schema.toCreateTableSql(engine.type), ...schema.toCreateIndexSql(engine.type)];
    expect(schema.toAllSql(engine.type)).to.deep.equal(statements);
    for (const statement of statements) await db().execute(statement);

    const manager = new SchemaManager(db().connection);
    expect([await manager.createTable(schema), await manager.indexExists('by_score', 'scores')]).to.deep.equal([
      false,
      true,
    ]);
    const has = (column: string) => manager.columnExists({ table: 'scores', column });
    expect([await has('score'), await has('rank')]).to.deep.equal([true, false]);
    await rejection(manager.columnExists('scores' as never), MigrationError, 'columnExists()');
    await db()
      .table('scores')
      .insert([{ user_id: ada.id }, { user_id: ada.id, score: null }]);
    expect(await db().query('SELECT score FROM scores ORDER BY id')).to.deep.equal([{ score: 7 }, { score: null }]);
    await db().execute(schema.toDropTableSql(engine.type));
    expect(await manager.getTableNames()).to.have.members(['users', 'posts', 'roles', 'users_roles']);
  });

  it('runs and rolls back a migration of every kind, with a timestamp as its version', async () => {
    const seen: unknown[] = [];
    class AddRoles extends DatabaseMigration {
      readonly version = 1;
      readonly description = 'Add roles';
      async up() {
        seen.push(this.dbType, await this.createTable(RoleSchema.schema), await this.createTable(RoleSchema.schema));
      }
      down() {
        return this.dropTable(RoleSchema.tableName);
      }
    }
    const fill = new RawSqlMigration({
      version: 2,
      description: 'Fill',
      upSqlStatements: ["INSERT INTO roles (name) VALUES ('a')"],
      downSql: 'DELETE FROM roles',
    });
    const look = new ManualMigration({
      version: 3,
      description: 'Look',
      onUp: async connection => seen.push(await connection.scalar('SELECT name FROM roles')),
      onDown: async (_, schemaManager) => seen.push(await schemaManager.tableExists('roles')),
    });
    const all = new CompositeMigration({
      version: 20260131120000,
      description: 'All',
      steps: [new AddRoles(), fill, look],
    });

    await using empty = new AppDb((await engine.createDatabase()).config(), QUIET);
    await empty.init();
    const runner = new MigrationRunner(empty.connection, [all]);
    expect(await empty.hasPendingMigrations([all])).to.equal(true);
    expect(await runner.runMigrations()).to.deep.equal([all]);
    expect(await empty.getAppliedMigrationVersion()).to.equal(20260131120000);
    expect(await runner.rollbackLast()).to.equal(all);
    expect(seen).to.deep.equal([engine.type, true, false, 'a', true]);
    expect([await empty.getAllSchemasFromDatabase(), await empty.getAppliedMigrationVersion()]).to.deep.equal([[], 0]);
  });
});
