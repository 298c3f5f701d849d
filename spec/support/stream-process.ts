// Streams every owner with its items from the database at the given URL, and prints how much it saw.
import { DbConfig } from 'tenon-orm';
import { SamplesDb } from '../fixtures/samples/model.js';

const [url, how] = process.argv.slice(2);
const db = new SamplesDb(DbConfig.url(url!, { connectionTimeout: 600_000 }));
await db.init();
const query = how === 'streamAlone' ? db.ownerRepository.query() : db.ownerRepository.query().include('items');
const seen = { owners: 0, items: 0, characters: 0 };
for await (const { name, items = [] } of how === 'toList' ? await query.toList() : query.stream()) {
  seen.owners++;
  seen.items += items.length;
  seen.characters += items.reduce((sum, item) => sum + item.name.length, name.length);
}
await db.close();
console.log(JSON.stringify(seen));
