// Writes the corrections to the user's files.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ts } from 'ts-morph';
import type { CallMistakes } from './mistakes.js';
import { applyEdits, type Edit, shifted } from './text-edits.js';

const BOM = '\uFEFF';
const ENCODERS: readonly ((text: string) => Buffer)[] = [
  text => Buffer.from(text),
  text => Buffer.from(BOM + text),
  text => Buffer.from(BOM + text, 'utf16le'),
  text => Buffer.from(BOM + text, 'utf16le').swap16(),
];

export interface FixResult {
  readonly fixedCalls: number;
  /** Why a call that has a correction was left as it is. */
  readonly skipReasons: ReadonlyMap<CallMistakes, string>;
}

function editsOf(calls: readonly CallMistakes[], file: ts.SourceFile): Edit[] {
  return calls.flatMap(({ call, edits }) => (call.getSourceFile() === file ? (edits ?? []) : []));
}

/** Makes each correction that adds no compile error. `compile` gives the program with some files changed. */
export function fixCalls(
  mistakes: readonly CallMistakes[],
  program: ts.Program,
  compile: (changed: ReadonlyMap<string, string>) => ts.Program,
): FixResult {
  const fixable = mistakes.filter(({ edits }) => edits);
  const files = [...new Set(fixable.map(({ call }) => call.getSourceFile()))];
  const skipReasons = new Map<CallMistakes, string>();
  if (files.length === 0) return { fixedCalls: 0, skipReasons };

  const trial = compile(
    new Map(files.map(file => [resolve(file.fileName), applyEdits(file.text, editsOf(fixable, file))])),
  );
  for (const file of files) {
    const calls = fixable.filter(({ call }) => call.getSourceFile() === file);
    const bytes = readFileSync(file.fileName);
    // Only an encoding that gives back the very bytes can be trusted to lose none.
    const encode = ENCODERS.find(encoder => encoder(file.text).equals(bytes));
    if (!encode) {
      for (const call of calls)
        skipReasons.set(call, '--fix left this file, which is not valid UTF-8 or has just changed.');
      continue;
    }
    const edits = editsOf(calls, file);
    const [before, after] = [errorsOf(program, file.fileName), errorsOf(trial, file.fileName)];
    const known = new Set(before.map(({ code, start = 0 }) => `${code} ${shifted(start, edits)}`));
    const added = after.filter(({ code, start }) => !known.has(`${code} ${start}`));
    for (const mistake of calls) {
      const { expression, end } = mistake.call;
      const [from, to] = [shifted(expression.end, edits), shifted(end, edits)];
      const error = added.find(({ start = 0 }) => from <= start && start < to);
      if (!error) continue;
      const [problem] = ts.flattenDiagnosticMessageText(error.messageText, '\n').split('\n');
      skipReasons.set(mistake, `--fix left this call, since the types need a change too: ${problem}`);
    }
    const safe = editsOf(
      calls.filter(call => !skipReasons.has(call)),
      file,
    );
    if (safe.length > 0) writeFileSync(file.fileName, encode(applyEdits(file.text, safe)));
  }
  return { fixedCalls: fixable.length - skipReasons.size, skipReasons };
}

function errorsOf(program: ts.Program, fileName: string): ts.Diagnostic[] {
  const file = program.getSourceFile(fileName);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
}
