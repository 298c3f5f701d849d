import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';

const page = readFileSync(new URL('../../docs/reference/faults.md', import.meta.url), 'utf8');
const rows = page
  .slice(page.indexOf('## Promises and their tests'))
  .split('\n')
  .filter(line => line.startsWith('|') && !/^\| (Promise |---)/.test(line))
  .map(line => line.split('|').map(cell => cell.trim()))
  .map(([, , spec = '', title = '']) => ({ spec: spec.replaceAll('`', ''), title }));

function titlesIn(spec: string): string[] {
  const file = new URL(`../${spec}.spec.ts`, import.meta.url);
  const source = existsSync(file) ? readFileSync(file, 'utf8') : '';
  // Where a title is a template, the page gives what stands before its first variable.
  return Array.from(
    source.matchAll(/^\s*it\w*\(\s*(?:engine,\s*)?(['"`])(.*?)(?:\1,|,? ?\$\{)/gm),
    ([, , title]) => title!,
  );
}

describe('the page on faults', () => {
  it('names only tests that exist', () => {
    expect(rows.length).to.be.above(40);
    expect(rows.filter(({ spec, title }) => !titlesIn(spec).includes(title))).to.deep.equal([]);
  });
});
