import { expect } from 'chai';
import { type DatabaseConnection, SchemaManager } from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { describeSchema, migrate } from './support.js';

describeEachEngine(
  "the server's sql_mode",
  engine => {
    async function migrateUnder(mode: string) {
      const database = await engine.createDatabase();
      const plain = await openConnection(database.config());
      await plain.executeScript(`CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, data JSON, \`a"b\` INT, id2 INT,
        name VARCHAR(9) CHARACTER SET latin1 COMMENT 'a "b"', seen DATETIME(3) ON UPDATE CURRENT_TIMESTAMP(3)) AUTO_INCREMENT = 50`);
      const connection: DatabaseConnection = await openConnection(database.config({ maxConnections: 1 }));
      // What a session keeps of a mode that the server has.
      await connection.executeScript(`SET sql_mode = CONCAT(@@sql_mode, ',${mode}')`);
      const before = await connection.rawQuery('SELECT @@sql_mode');
      await migrate(connection, async m => {
        await m.alterTable('t', t => [t.enum('state', ['new', 'a "b"']), t.check('id2 > 0', { name: 'positive' })]);
        await m.alterTable('t', t => [t.renameColumn('state', 'stage'), t.renameColumn('data', 'more')]);
        await m.alterTable('t', t => [
          t.timestamp('seen').notNull().alter(),
          t.varchar('name', 5).alter(),
          t.bigint('a"b').alter(),
        ]);
        await m.alterTable('t', t => t.check('id2 > 0', { name: 'positive' }));
        await m.execute('CREATE TABLE u (id INT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 70');
        await m.rebuildTable(
          'u',
          t => t.id(),
          () => {},
        );
      });
      await new SchemaManager(connection).dropColumn({ table: 't', column: 'id2' });
      expect(await connection.rawQuery('SELECT @@sql_mode')).to.deep.equal(before);
      await plain.executeScript('INSERT INTO u VALUES ()');
      const { columns } = (await new Catalog(connection).find({ name: 't' }))!;
      return [await describeSchema(plain), await plain.rawQuery('SELECT * FROM u'), columns];
    }

    it('changes nothing that is read of a schema or done to it', async () => {
      const usual = await migrateUnder('STRICT_ALL_TABLES');
      const oracle = 'PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE,NO_KEY_OPTIONS,NO_TABLE_OPTIONS,NO_FIELD_OPTIONS';
      for (const mode of [
        'ANSI_QUOTES,PIPES_AS_CONCAT,IGNORE_SPACE',
        ...(engine.isMysqlItself ? [] : [oracle, 'MYSQL40']),
      ])
        expect(await migrateUnder(mode)).to.deep.equal(usual);
    });
  },
  ['mysql'],
);
