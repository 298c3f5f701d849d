import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cleanUp } from '../spec/support/server-process.ts';
import { BlogDatabase } from './harness/blog-database.js';
import { Build, ROOT } from './harness/build.js';
import { startEngine } from './harness/engines.js';
import { describeMachine } from './harness/machine.js';
import { installPeers } from './harness/peers.js';
import { needsPeers, readOptions } from './options.js';
import { renderDocs } from './report/docs.js';
import { markdownTable } from './report/format.js';
import { SECTIONS } from './sections/index.js';

const progress = step => console.error(`[${Math.round(process.uptime())} s] ${step}`);

async function measure(options) {
  if (needsPeers(options)) installPeers(progress);
  progress('building Tenon');
  const build = await Build.create(options.build);
  const engines = new Map();
  const context = {
    options,
    progress,
    build,
    before: options.against && new Build(options.against),
    /** Starts an engine when a section first asks for it. */
    async engine(name) {
      if (!engines.has(name)) {
        const engine = await startEngine(name);
        engines.set(name, engine);
        engine.database = await BlogDatabase.create(engine, build);
      }
      return engines.get(name);
    },
  };
  try {
    const sections = {};
    const file = options.json ?? join(ROOT, `bench/.tmp/result-${Date.now()}.json`);
    for (const name of options.sections) {
      sections[name] = await SECTIONS[name].measure(context);
      if (options.check) continue;
      for (const table of SECTIONS[name].tables(sections[name])) console.log(`\n${markdownTable(table)}\n`);
      // After each section, so that a later failure loses nothing.
      save({ machine: describeMachine(options, [...engines.values()]), sections }, file);
    }
  } finally {
    for (const engine of engines.values()) await engine.stop();
    await cleanUp();
  }
}

function save(result, file) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(result, null, 2)}\n`);
  progress(`wrote ${file}`);
}

const options = readOptions();
if (options.render) await renderDocs(JSON.parse(readFileSync(options.render, 'utf8')), join(ROOT, 'docs', 'reference'));
else await measure(options);
