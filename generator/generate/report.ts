import type { Terminal } from '../command/command-context.js';
import { count } from '../command/wording.js';
import { formatDiagnostic } from '../diagnostic.js';
import type { GenerateResult } from './generate.js';
import type { Mode } from './snapshots.js';

export function report(result: GenerateResult, mode: Mode, terminal: Terminal): void {
  const { ok, diagnostics, roots, written, removed, isGenerated, fixedCalls } = result;
  for (const diagnostic of diagnostics) terminal.error(formatDiagnostic(diagnostic, terminal.directory));
  const errors = count(diagnostics.filter(({ severity }) => severity === 'error').length, 'error');
  if (!ok && !isGenerated) return terminal.error(`Found ${errors}.${mode === 'check' ? '' : ' Nothing was written.'}`);
  const models = roots.map(
    ({ declaration, version, entities }) =>
      `${declaration.name} (version ${version}, ${count(entities.length, 'entity', 'entities')})`,
  );
  const changes = [
    ...(written.length > 0 ? [`wrote ${count(written.length, 'file')}`] : []),
    ...(removed.length > 0 ? [`removed ${count(removed.length, 'file')}`] : []),
  ];
  terminal.out(`${models.join(', ')}: ${changes.join(', ') || 'up to date'}.`);
  if (fixedCalls > 0) terminal.out(`Fixed ${count(fixedCalls, 'call')}.`);
  if (!ok) terminal.error(`Found ${errors} in query lambdas.`);
}
