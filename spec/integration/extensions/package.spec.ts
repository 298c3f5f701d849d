// `npm run test:extensions`. It is apart from spec/ because it compiles the package.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { model, REPO, Sandbox } from '../../generator/sandbox.js';

const MODEL = model(`import * as pg from 'tenon-orm/postgres-extensions';
import { vector } from 'tenon-orm/postgres-extensions';
const SIZE = 1536;
const embedding = vector(SIZE);
@Entity() export class Row {
  @Id() id!: number;
  @Column({ codec: vector(3) }) small!: number[];
  @Column({ codec: embedding }) large!: number[];
  @Column({ codec: vector() }) any!: number[];
  @Column({ codec: pg.geography('Point') }) point!: pg.Point;
  @Column({ codec: pg.geometry('PolygonZ', 3857) }) plot!: pg.Polygon;
  @Column({ codec: pg.geometry() }) shape!: pg.Geometry;
  @Column({ codec: pg.hstore }) pairs!: pg.Hstore;
  @Column({ codec: pg.ltree }) path!: string;
  @Column({ codec: pg.citext }) email!: string;
}
export const near = (db: AppDb) => db.rowRepository.query().orderBy(r => pg.l2Distance(r.small, [1, 2, 3]));`);

describe('tenon-orm/postgres-extensions, as it is installed', () => {
  let sandbox: Sandbox;
  const node = (...args: string[]) => execFileSync(process.execPath, args, { cwd: sandbox.folder, encoding: 'utf8' });

  before(function () {
    this.timeout(180_000);
    sandbox = new Sandbox({
      'tsconfig.json': JSON.stringify({ compilerOptions: { target: 'ES2022', module: 'NodeNext', types: ['node'] } }),
      'node_modules/tenon-orm/package.json': readFileSync(join(REPO, 'package.json')),
      'model.ts': MODEL,
    });
    node(join(REPO, 'scripts/build/build.js'), sandbox.path('node_modules/tenon-orm'));
  });
  after(() => sandbox?.remove());

  it("gives the generator each codec's type, and its functions to pass in", async () => {
    expect(await sandbox.run('generate', '--fix')).to.include({ code: 0, error: '' });
    expect(sandbox.read('model.ts')).to.include(
      '(r, { l2Distance }) => l2Distance(r.small, [1, 2, 3]), { l2Distance: pg.l2Distance }',
    );
    expect(sandbox.snapshot().tables[0]!.columns.flatMap(column => column.nativeType ?? [])).to.have.members([
      ...['vector(3)', 'vector(1536)', 'vector', 'geography(Point,4326)', 'geometry(PolygonZ,3857)', 'geometry'],
      ...['hstore', 'ltree', 'citext'],
    ]);
  });

  it('has the generator report a size that only the run time knows', () => {
    sandbox.write({ 'model.ts': sandbox.read('model.ts').replace('1536', 'Number(process.env.SIZE)') });
    expect(sandbox.generate().diagnostics.join()).to.include('The "sqlType" of this codec');
  });

  it('loads', () => {
    expect(node('-p', "require('tenon-orm/postgres-extensions').vector(3).sqlType").trim()).to.equal('vector(3)');
  });
});
