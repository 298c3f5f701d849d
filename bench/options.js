import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { PEERS } from './contenders/index.js';
import { SECTIONS } from './sections/index.js';
import { WORKLOADS } from './workloads.js';

const ENGINES = ['sqlite', 'postgresql', 'mysql'];
const CONTENDERS = ['baseline', 'tenon', ...Object.keys(PEERS)];

const someOf = names => text => {
  const given = text.split(',');
  if (given.some(name => !names.includes(name))) throw new InvalidArgumentError(`Choose from ${names.join(', ')}.`);
  return names.filter(name => given.includes(name));
};

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

const path = text => resolve(process.env.INIT_CWD ?? '', text);

export function readOptions() {
  const [sections, workloads] = [Object.keys(SECTIONS), Object.keys(WORKLOADS)];
  const command = new Command('npm run bench --')
    .option('-s, --sections <list>', sections.join(), someOf(sections))
    .option('-e, --engines <list>', ENGINES.join(), someOf(ENGINES))
    .option('-w, --workloads <list>', workloads.join(), someOf(workloads))
    .option('-c, --contenders <list>', CONTENDERS.join(), someOf(CONTENDERS))
    .option('--runs <n>', 'runs to pool, each with new processes', count, 3)
    .option('--rounds <n>', 'samples of each contender in a run', count, 12)
    .option('--sample-ms <ms>', 'the length of a sample', count, 50)
    .option('--warm-up-ms <ms>', 'the time that a workload runs before its first sample', count, 1000)
    .option('--check', 'check the results, and time nothing')
    .option('--profile <folder>', "write a CPU profile of Tenon's and the baseline's samples", path)
    .option('--build <folder>', "keep Tenon's build there, which makes the next start quick", path)
    .option('--against <folder>', 'add the build in this folder, as it is, as the contender "before"', path)
    .option('--json <file>', 'where to write the result', path)
    .option('--render <file>', 'measure nothing, and put this result into docs/reference/performance.md', path)
    .parse();
  const given = command.opts();
  if (given.check && given.sections) command.error('error: --check takes no --sections.');
  const isNarrowed = given.check || given.engines || given.workloads || given.contenders;
  const contenders = given.contenders ?? (given.check ? ['tenon'] : CONTENDERS);
  return {
    engines: ENGINES,
    workloads,
    sections: isNarrowed ? ['workloads'] : sections,
    ...given,
    contenders: [...new Set(['baseline', ...contenders])],
  };
}

export const needsPeers = ({ sections, contenders }) =>
  sections.includes('imports') || (sections.includes('workloads') && contenders.some(name => name in PEERS));
