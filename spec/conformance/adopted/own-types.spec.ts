// Hand-written classes over columns of an engine's own types, on a root that has only connected.
import { expect } from 'chai';
import { UnsupportedError, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { fromSource } from '../../support/differential/callable.js';
import { describeEachEngine } from '../../support/engines.js';
import { generatedRoot, type Untyped } from '../tenants/generated-root.js';
import { databaseWith, SILENT, useAdopted } from './adopt.js';

const SIZES = "('small', 'medium', 'large')";
const SHIRTS = {
  postgresql: [
    `CREATE TYPE size AS ENUM ${SIZES}`,
    'CREATE TABLE shirt (id serial PRIMARY KEY, size size NOT NULL, label size, note text)',
  ],
  mysql: [
    `CREATE TABLE shirt (id INT AUTO_INCREMENT PRIMARY KEY, size ENUM${SIZES} NOT NULL, label ENUM${SIZES}, note TEXT)`,
  ],
  sqlite: ['CREATE TABLE shirt (id INTEGER PRIMARY KEY, size TEXT NOT NULL, label TEXT, note TEXT)'],
};
const SHIRT = `@Entity() export class Shirt {
  @Id() id!: number; size!: 'small' | 'medium' | 'large'; label: string | null = null; note: string | null = null }`;

describeEachEngine('a column of an enum type', engine => {
  const rows =
    "INSERT INTO shirt (size, label, note) VALUES ('small', 'large', 'small'), ('medium', NULL, 'x'), ('large', 'large', NULL)";
  const db = useAdopted(engine, [...SHIRTS[engine.type], rows], SHIRT);
  const shirts = () => db().shirtRepository.query();

  for (const body of [
    "s.size > 'medium'",
    "[s.size === 'huge', s.size !== 'huge', s.label === 'huge', s.label !== 'huge']",
    "[['huge', 'small'].includes(s.size), p.list.includes(s.size), !p.list.includes(s.label)]",
    '[s.size === s.label, s.size === s.note, s.size < s.label]',
    "[s.label ?? 'none', s.id > 1 ? s.size : 'tiny', (s.label ?? s.size).toUpperCase(), s.size.startsWith('m')]",
  ]) {
    it(`gives what an array does for ${body}`, async () => {
      const [lambda, parameters] = [fromSource(`(s, p) => ${body}`), { list: ['huge', 'large'] }];
      const expected = (await shirts().orderBy('id').toList()).map(row => lambda(row, parameters));
      expect(await shirts().orderBy('id').select(lambda, parameters).toList()).to.deep.equal(expected);
    });
  }

  it('sorts and pages as its text, and has the extremes of that', async () => {
    const sizes: string[] = [];
    for (let after; sizes.length < 9;) {
      const page = await shirts().orderBy('size').toCursorPage({ take: 1, after });
      sizes.push(page.data[0].size);
      if (!(after = page.nextCursor)) break;
    }
    expect(sizes).to.deep.equal(['large', 'medium', 'small']);
    expect([await shirts().min('size'), await shirts().max('size')]).to.deep.equal(['large', 'small']);
    expect(await shirts().select(fromSource('s => s.size')).distinct().take(1).toList()).to.deep.equal(['large']);
  });

  it('is tested for equality as it stands, so that its index serves', () => {
    expect(shirts().where({ size: 'small' }).toSql()).to.match(/WHERE .shirt.\..size. = (\?|\$1)$/);
  });

  it('is set to a computed value', async () => {
    await shirts().executeUpdate(
      fromSource("s => ({ size: s.id === 1 ? 'large' : s.size, label: s.label ?? 'small' })"),
    );
    expect(await shirts().orderBy('id').select(fromSource('s => s.size + s.label')).toList()).to.deep.equal([
      'largelarge',
      'mediumsmall',
      'largelarge',
    ]);
  });

  it("is known after the root's own SQL has made its table", async () => {
    const root: Untyped = new (await generatedRoot(SHIRT)).AppDb((await databaseWith(engine, [])).config(), SILENT);
    await root.init();
    for (const sql of [...SHIRTS[engine.type], rows]) await root.connection.execute(sql);
    expect(await root.shirtRepository.query().min('size')).to.equal('large');
    await root.close();
  });
});

describeEachEngine(
  'a list of an enum, a domain or an address',
  engine => {
    const db = useAdopted(
      engine,
      [
        "CREATE TYPE grade AS ENUM ('low', 'high')",
        'CREATE DOMAIN short AS varchar(3)',
        'CREATE TABLE lot (id serial PRIMARY KEY, grades grade[] NOT NULL, hosts inet[], codes short[])',
      ],
      "@Entity() export class Lot { @Id() id!: number; grades!: ('low' | 'high')[]; hosts?: string[]; codes?: string[] }",
    );

    it('is written in batches, searched, and never cut', async () => {
      const uow = db().unitOfWork();
      for (const grade of ['low', 'high'])
        uow.lotRepository.create({ grades: [grade], hosts: ['10.0.0.1'], codes: ['abc'] });
      await uow.saveChanges();
      const lots = db().lotRepository;
      const has = (value: string) =>
        lots.query().count(fromSource('(l, p) => l.grades.includes(p.value) || l.hosts.includes(p.value)'), { value });
      expect([await has('low'), await has('10.0.0.1'), await has('other')]).to.deep.equal([1, 2, 0]);
      await rejection(lots.insertMany([{ grades: [] }, { grades: [], codes: ['abcd'] }]), ValidationError);
    });
  },
  ['postgresql'],
);

describeEachEngine(
  'text in a narrow character set',
  engine => {
    const db = useAdopted(
      engine,
      [
        `CREATE TABLE guest (name VARCHAR(50) CHARACTER SET latin1 PRIMARY KEY, town VARCHAR(50) CHARACTER SET utf8mb3,
           a VARCHAR(9) COLLATE utf8mb4_general_ci, b VARCHAR(9) COLLATE utf8mb4_unicode_ci)`,
        "INSERT INTO guest VALUES ('Kim', 'Łódź', 'x', 'x'), ('?ucja', NULL, 'x', 'y'), ('Zoë', '?', NULL, NULL)",
      ],
      '@Entity() export class Guest { @Id() name!: string; town!: string | null; a!: string | null; b!: string | null }',
    );
    const guests = () => db().guestRepository.query();

    it('equals no text that it cannot hold, and keeps its collation for the rest', async () => {
      expect(await guests().count({ name: 'Łucja' })).to.equal(0);
      expect(await guests().count({ town: '😀' })).to.equal(0);
      expect(await guests().count(fromSource("g => g.name !== 'Łucja' && (g.town ?? '😀') === '😀'"))).to.equal(1);
      const many = Array.from({ length: 3000 }, (_, number) => `${number % 2 ? 'Ł' : 'L'}${number}`);
      for (const more of [[], many, [...many, ...many]]) {
        expect(
          await guests()
            .whereIn('name', ['kim', 'Łucja', 'zoë', ...more])
            .count(),
        ).to.equal(2);
        expect(
          await guests()
            .whereNotIn('name', ['kim', 'Łucja', ...more])
            .count(),
        ).to.equal(2);
      }
      expect(await guests().count(fromSource("g => g.name.includes('Ł') || g.town.startsWith('😀')"))).to.equal(0);
    });

    it('finds, changes and deletes no row by such a key, and refuses to store one', async () => {
      const repository = db().guestRepository;
      expect(await repository.findById('Łucja')).to.equal(null);
      expect(await repository.deleteMany(['Łucja', 'Ł1', 'Ł2', 'Ł3', 'Ł4'])).to.equal(0);
      expect(await guests().where({ name: 'Łucja' }).executeUpdate({ town: 'x' })).to.equal(0);
      await rejection(repository.insert({ name: 'Łukasz' }), ValidationError);
      await rejection(repository.update('Kim', { town: '😀' }), ValidationError);
      expect(await guests().count()).to.equal(3);
    });

    it('is compared with a column of another collation', async () => {
      expect(await guests().count(fromSource('g => g.a === g.b || g.name === g.a'))).to.equal(2);
    });
  },
  ['mysql'],
);

describeEachEngine('an unsigned integer', engine => {
  it('holds twice the range, and no negative number', async () => {
    const { AppDb } = await generatedRoot(`@Entity() export class Tally {
      @Id() @Column({ unsigned: true }) id!: number; @Column({ unsigned: true }) vast = 0n }`);
    const db: Untyped = new AppDb((await engine.createDatabase()).config(), SILENT);
    await db.setup();
    const tallies = db.tallyRepository;
    await tallies.insertMany([{ id: 2 ** 32 - 1, vast: 2n ** 63n - 1n }, { id: 1 }]);
    expect(await tallies.findById(2 ** 32 - 1)).to.include({ vast: 2n ** 63n - 1n });
    expect(await tallies.query().count(fromSource('(t, p) => t.id > -1 && t.vast > p.least'), { least: -1n })).to.equal(
      2,
    );
    await rejection(tallies.insert({ id: -1 }), ValidationError, /unsigned 32-bit/);
    const one = tallies.query().where({ id: (await tallies.insert({ id: 77 })).id });
    for (const change of ['vast: t.vast - 1n', 'id: t.id - 78', 'id: t.id + 4294967295'])
      await rejection(one.executeUpdate(fromSource(`t => ({ ${change} })`)), ValidationError, /range|large/);
    await one.executeUpdate(fromSource('t => ({ vast: t.vast + 1n })'));
    expect((await one.single()).vast).to.equal(1n);
    await one.executeDelete();
    const widest = tallies.update(1, { vast: 2n ** 64n - 1n });
    if (engine.type === 'mysql') expect(await widest).to.include({ vast: 2n ** 64n - 1n });
    else await rejection(widest, engine.type === 'sqlite' ? UnsupportedError : ValidationError);
    await db.close();
  });
});

const CASELESS = {
  postgresql: [['citext', 'citext']],
  mysql: [['VARCHAR(9) COLLATE utf8mb4_general_ci', 'VARCHAR(9) COLLATE utf8mb4_general_ci']],
  sqlite: [
    ['TEXT COLLATE NOCASE', 'TEXT COLLATE NOCASE'],
    ['TEXT COLLATE NOCASE', 'TEXT'],
  ],
};

describeEachEngine('a key that matches without regard to case', engine => {
  for (const [parent, child] of CASELESS[engine.type]) {
    describe(`from ${child} to ${parent}`, () => {
      const db = useAdopted(
        engine,
        [
          ...(engine.type === 'postgresql' ? ['CREATE EXTENSION citext'] : []),
          `CREATE TABLE country (code ${parent} NOT NULL PRIMARY KEY)`,
          `CREATE TABLE city (id integer PRIMARY KEY, name varchar(9), code ${child} NOT NULL, FOREIGN KEY (code) REFERENCES country (code))`,
          `CREATE TABLE border (city_id integer, country_code ${child}, PRIMARY KEY (city_id, country_code))`,
          "INSERT INTO country VALUES ('DE')",
          "INSERT INTO city VALUES (1, '', 'de'), (2, '', 'DE')",
          "INSERT INTO border VALUES (1, 'dE')",
        ],
        `@Entity() export class Country { @Id() code!: string; @OneToMany({ mappedBy: 'country' }) cities?: City[];
           @ManyToMany({ mappedBy: 'borders' }) neighbours?: City[] }
         @Entity() export class City { @Id() id!: number; name!: string | null; code!: string;
           @ManyToOne({ foreignKey: 'code' }) country?: Country;
           @ManyToMany({ joinTable: { name: 'border' } }) borders?: Country[] }`,
      );

      it('relates the same rows in includes, counts, loads and lambdas', async () => {
        const [countries, cities] = [db().countryRepository.query(), db().cityRepository.query().orderBy('id')];
        const country = await countries.include('cities').include('neighbours').withCount('cities').single();
        expect([country.citiesCount, country.cities.length, country.neighbours.length]).to.deep.equal([2, 2, 1]);
        const [included, loaded] = [await cities.include('country').include('borders').toList(), await cities.toList()];
        await db().load(loaded, 'country', 'borders');
        for (const list of [included, loaded])
          expect(list.map(city => [city.country.code, city.borders.length])).to.deep.equal([
            ['DE', 1],
            ['DE', 0],
          ]);
        const bare = await countries.single();
        await db().load(bare, 'cities');
        expect(bare.cities).to.have.length(2);
        expect(await cities.count(fromSource("c => c.country.code === 'DE'"))).to.equal(2);
        expect(await countries.selectMany(fromSource('c => c.cities')).count()).to.equal(2);
      });

      it('saves a child, and leaves its key as it is spelled', async () => {
        const city = await db().cityRepository.query().include('country').first({ id: 1 });
        await db().cityRepository.save(Object.assign(city, { name: 'saved' }));
        await db().unitOfWork(async uow => {
          const country = await uow.countryRepository.query().include('cities').single();
          for (const own of await uow.cityRepository.query().include('country').toList()) {
            expect(own.country).to.equal(country);
            own.name += '!';
          }
          await uow.saveChanges();
          expect(country.cities).to.have.length(2);
        });
        expect(await db().connection.rawQuery('SELECT name, code FROM city ORDER BY id')).to.deep.equal([
          ['saved!', 'de'],
          ['!', 'DE'],
        ]);
      });
    });
  }
});
