// Imports more rows in one transaction than its heap could hold, and prints what became of the first after a rollback.
import { DbConfig } from 'tenon-orm';
import { Gauge, MatrixDb } from '../fixtures/matrix/model.js';
import { times } from './write-data.js';

await using db = new MatrixDb(DbConfig.url(process.argv[2]!), { logger: { info() {}, warn: console.warn } });
await db.setup();
const heap = () => (globalThis.gc!(), process.memoryUsage().heapUsed);
const fields = { level: 1, unit: 'bar' };
const ways: Record<string, () => Promise<Gauge[]>> = {
  plain: () => db.gaugeRepository.insertMany(times(1000, () => fields)),
  entities: () => db.gaugeRepository.insertMany(times(1000, () => Object.assign(new Gauge(), fields))),
  units: () => db.unitOfWork(uow => times(1000, () => uow.gaugeRepository.create(fields))),
};
const report: Record<string, unknown> = {};
for (const [name, write] of Object.entries(ways)) {
  let [first, grown] = [new Gauge(), NaN];
  const undone = db.transaction(async () => {
    first = (await write())[0]!;
    const before = heap();
    for (let batch = 0; batch < 200; batch++) await write();
    grown = heap() - before;
    throw new RangeError('Undo');
  });
  await undone.catch(error => error instanceof RangeError || Promise.reject(error));
  report[name] = { megabytes: grown / 2 ** 20, hasId: first.id !== undefined };
}
console.log(JSON.stringify(report));
