// What can happen to a SQLite file. TENON_DRIVER chooses the driver.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, QueryError, TimeoutError } from 'tenon-orm';
import { rejection } from '../support/assertions.js';
import { describeEachEngine } from '../support/engines.js';
import { reply, temporaryDirectory } from '../support/server-process.js';
import { add, addAll, integrity, namesOf, stored, useFiles } from './sqlite-tags.js';

const NOBODY = 65534;
const PAGE = 4096;
const BRIEFLY = { connectionTimeout: 1500 };
const HALF_THE_WAIT = BRIEFLY.connectionTimeout / 2;

/** Which error it is depends on whether `close()` met the call in a try, or between two. */
async function endsWithoutEffect(call: Promise<unknown>) {
  expect(await call.then(() => 'succeeded', String))
    .to.match(/^(Connection|Timeout|Transaction)Error: /)
    .and.match(/is locked|is not open|interrupted|is closed|loss of its connection/);
}

describeEachEngine(
  'a SQLite file',
  engine => {
    const createFile = useFiles(engine);
    const children: ChildProcess[] = [];
    afterEach(() => children.splice(0).forEach(child => child.kill('SIGKILL')));

    function start(script: string, ...args: string[]) {
      children.push(fork(new URL(script, import.meta.url), [engine.driver, ...args], { execArgv: ['--import=tsx'] }));
      return children.at(-1)!;
    }

    /** Gives what kills the holder. */
    async function lock(path: string, sql: string) {
      const holder = start('sqlite-lock-process.ts', path, sql);
      expect(await reply(holder)).to.equal('locked');
      return () => Promise.all([once(holder, 'exit'), holder.kill('SIGKILL')]);
    }

    describe('that another process has locked', () => {
      it('times out reads, writes and streams, and works once the holder is killed', async () => {
        const { path, open } = await createFile(['before']);
        const db = await open(BRIEFLY);
        const late = await open(BRIEFLY);
        const kill = await lock(path, "BEGIN EXCLUSIVE; INSERT INTO tags (name) VALUES ('never committed')");
        const stream = async () => {
          for await (const tag of late.tagRepository.query().stream()) expect.fail(`Read ${tag.name}`);
        };
        const timesOut = (work: () => unknown) => rejection(work, TimeoutError, 'database is locked');
        await Promise.all([timesOut(() => add(db, 'refused')), timesOut(stream), timesOut(() => open(BRIEFLY))]);
        await Promise.all([timesOut(() => addAll(db, ['refused'])), timesOut(() => stored(late))]);
        await kill();
        await add(db, 'after');
        expect(await stored(late)).to.deep.equal(['before', 'after']);
      });

      it('lets a write wait for the lock without holding up the process, and writes it once', async () => {
        const { path, open } = await createFile([]);
        const [db, reader] = [await open(), await open()];
        const kill = await lock(path, 'BEGIN IMMEDIATE');
        let isWritten = false;
        const writing = add(db, 'patient').then(() => (isWritten = true));
        expect([await stored(reader), isWritten]).to.deep.equal([[], false]);
        await kill();
        await writing;
        expect(await stored(reader)).to.deep.equal(['patient']);
      });

      it('rolls back a commit that a reader blocks, and keeps no lock of its own', async () => {
        const { path, open } = await createFile(['before']);
        const db = await open(BRIEFLY);
        const kill = await lock(path, 'BEGIN; SELECT * FROM tags');
        await rejection(addAll(db, ['half', 'other half']), TimeoutError, 'database is locked');
        await rejection(add(db, 'alone'), TimeoutError, 'database is locked');
        await kill();
        await add(await open(), 'after');
        expect(await stored(db)).to.deep.equal(['before', 'after']);
      });

      it('ends the wait at a signal', async () => {
        const { path, open } = await createFile([]);
        const patient = await open({ connectionTimeout: 600_000 });
        await lock(path, 'BEGIN EXCLUSIVE');
        const options = { values: 'wire', signal: AbortSignal.timeout(50) } as const;
        const statement = { sql: 'DELETE FROM tags', parameters: [] };
        await rejection(() => patient.connection.executor.run(statement, options), TimeoutError, 'signal');
      });

      it('ends the wait of a write at close(), and leaves no doubt that it took no effect', async () => {
        const { path, open } = await createFile([]);
        const db = await open(BRIEFLY);
        const kill = await lock(path, 'BEGIN EXCLUSIVE');
        // The second write begins after close() has, and so would wait for longer than that does.
        const writing = add(db, 'first').catch(() => add(db, 'second'));
        const closing = sleep(HALF_THE_WAIT).then(() => db.close());
        await endsWithoutEffect(writing);
        await Promise.all([closing, kill()]);
        expect(await stored(await open())).to.deep.equal([]);
      });

      it('ends the wait of a commit at close(), and leaves no doubt that it took no effect', async () => {
        const { path, open } = await createFile([]);
        const db = await open(BRIEFLY);
        const kill = await lock(path, 'BEGIN; SELECT * FROM tags');
        const committing = db.transaction(() => add(db, 'blocked').then(() => sleep(HALF_THE_WAIT)));
        await Promise.all([endsWithoutEffect(committing), db.close()]);
        await kill();
        expect(await stored(await open())).to.deep.equal([]);
      });
    });

    describe('that is read-only', () => {
      it('starts and reads, refuses writes, and takes them once the file or its folder is writable', async () => {
        const account = process.getuid!() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
        const path = join(temporaryDirectory('read-only', account), 'app.db');
        type Reports = Record<string, { errors: string[]; meanwhile: string[]; afterwards: string[]; integrity: [] }>;
        const { file, folder } = (await reply(start('sqlite-read-only-process.ts', path, String(NOBODY)))) as Reports;
        for (const error of [...file!.errors, ...folder!.errors])
          expect(error).to.match(/^QueryError: .*readonly database/);
        const names = ['before', 'after 444', 'after 555'];
        expect(file).to.deep.include({ meanwhile: ['before'], afterwards: names.slice(0, 2), integrity: ['ok'] });
        expect(folder).to.deep.include({ meanwhile: names.slice(0, 2), afterwards: names, integrity: ['ok'] });
      });
    });

    describe('that is full', () => {
      async function nearlyFull() {
        const db = await (await createFile([])).open();
        const [[pages]] = (await db.connection.rawQuery('PRAGMA page_count')) as [[number]];
        await db.connection.executeScript(`PRAGMA max_page_count = ${pages + 8}`);
        return { db, makeRoom: () => db.connection.executeScript('PRAGMA max_page_count = 1000000') };
      }

      it('keeps every acknowledged write, and takes more once there is room', async () => {
        const { db, makeRoom } = await nearlyFull();
        const acknowledged: string[] = [];
        const fill = async () => {
          for (const name of namesOf('single', 500)) acknowledged.push((await add(db, name)).name);
        };
        await rejection(fill, QueryError, 'database or disk is full');
        expect(await stored(db)).to.deep.equal(acknowledged);
        expect(acknowledged.length).to.be.above(10);
        await makeRoom();
        await addAll(db, namesOf('later', 100));
        expect(await stored(db)).to.deep.equal([...acknowledged, ...namesOf('later', 100)]);
        expect(await integrity(db)).to.deep.equal(['ok']);
      });

      it('keeps nothing of a transaction that does not fit, even if its code goes on', async () => {
        const { db } = await nearlyFull();
        await rejection(addAll(db, namesOf('many', 500)), QueryError, 'database or disk is full');
        const heedless = db.transaction(async () => {
          for (const name of namesOf('many', 100)) await add(db, name).catch(() => {});
          await add(db, 'small');
        });
        await rejection(heedless, Error, /transaction/i);
        await add(db, 'after');
        expect([await stored(db), await integrity(db)]).to.deep.equal([['after'], ['ok']]);
      });
    });

    describe('that is corrupt', () => {
      const names = namesOf('tag', 300);
      const MENDS = {
        'written over with its backup': (path: string, backup: Buffer) => writeFileSync(path, backup),
        'replaced by its backup': (path: string, backup: Buffer) => {
          writeFileSync(`${path}.new`, backup);
          renameSync(`${path}.new`, path);
        },
      };

      /** Gives the file as it was. */
      function damage(path: string, start: (bytes: Buffer) => number, length: number) {
        const backup = readFileSync(path);
        writeFileSync(path, Buffer.from(backup).fill(0xff, start(backup), start(backup) + length));
        return backup;
      }

      it('refuses to connect to a damaged header, and leaves the file as it is', async () => {
        const { path, root } = await createFile(names);
        const backup = damage(path, () => 0, 100);
        const [db, damaged] = [root(), readFileSync(path)];
        await rejection(db.setup(), ConnectionError, 'file is not a database');
        expect(readFileSync(path).equals(damaged)).to.equal(true);
        writeFileSync(path, backup);
        await db.setup();
        expect(await stored(db)).to.deep.equal(names);
      });

      for (const [how, mend] of Object.entries(MENDS)) {
        it(`reports a header damaged while open, and works once the file is ${how}`, async () => {
          const { path, open } = await createFile(names);
          const db = await open();
          expect(await stored(db)).to.deep.equal(names);
          const backup = damage(path, () => 0, 100);
          await rejection(stored(db), ConnectionError, 'The SQLite file is damaged: file is not a database');
          await rejection(add(db, 'refused'), ConnectionError, 'The SQLite file is damaged');
          mend(path, backup);
          await add(db, 'after');
          expect(await stored(await open())).to.deep.equal([...names, 'after']);
        });

        it(`reports a damaged page in the middle, writes no half, and works once the file is ${how}`, async () => {
          const { path, open } = await createFile(names);
          // The name stands in the table and in its index.
          const pagesWith = [
            (bytes: Buffer) => bytes.indexOf(names[150]!),
            (bytes: Buffer) => bytes.lastIndexOf(names[150]!),
          ];
          const backup = readFileSync(path);
          for (const find of pagesWith) damage(path, () => find(backup) - (find(backup) % PAGE), PAGE);
          const [damaged, db] = [readFileSync(path), await open()];
          await rejection(stored(db), ConnectionError, 'The SQLite file is damaged: database disk image is malformed');
          await rejection(db.connection.execute("UPDATE tags SET name = name || '!'"), ConnectionError, 'damaged');
          expect(await db.userRepository.query().count()).to.equal(0);
          expect(readFileSync(path).equals(damaged)).to.equal(true);
          mend(path, backup);
          await add(db, 'after');
          expect([await stored(db), await integrity(db)]).to.deep.equal([[...names, 'after'], ['ok']]);
        });
      }
    });
  },
  ['sqlite'],
);
