// `npm run test:chinook`. It is apart from spec/ because the database's scripts are not in this repository.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { describeEachEngine } from '../../support/engines.js';
import { createChinook } from './database.js';

const EXAMPLE = fileURLToPath(new URL('../../../examples/chinook/dist/main.js', import.meta.url));

// As each engine's own client gives them.
const ANSWERS = [
  'Rows: Album 347, Artist 275, Customer 59, Employee 8, Genre 25, Invoice 412, InvoiceLine 2240, MediaType 5, ' +
    'Playlist 18, PlaylistTrack 8715, Track 3503',
  'Artists with most tracks, ties by id: Iron Maiden 213, U2 135, Led Zeppelin 114, Metallica 112, Deep Purple 92',
  'Countries by revenue: USA 523.06, Canada 303.96, France 195.10',
  'Sum of all invoices: 2328.60',
  'Tracks with no composer: 977',
  'Tracks in playlist 1: 3290',
  'Reports of employee 2: employees 3, 4, 5',
  'Track names holding `love`, case-sensitive: 3 (114 ignoring case)',
];

describeEachEngine('the Chinook example', engine => {
  it('validates the schema and prints the known answers', async () => {
    const database = await createChinook(engine);
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [EXAMPLE, database.url]);
    expect(stdout.trimEnd().split('\n')).to.deep.equal(ANSWERS);
    expect(stderr).to.equal('');
  });
});
