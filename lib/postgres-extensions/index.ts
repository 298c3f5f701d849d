// `tenon-orm/postgres-extensions`. It is built on the public API alone, as a package of your own would be.
export * from './citext.js';
export type { ExtensionCodec } from './codec.js';
export * from './hstore.js';
export * from './ltree.js';
export * from './pg-trgm.js';
export * from './pgcrypto.js';
export * from './pgvector.js';
export type * from './postgis/geojson.js';
export * from './postgis/codecs.js';
export * from './postgis/spatial-functions.js';
export * from './uuid-ossp.js';
