// `npm run test:extensions`. It is apart from spec/ because PGlite takes seconds to start.
import { expect } from 'chai';
import { DbConfig, ValidationError } from '../../../lib/index.js';
import * as pg from '../../../lib/postgres-extensions/index.js';
import { VectorDb } from '../../fixtures/extensions/vectors/model.js';
import { rejection } from '../../support/assertions.js';
import { openWithExtensions } from '../../support/extensions.js';
import { startPglite } from './pglite-server.js';

describe('pgvector', () => {
  let server: Awaited<ReturnType<typeof startPglite>>;
  let db: VectorDb;
  const passages = () => db.passageRepository.query();

  before(async () => {
    server = await startPglite();
    const opened = await openWithExtensions(VectorDb, DbConfig.url(server.url, { maxConnections: 1 }), 'vector');
    db = opened.db;
    expect(opened.warnings).to.deep.equal([]);
    await db.passageRepository.insertMany([
      { embedding: [3, 4, 0], draft: [0.1, -1e-7, 1e-60, 3e38] },
      { embedding: [0, 0, 2] },
      { embedding: [1, 0, 0] },
    ]);
  });
  after(async () => {
    await db?.close();
    await server?.stop();
  });

  it('makes a column of the size that the codec was given, and keeps single precision', async () => {
    const type = "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attname = 'embedding'";
    expect(await db.scalar(type)).to.equal('vector(3)');
    expect(await passages().first()).to.deep.include({ embedding: [3, 4, 0], draft: [0.1, -1e-7, 0, 3e38] });
    expect((await passages().single({ embedding: [0, 0, 2] })).id).to.equal(2);
  });

  it('refuses what is no such vector', async () => {
    await rejection(
      db.passageRepository.insert({ embedding: [1, 2] }),
      ValidationError,
      'must have 3 numbers, but got 2',
    );
    for (const embedding of [[1, 2, NaN], [1, 2, 1e39], [1, 2, '3'], '[1,2,3]', []])
      await rejection(
        db.passageRepository.insert({ embedding: embedding as never }),
        ValidationError,
        'finite numbers',
      );
    expect(() => pg.vector(1.5)).to.throw(ValidationError, 'whole number');
  });

  it('measures', async () => {
    const measures = passages().select(
      (p, { pg, to }) => [
        pg.l2Distance(p.embedding, to),
        pg.l1Distance(p.embedding, [0, 0, 1]),
        pg.cosineDistance(p.embedding, to),
        pg.innerProduct(p.embedding, to),
        pg.negativeInnerProduct(p.embedding, to),
        pg.vectorDims(p.embedding),
        pg.vectorNorm(p.embedding),
      ],
      { pg, to: [3, 0, 0] },
    );
    expect(await measures.first()).to.deep.equal([4, 8, 0.4, 9, -9, 3, 5]);
  });

  it('finds the nearest rows through an HNSW index', async () => {
    await db.execute('CREATE INDEX passages_near ON passages USING hnsw (embedding vector_l2_ops)');
    await db.execute('SET enable_seqscan = off');
    const nearest = passages()
      .orderBy((p, { pg, to }) => pg.l2Distance(p.embedding, to), { pg, to: [1, 0, 0.5] })
      .take(2);
    expect(await nearest.select('id').toList()).to.deep.equal([3, 2]);
    expect(await nearest.explain()).to.include('Index Scan using passages_near');
  });

  it('stores a vector that the database works out', async () => {
    await passages().executeUpdate((p, { l2Normalize }) => ({ embedding: l2Normalize(p.embedding) }), pg);
    expect((await passages().first()).embedding).to.deep.equal([0.6, 0.8, 0]);
  });
});
