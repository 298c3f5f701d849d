// Installs the packages of a folder that has its own package.json, unless they are all there.
import { spawnSync } from 'node:child_process';

const npm = (command, stdio) => spawnSync(`npm ${command}`, { cwd: process.argv[2], stdio, shell: true }).status ?? 1;

if (npm('ls --include=dev', 'ignore') !== 0) process.exitCode = npm('ci --include=dev --no-audit --no-fund', 'inherit');
