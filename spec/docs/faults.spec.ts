import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';

const page = readFileSync(new URL('../../docs/internals/specs.md', import.meta.url), 'utf8');
const fileOf = (spec: string) => new URL(`../${spec}.spec.ts`, import.meta.url);

/** The cells of each table row under a heading, without the first, which names the promise or the limit. */
function rowsUnder(heading: string): string[][] {
  const section = page.split(/^## /m).find(text => text.startsWith(heading)) ?? '';
  return section
    .split('\n')
    .filter(line => line.startsWith('|') && !/^\| (Promise |Limit |---)/.test(line))
    .map(line =>
      line
        .split('|')
        .slice(2, -1)
        .map(cell => cell.trim()),
    );
}

function titlesIn(spec: string): string[] {
  const file = fileOf(spec);
  const source = existsSync(file) ? readFileSync(file, 'utf8') : '';
  // Where a title is a template, the page gives what stands before its first variable.
  return Array.from(
    source.matchAll(/^\s*it\w*\(\s*(?:engine,\s*)?(['"`])(.*?)(?:\1,|,? ?\$\{)/gm),
    ([, , title]) => title!,
  );
}

describe('the page on specs', () => {
  it('names only tests that exist for the promises', () => {
    const rows = rowsUnder('Promises and their tests').map(([spec = '', title = '']) => ({
      spec: spec.replaceAll('`', ''),
      title,
    }));
    expect(rows.length).to.be.above(40);
    expect(rows.filter(({ spec, title }) => !titlesIn(spec).includes(title))).to.deep.equal([]);
  });

  it('names only specs that exist for the limits', () => {
    const specs = rowsUnder('Limits and their specs').flatMap(([cell = '']) => cell.replaceAll('`', '').split(', '));
    expect(specs.length).to.be.above(40);
    expect(specs.filter(spec => !existsSync(fileOf(spec)))).to.deep.equal([]);
  });
});
