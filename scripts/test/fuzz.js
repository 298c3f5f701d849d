// `npm run test:fuzz`: the generated specs at length. TENON_FUZZ_COUNT and TENON_FUZZ_SEED repeat a run.
import { randomInt } from 'node:crypto';

process.env.TENON_FUZZ_COUNT ||= '20000';
process.env.TENON_FUZZ_SEED ||= String(randomInt(2 ** 31));
console.log(`TENON_FUZZ_SEED=${process.env.TENON_FUZZ_SEED} TENON_FUZZ_COUNT=${process.env.TENON_FUZZ_COUNT}`);
process.argv.push('--timeout=0', 'spec/conformance/differential/generated.spec.ts', 'spec/unit/parser-fuzz.spec.ts');
await import('../../spec/support/mocha.js');
