// `npm run test:extensions`. It starts a server of its own from the distribution's PostgreSQL, which PostGIS is built for.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { DbConfig, QueryError, ValidationError } from '../../../lib/index.js';
import * as pg from '../../../lib/postgres-extensions/index.js';
import { SpatialDb } from '../../fixtures/extensions/spatial/model.js';
import { rejection } from '../../support/assertions.js';
import { openWithExtensions } from '../../support/extensions.js';
import { startPostgres } from '../../support/postgres-server.js';

const VERSIONS = '/usr/lib/postgresql';
const MISSING = 'PostGIS was not found, so NOTHING WAS TESTED ON IT. Install it: apt-get install postgresql-postgis';

const installed = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
  .map(version => join(VERSIONS, version))
  .find(folder => ['bin/initdb', 'lib/postgis-3.so'].every(file => existsSync(join(folder, file))));
if (!installed && process.env.CI) throw new Error(MISSING);
if (!installed) after(() => console.error(`\n${'!'.repeat(80)}\n${MISSING}\n${'!'.repeat(80)}\n`));

const point = (...coordinates: number[]): pg.Point => ({ type: 'Point', coordinates });
const square = (from: number, to: number) => [
  [from, from],
  [to, from],
  [to, to],
  [from, to],
  [from, from],
];
const PLOT: pg.Polygon = { type: 'Polygon', coordinates: [square(0, 10), square(4, 6)], srid: 3857 };
// A degree of the equator.
const DEGREE = 111_319.49;

(installed ? describe : describe.skip)('PostGIS', () => {
  let db: SpatialDb;
  const places = () => db.placeRepository.query();

  before(async () => {
    const { url } = await startPostgres(undefined, join(installed!, 'bin'));
    const opened = await openWithExtensions(SpatialDb, DbConfig.url(url, { maxConnections: 1 }), 'postgis');
    db = opened.db;
    expect(opened.warnings).to.deep.equal([]);
    await db.placeRepository.insertMany([
      { name: 'origin', location: point(0, 0), plot: PLOT },
      { name: 'far', location: point(10 + 1 / 3, 1e-9) },
      { name: 'near', location: point(1, 0) },
    ]);
  });
  after(() => db?.close());

  it("makes columns of the codecs' types, and keeps every digit", async () => {
    const types =
      "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'places'::regclass AND attnum > 2";
    expect((await db.connection.rawQuery(types)).flat()).to.have.members([
      'geography(Point,4326)',
      'geometry(Polygon,3857)',
      'geometry',
    ]);
    expect((await db.placeRepository.findById(1))!.plot).to.deep.equal(PLOT);
    expect((await db.placeRepository.findById(2))!.location).to.deep.equal(point(10 + 1 / 3, 1e-9));
  });

  it('finds shapes by a list', async () => {
    const found = places().whereIn('location', [point(0, 0), point(1, 0), point(2, 0)]);
    expect(await found.orderBy('id').select('name').toList()).to.deep.equal(['origin', 'near']);
  });

  it('stores every kind of shape as PostGIS itself reads GeoJSON', async () => {
    const line = [
      [0, 0],
      [1, 2],
    ];
    const shapes: pg.Geometry[] = [
      point(1, 2, 3),
      point(),
      { ...point(1, 2), srid: 0 },
      { type: 'LineString', coordinates: line },
      { type: 'Polygon', coordinates: [] },
      { type: 'MultiPoint', coordinates: line },
      { type: 'MultiLineString', coordinates: [line, square(1, 2)] },
      { type: 'MultiPolygon', coordinates: [[square(0, 1)], PLOT.coordinates] },
      { type: 'GeometryCollection', geometries: [point(1, 2), { type: 'GeometryCollection', geometries: [] }] },
    ];
    for (const sketch of shapes) {
      await db.placeRepository.update(3, { sketch });
      expect((await db.placeRepository.findById(3))!.sketch).to.deep.equal(sketch);
      const same = 'SELECT ST_AsText(sketch) = ST_AsText(ST_GeomFromGeoJSON(@json::text)) FROM places WHERE id = 3';
      expect(await db.scalar(same, { json: JSON.stringify(sketch) }), sketch.type).to.equal(true);
    }
    const bigEndian = await db.scalar<string>("SELECT ST_AsHEXEWKB('SRID=4326;POINT(1 2)'::geometry, 'XDR')");
    expect(pg.geometry().decode(bigEndian!)).to.deep.equal(point(1, 2));
  });

  it('refuses a shape that does not fit, and one that it cannot read whole', async () => {
    const refuses = (patch: object, message: string) =>
      rejection(db.placeRepository.update(3, patch), ValidationError, message);
    await refuses({ location: PLOT }, 'cannot hold a Polygon');
    await refuses({ plot: { ...PLOT, srid: undefined } }, 'must have srid: 3857');
    await refuses({ location: { type: 'Point', coordinates: ['1', 2] } }, 'two or three finite numbers');
    await refuses({ sketch: 'POINT(1 2)' }, 'must be a GeoJSON geometry');
    await db.execute("UPDATE places SET sketch = 'POINT M (1 2 3)' WHERE id = 3");
    await rejection(db.placeRepository.findById(3), ValidationError, 'has M values');
    await db.execute('UPDATE places SET sketch = NULL');
  });

  it('measures and relates on the plane', async () => {
    const [inside, outside] = [point(1, 1), point(13, 14)].map(shape => ({ ...shape, srid: 3857 })) as [
      pg.Point,
      pg.Point,
    ];
    const read = await places()
      .select(
        (p, { pg, inside, outside }) => ({
          numbers: [
            pg.stArea(p.plot!),
            pg.stDistance(p.plot, outside),
            pg.stNearness(p.plot, outside),
            pg.stX(outside),
            pg.stY(outside),
          ],
          length: pg.stLength({
            type: 'LineString',
            coordinates: [
              [0, 0],
              [3, 4],
            ],
          }),
          true: [
            pg.stContains(p.plot, inside),
            pg.stWithin(inside, p.plot),
            pg.stDWithin(p.plot, outside, 5),
            pg.stIntersects(pg.stBuffer(outside, 6), p.plot),
          ],
          false: [pg.stContains(inside, p.plot), pg.stDWithin(p.plot, outside, 4.9), pg.stIntersects(p.plot, outside)],
          centre: pg.stCentroid(p.plot!),
          text: pg.stAsText(pg.stTransform(pg.toGeometry(p.location), 3857)),
        }),
        { pg, inside, outside },
      )
      .first();
    expect(read).to.deep.equal({
      numbers: [96, 5, 5, 13, 14],
      length: 5,
      true: [true, true, true, true],
      false: [false, false, false],
      centre: { ...point(5, 5), srid: 3857 },
      text: 'POINT(0 0)',
    });
  });

  it('measures and relates on the globe, in metres', async () => {
    const zone: pg.Polygon = { type: 'Polygon', coordinates: [square(-0.5, 0.5)] };
    const read = await places()
      .select(
        (p, { pg, zone, east }) => ({
          distance: pg.geoDistance(p.location, east),
          length: pg.geoLength({
            type: 'LineString',
            coordinates: [
              [0, 0],
              [1, 0],
            ],
          }),
          area: pg.geoArea(pg.toGeography(zone)),
          tests: [pg.geoCovers(zone, p.location), pg.geoIntersects(zone, p.location), pg.geoIntersects(zone, east)],
        }),
        { pg, zone, east: point(1, 0) },
      )
      .first();
    for (const metres of [read.distance, read.length]) expect(metres).to.be.closeTo(DEGREE, 0.01);
    expect(read.area / DEGREE ** 2).to.be.closeTo(1, 0.01);
    expect(read.tests).to.deep.equal([true, true, false]);
    await rejection(
      places().count((p, f) => f.stDWithin(p.location, p.location, 1), pg),
      QueryError,
      'Argument 1 of stDWithin()',
    );
  });

  it('finds what is near through a GiST index', async () => {
    await db.execute('CREATE INDEX places_near ON places USING gist (location)');
    await db.execute('SET enable_seqscan = off');
    const parameters = { pg, here: point(0.9, 0) };
    const around = places().where((p, { pg, here }) => pg.geoDWithin(p.location, here, 20_000), parameters);
    expect(await around.select('name').toList()).to.deep.equal(['near']);
    expect(await around.explain()).to.include('places_near');
    const nearest = places().orderBy((p, { pg, here }) => pg.geoNearness(p.location, here), parameters);
    expect(await nearest.select('name').toList()).to.deep.equal(['near', 'origin', 'far']);
  });
});
