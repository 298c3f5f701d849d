// `npm run bench`: installs what the root lacks, and lets the rest import the specs' servers, which are TypeScript.
await import('../scripts/install/missing.js');
if (!process.exitCode) {
  (await import('tsx/esm/api')).register();
  await import('./main.js');
}
