#!/usr/bin/env node
import { EXIT } from '../command/command-context.js';
import { runProgram } from './program.js';
import { processTerminal } from './terminal.js';

const terminal = processTerminal();

// Node ends a process that has nothing left to wait for, which must not pass for success.
process.once('beforeExit', () => {
  terminal.error('error: The command stopped early, since code of the project awaits a promise that never settles.');
  process.exitCode = EXIT.failed;
});

void runProgram(process.argv.slice(2), terminal).then(async code => {
  await terminal.flush();
  // The project's code may have left a timer or a socket open.
  process.exit(code);
});
