// Puts a result into docs/reference/performance.md. Only the text between each pair of markers changes.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { SECTIONS } from '../sections/index.js';
import { chart } from './chart.js';
import { markdownTable } from './format.js';

const CHART = 'performance.svg';

function machineTable({ hardware, system, engines, drivers, packages, sampling }) {
  const { runs, rounds, sampleMs, warmUpMs } = sampling;
  const rows = [
    ['Hardware', hardware],
    ['System', system],
    ['Engines', engines.join(', ')],
    ['Drivers', drivers.join(', ')],
    ['Packages', packages.join(', ')],
    [
      'Samples',
      `${runs} ${runs === 1 ? 'run' : 'runs'} of up to ${rounds} rounds; ${sampleMs} ms or one call each, after ${warmUpMs} ms of warm-up`,
    ],
  ];
  return markdownTable({ title: 'Measured on', head: ['Part', 'Used'], rows });
}

/** A block whose markers the page lacks goes at its end. */
function withBlock(page, name, content) {
  const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
  const block = `${open}\n\n${content}\n\n${close}`;
  const [start, end] = [page.indexOf(open), page.indexOf(close)];
  if (start === -1 && end === -1) return `${page}\n${block}\n`;
  if (start === -1 || end < start) throw new Error(`The page must have ${open} and then ${close}.`);
  return page.slice(0, start) + block + page.slice(end + close.length);
}

export async function renderDocs({ machine, sections }, folder) {
  const file = join(folder, 'performance.md');
  let page = existsSync(file) ? readFileSync(file, 'utf8') : '# Performance\n';
  if (sections.workloads) {
    writeFileSync(join(folder, CHART), chart(sections.workloads));
    page = withBlock(page, 'chart', `![Tenon and the quickest peer, against hand-written driver code](${CHART})`);
    // Another section alone may have started no engine, and would leave their versions out.
    page = withBlock(page, 'machine', machineTable(machine));
  }
  for (const [name, data] of Object.entries(sections)) {
    page = withBlock(page, name, SECTIONS[name].tables(data).map(markdownTable).join('\n\n'));
  }
  writeFileSync(file, await format(page, { ...(await resolveConfig(file)), filepath: file }));
  console.log(`Wrote ${file}`);
}
