import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { describeEachEngine } from '../../support/engines.js';

describeEachEngine(
  'an import of 200,000 rows in one transaction',
  engine => {
    it('keeps only the entities that the caller does, and a rollback still takes their ids', async () => {
      const support = (name: string) => new URL(`../../support/${name}`, import.meta.url);
      const args = [
        '--expose-gc',
        '--import',
        support('register.js').href,
        fileURLToPath(support('import-process.ts')),
      ];
      const { stdout } = await promisify(execFile)(process.execPath, [...args, (await engine.createDatabase()).url]);
      const report = Object.entries<{ megabytes: number; hasId: boolean }>(JSON.parse(stdout));
      expect(report).to.have.length(3);
      for (const [way, { megabytes, hasId }] of report)
        expect([megabytes < 30, hasId], `${way}: ${megabytes} MB`).to.deep.equal([true, false]);
    }).timeout(180_000);
  },
  // Only a synchronous driver never lets the event loop turn.
  ['sqlite'],
);
