// `st…` functions take a geometry and `geo…` ones a geography, so the unit of a result never hangs on an overload.
import { defineSqlFunction, type SqlFunction } from '../../index.js';
import { geography, geometry } from './codecs.js';
import type { Geometry, Point } from './geojson.js';

type Given = Geometry | null | undefined;

const [PLANE, GLOBE] = [geometry(), geography()];
type Space = typeof PLANE | typeof GLOBE;

function measure(name: string, sqlName: string, space: Space): SqlFunction<[shape: Geometry], number> {
  return defineSqlFunction(name, { args: [space], returns: 'double', postgresql: `${sqlName}({0}::${space.sqlType})` });
}

function pairOf({ sqlType }: Space, between = ','): string {
  return `{0}::${sqlType}${between} {1}::${sqlType}`;
}

function distance(name: string, space: Space): SqlFunction<[a: Given, b: Given], number | null> {
  return defineSqlFunction(name, {
    args: [space, space],
    returns: 'double',
    postgresql: `ST_Distance(${pairOf(space)})`,
  });
}

function nearness(name: string, space: Space): SqlFunction<[a: Given, b: Given], number> {
  return defineSqlFunction(name, {
    args: [space, space],
    returns: 'double',
    nullable: false,
    postgresql: pairOf(space, ' <->'),
  });
}

function test(name: string, sqlName: string, space: Space): SqlFunction<[a: Given, b: Given], boolean> {
  return defineSqlFunction(name, {
    args: [space, space],
    returns: 'boolean',
    postgresql: `${sqlName}(${pairOf(space)})`,
  });
}

function within(name: string, space: Space): SqlFunction<[a: Given, b: Given, distance: number], boolean> {
  const postgresql = `ST_DWithin(${pairOf(space)}, {2})`;
  return defineSqlFunction(name, { args: [space, space, 'double'], returns: 'boolean', postgresql });
}

/**
 * The least distance, or null with an empty shape.
 *
 * @example
 * plots.select((p, { stDistance, here }) => stDistance(p.outline, here), { stDistance, here });
 */
export const stDistance = distance('stDistance', PLANE);
/**
 * `a <-> b`: the distance in the form that a GiST index can sort by.
 *
 * @example
 * plots.orderBy((p, { stNearness, here }) => stNearness(p.outline, here), { stNearness, here }).take(5);
 */
export const stNearness = nearness('stNearness', PLANE);
/**
 * Whether they are no further apart than this. A GiST index can serve it.
 *
 * @example
 * plots.where((p, { stDWithin, here }) => stDWithin(p.outline, here, 10), { stDWithin, here });
 */
export const stDWithin = within('stDWithin', PLANE);
/**
 * Whether they share a point.
 *
 * @example
 * plots.where((p, { stIntersects, area }) => stIntersects(p.outline, area), { stIntersects, area });
 */
export const stIntersects = test('stIntersects', 'ST_Intersects', PLANE);
/**
 * Whether `b` lies inside `a`.
 *
 * @example
 * plots.where((p, { stContains, here }) => stContains(p.outline, here), { stContains, here });
 */
export const stContains = test('stContains', 'ST_Contains', PLANE);
/**
 * Whether `a` lies inside `b`.
 *
 * @example
 * plots.where((p, { stWithin, area }) => stWithin(p.outline, area), { stWithin, area });
 */
export const stWithin = test('stWithin', 'ST_Within', PLANE);
/**
 * The area of a polygon.
 *
 * @example
 * await plots.sum((p, { stArea }) => stArea(p.outline), { stArea });
 */
export const stArea = measure('stArea', 'ST_Area', PLANE);
/**
 * The length of a line.
 *
 * @example
 * await plots.max((p, { stLength }) => stLength(p.track), { stLength });
 */
export const stLength = measure('stLength', 'ST_Length', PLANE);
/**
 * The first coordinate of a point.
 *
 * @example
 * plots.select((p, { stX }) => stX(p.gate), { stX });
 */
export const stX = measure('stX', 'ST_X', PLANE);
/**
 * The second coordinate of a point.
 *
 * @example
 * plots.select((p, { stY }) => stY(p.gate), { stY });
 */
export const stY = measure('stY', 'ST_Y', PLANE);

/**
 * The centre of mass.
 *
 * @example
 * plots.select((p, { stCentroid }) => stCentroid(p.outline), { stCentroid });
 */
export const stCentroid = defineSqlFunction<[shape: Geometry], Point>('stCentroid', {
  args: [PLANE],
  returns: geometry('Point'),
  postgresql: 'ST_Centroid({0}::geometry)',
});

/**
 * All that is no further from the shape than this.
 *
 * @example
 * plots.select((p, { stBuffer }) => stBuffer(p.outline, 5), { stBuffer });
 */
export const stBuffer = defineSqlFunction<[shape: Geometry, distance: number], Geometry>('stBuffer', {
  args: [PLANE, 'double'],
  returns: PLANE,
  postgresql: 'ST_Buffer({0}::geometry, {1})',
});

/**
 * The shape in another coordinate system.
 *
 * @example
 * plots.select((p, { stTransform }) => stTransform(p.outline, 3857), { stTransform });
 */
export const stTransform = defineSqlFunction<[shape: Geometry, srid: number], Geometry>('stTransform', {
  args: [PLANE, 'integer'],
  returns: PLANE,
  postgresql: 'ST_Transform({0}::geometry, {1}::integer)',
});

/**
 * The shape as well-known text.
 *
 * @example
 * plots.select((p, { stAsText }) => stAsText(p.gate), { stAsText }); // 'POINT(1 2)'
 */
export const stAsText = defineSqlFunction<[shape: Geometry], string>('stAsText', {
  args: [PLANE],
  returns: 'text',
  postgresql: 'ST_AsText({0}::geometry)',
});

/**
 * A geometry of longitudes and latitudes, for the `geo…` functions.
 *
 * @example
 * plots.select((p, { geoArea, toGeography }) => geoArea(toGeography(p.outline)), { geoArea, toGeography });
 */
export const toGeography = defineSqlFunction<[shape: Geometry], Geometry>('toGeography', {
  args: [PLANE],
  returns: GLOBE,
  nullable: false,
  postgresql: '{0}::geometry::geography',
});

/**
 * A geography, for the `st…` functions.
 *
 * @example
 * shops.select((s, { stX, toGeometry }) => stX(toGeometry(s.location)), { stX, toGeometry });
 */
export const toGeometry = defineSqlFunction<[shape: Geometry], Geometry>('toGeometry', {
  args: [GLOBE],
  returns: PLANE,
  nullable: false,
  postgresql: '{0}::geography::geometry',
});

/**
 * The least distance in metres, or null with an empty shape.
 *
 * @example
 * shops.select((s, { geoDistance, here }) => geoDistance(s.location, here), { geoDistance, here });
 */
export const geoDistance = distance('geoDistance', GLOBE);
/**
 * `a <-> b`: metres on a sphere, in the form that a GiST index can sort by.
 *
 * @example
 * shops.orderBy((s, { geoNearness, here }) => geoNearness(s.location, here), { geoNearness, here }).take(5);
 */
export const geoNearness = nearness('geoNearness', GLOBE);
/**
 * Whether they are no more metres apart than this. A GiST index can serve it.
 *
 * @example
 * shops.where((s, { geoDWithin, here }) => geoDWithin(s.location, here, 500), { geoDWithin, here });
 */
export const geoDWithin = within('geoDWithin', GLOBE);
/**
 * Whether they share a point.
 *
 * @example
 * shops.where((s, { geoIntersects, area }) => geoIntersects(s.deliversTo, area), { geoIntersects, area });
 */
export const geoIntersects = test('geoIntersects', 'ST_Intersects', GLOBE);
/**
 * Whether no point of `b` lies outside `a`.
 *
 * @example
 * shops.where((s, { geoCovers, here }) => geoCovers(s.deliversTo, here), { geoCovers, here });
 */
export const geoCovers = test('geoCovers', 'ST_Covers', GLOBE);
/**
 * The area in square metres.
 *
 * @example
 * shops.select((s, { geoArea }) => geoArea(s.deliversTo), { geoArea });
 */
export const geoArea = measure('geoArea', 'ST_Area', GLOBE);
/**
 * The length in metres.
 *
 * @example
 * shops.select((s, { geoLength }) => geoLength(s.round), { geoLength });
 */
export const geoLength = measure('geoLength', 'ST_Length', GLOBE);
