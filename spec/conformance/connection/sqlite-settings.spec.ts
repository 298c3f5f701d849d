import { expect } from 'chai';
import { UnsupportedError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { useNotes } from './notes.js';

describeEachEngine(
  'a SQLite file',
  engine => {
    const notes = useNotes(engine);

    it('gives text with a NUL character whole, or refuses it where the driver would cut it', async () => {
      await notes.db.execute("INSERT INTO notes VALUES (1, 'a' || char(0) || 'b'), (2, 'c'), (3, x'00')");
      const read = async (least: number) => {
        const statement = { sql: 'SELECT body FROM notes WHERE id >= ? ORDER BY id DESC', parameters: [least] };
        return (await notes.db.executor.run(statement, { values: 'wire' })).rows.flat();
      };
      expect(await read(2)).to.deep.equal([Buffer.of(0), 'c']);
      if (engine.driver === 'node:sqlite' && process.version.startsWith('v22.'))
        await rejection(read(1), UnsupportedError, 'NUL');
      else expect((await read(1)).at(-1)).to.equal('a\0b');
    });

    it('has each commit synced in WAL mode too, unless the application says otherwise', async () => {
      await notes.db.rawQuery('PRAGMA journal_mode = WAL');
      const later = await notes.open();
      await notes.add(1, later);
      expect(await later.rawQuery('PRAGMA synchronous')).to.deep.equal([[2]]);
      await later.execute('PRAGMA synchronous = NORMAL');
      await notes.add(2, later);
      expect(await later.rawQuery('PRAGMA synchronous')).to.deep.equal([[1]]);
    });
  },
  ['sqlite'],
);
