import { spawnSync } from 'node:child_process';

/** All that a command prints. If it fails, that is the error's message. */
export function run(cwd: string, [command, ...args]: readonly string[], env = process.env) {
  const { status, stdout, stderr, error } = spawnSync(command!, args, { cwd, env, encoding: 'utf8', timeout: 900_000 });
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} failed: ${error ?? ''}\n${stdout}${stderr}`);
  return stdout + stderr;
}
