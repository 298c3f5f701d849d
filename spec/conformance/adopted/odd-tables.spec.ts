// Columns whose values SQL sees otherwise than JavaScript does, and tables with unusual attributes.
import { expect } from 'chai';
import { NotFoundError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { fromSource } from '../../support/differential/callable.js';
import { describeEachEngine } from '../../support/engines.js';
import type { Untyped } from '../tenants/generated-root.js';
import { useAdopted } from './adopt.js';

const FINE = { postgresql: 'timestamp(6)', mysql: 'DATETIME(6)', sqlite: 'DATETIME' };
const [EARLY, LATE] = ["'2024-02-29 11:45:00.123456'", "'2024-02-29 11:45:00.123999'"];

function givesWhatAnArrayDoes(query: () => Untyped, parameters: object, bodies: readonly string[]) {
  for (const body of bodies) {
    it(`gives what an array does for ${body}`, async () => {
      const lambda = fromSource(`(r, p) => ${body}`);
      const expected = (await query().toList()).map(row => lambda(row, parameters));
      expect(await query().select(lambda, parameters).toList()).to.deep.equal(expected);
    });
  }
}

describeEachEngine('times with more or fewer digits than a Date', engine => {
  const fine = FINE[engine.type];
  const db = useAdopted(
    engine,
    [
      `CREATE TABLE job (id integer PRIMARY KEY, made ${fine}, seen ${fine}, coarse ${fine.replace('6', '3')}, made_text text, seen_text text, ends bigint)`,
      `INSERT INTO job VALUES (1, ${EARLY}, ${LATE}, NULL, ${EARLY}, ${LATE}, NULL), (2, ${LATE}, ${EARLY}, NULL, ${LATE}, ${EARLY}, 1709214300)`,
    ],
    `@Entity() export class Job {
      @Id() id!: number; made!: Date | null; seen!: Date | null; coarse!: Date | null;
      @Column({ storedAs: 'sqlText', precision: 6 }) madeText!: Date | null;
      @Column({ storedAs: 'sqlText', precision: 6 }) seenText!: Date | null;
      @Column({ storedAs: 'unixSeconds' }) ends!: Date | null }`,
  );
  const jobs = () => db().jobRepository.query().orderBy('id');
  const date = new Date('2024-02-29T11:45:00.123Z');

  givesWhatAnArrayDoes(jobs, { date }, [
    '[r.made < r.seen, r.made >= r.seen, r.madeText < r.seenText, r.made > r.seenText]',
    '[r.ends ?? p.date, (r.ends ?? p.date) >= p.date, r.id > 1 ? p.date : r.ends]',
    '(r.coarse ?? r.made) <= p.date',
  ]);

  it('are equal within their millisecond', async () => {
    expect(await jobs().count(fromSource('r => r.made === r.seen && r.madeText === r.seenText'))).to.equal(2);
    const first = jobs().where({ id: 1 }).select(fromSource('r => r.seen'));
    expect(await jobs().whereIn('made', first).count()).to.equal(2);
    expect(await jobs().select(fromSource('r => r.madeText')).distinct().toList()).to.deep.equal([date]);
  });
});

describeEachEngine('a root whose own SQL has changed a column', engine => {
  const db = useAdopted(
    engine,
    [`CREATE TABLE tag (id integer PRIMARY KEY, at ${FINE[engine.type].replace('6', '3')})`],
    '@Entity() export class Tag { @Id() id!: number; at!: Date | null }',
  );

  it('knows the new type in a stream', async () => {
    await db().connection.execute('DROP TABLE tag');
    await db().connection.execute(`CREATE TABLE tag (id integer PRIMARY KEY, at ${FINE[engine.type]})`);
    await db().connection.execute(`INSERT INTO tag VALUES (1, ${EARLY})`);
    const found: number[] = [];
    const tags = db().tagRepository.query();
    for await (const { id } of tags.where({ at: new Date('2024-02-29T11:45:00.123Z') }).stream()) found.push(id);
    expect(found).to.deep.equal([1]);
  });
});

describeEachEngine('a column that holds the null of JSON', engine => {
  const db = useAdopted(
    engine,
    ['CREATE TABLE doc (id integer PRIMARY KEY, body json NOT NULL)', `INSERT INTO doc VALUES (1, 'null'), (2, '[1]')`],
    '@Entity() export class Doc { @Id() id!: number; body!: Json }',
  );
  const docs = () => db().docRepository.query();

  givesWhatAnArrayDoes(() => docs().orderBy('id'), { other: { a: 1 } }, ['r.body ?? p.other']);

  it('keeps it in a union', async () => {
    const bodies = docs().select(fromSource('r => r.body'));
    expect(await bodies.union(bodies).toList()).to.have.deep.members([null, [1]]);
  });
});

describeEachEngine('unusual tables', engine => {
  if (engine.type === 'postgresql') {
    const db = useAdopted(
      engine,
      [
        "CREATE TYPE role AS ENUM ('user', 'admin')",
        'CREATE TABLE host (id integer PRIMARY KEY, ip inet, note text, code char(4), roles role[], tags text[], source regclass)',
        "INSERT INTO host VALUES (1, '10.0.0.1', '10.0.0.1', 'a', '{admin}', '{x}', 'host'), (2, NULL, 'x', 'abcd', NULL, '{}', NULL)",
      ],
      `@Entity() export class Host {
        @Id() id!: number; ip!: string | null; note!: string; code!: string; source!: string | null;
        roles!: ('user' | 'admin')[] | null; tags!: string[] }`,
    );
    givesWhatAnArrayDoes(() => db().hostRepository.query().orderBy('id'), {}, [
      "[r.ip?.endsWith('.1'), r.ip?.length, `${r.ip}`, r.ip === r.note, r.ip ?? 'none', r.ip ?? r.note]",
      '[r.code.length, r.code + r.note]',
      '[r.roles ?? [], r.roles ?? r.tags]',
      "[r.roles?.[0] === 'guest', r.roles?.[0] === r.note, r.roles?.[0] ?? 'none']",
      "r.source === 'host'",
    ]);
  }

  if (engine.type === 'mysql') {
    const db = useAdopted(
      engine,
      [
        'CREATE TABLE team (id integer PRIMARY KEY, secret integer INVISIBLE)',
        'CREATE TABLE player (id integer PRIMARY KEY, team_id integer NOT NULL)',
        'INSERT INTO team (id, secret) VALUES (1, 7)',
        'INSERT INTO player (id, team_id) VALUES (1, 1)',
      ],
      `@Entity() export class Team { @Id() id!: number; secret!: number | null }
       @Entity() export class Player { @Id() id!: number; teamId!: number; @ManyToOne() team?: Team }`,
    );
    it('lock one table, and test an invisible column of another', () =>
      db().transaction(async tx => {
        const players = tx.playerRepository.query().where(fromSource('r => r.team.secret === 7'));
        expect(await players.forUpdate({ of: 'player' }).toList()).to.have.length(1);
      }));
  }

  if (engine.type === 'sqlite') {
    const db = useAdopted(
      engine,
      [
        "CREATE TABLE word (id INTEGER PRIMARY KEY, text TEXT UNIQUE ON CONFLICT IGNORE, kind TEXT NOT NULL ON CONFLICT REPLACE DEFAULT 'noun')",
      ],
      '@Entity() export class Word { @Id() id!: number; text!: string; kind: string | null = null }',
    );
    it('report what ON CONFLICT made of an insert', async () => {
      const words = db().wordRepository;
      expect(await words.insert({ text: 'a' })).to.include({ kind: 'noun' });
      await rejection(words.insert({ text: 'a' }), NotFoundError, /cannot be read back/);
    });

    const id = '0198C0DE-1234-7ABC-8DEF-0123456789AB';
    const blogs = useAdopted(
      engine,
      [
        'CREATE TABLE blog (id TEXT PRIMARY KEY, name TEXT NOT NULL)',
        'CREATE TABLE entry (id INTEGER PRIMARY KEY, blog_id TEXT NOT NULL REFERENCES blog)',
        `INSERT INTO blog VALUES ('${id}', 'old')`,
        `INSERT INTO entry VALUES (1, '${id}')`,
      ],
      `@Entity() export class Blog { @Id() id!: Uuid; name!: string; @OneToMany() entries?: Entry[] }
       @Entity() export class Entry { @Id() id!: number; blogId!: Uuid; @ManyToOne() blog?: Blog }`,
    );
    it('find, relate and save a row whose UUID is in capitals', async () => {
      const { blogRepository, entryRepository } = blogs();
      const blog = await blogRepository.findById(id);
      await blogRepository.save(Object.assign(blog, { name: 'saved' }));
      await blogRepository.upsert({ id, name: 'new' });
      expect(await blogs().connection.rawQuery('SELECT * FROM blog')).to.deep.equal([[id, 'new']]);
      const entry = await entryRepository.query().whereIn('blogId', [id]).single();
      await blogs().load(entry, 'blog');
      await blogs().load(blog, 'entries');
      const included = await blogRepository.query().where({ id }).include('entries').single();
      expect([entry.blog.name, blog.entries.length, included.entries.length]).to.deep.equal(['new', 1, 1]);
    });
  }
});
