// Checks every query lambda of a project with the parser of the run time.
import type { ts } from 'ts-morph';
import { Diagnostics } from '../diagnostic.js';
import type { SourceProject } from '../read/project.js';
import { Symbols } from '../read/symbols.js';
import { fixCalls } from './fix.js';
import { examine } from './mistakes.js';
import { sourceProgram, typedProgram } from './programs.js';
import { callsBuilder, findSuspects, type SuspectCall } from './suspect-calls.js';

export interface LambdaOptions {
  /** The generated code by path, which need not be on disk. Asked for only when a lambda is refused, or calls a parameter. */
  readonly generated: () => ReadonlyMap<string, string>;
  /** Rewrite captured variables into parameters, where that is safe. */
  readonly fix: boolean;
}

export interface LambdaResult {
  readonly fixedCalls: number;
  /** The source files that were read. */
  readonly files: readonly string[];
}

export function checkLambdas(project: SourceProject, options: LambdaOptions, diagnostics: Diagnostics): LambdaResult {
  const sources = sourceProgram(project);
  const own = sources
    .getSourceFiles()
    .filter(file => file.text && !file.isDeclarationFile && !sources.isSourceFileFromExternalLibrary(file));
  const files = own.map(({ fileName }) => fileName);
  const suspects = findSuspects(own, new Symbols(sources, new Diagnostics())).filter(call => isWhole(call, sources));
  if (suspects.length === 0) return { fixedCalls: 0, files };

  const generated = options.generated();
  const symbols = new Symbols(typedProgram(project, sources, generated), diagnostics);
  const mistakes = suspects.filter(call => callsBuilder(call, symbols)).map(call => examine(call, symbols));
  const { fixedCalls, skipReasons } = fixCalls(options.fix ? mistakes : [], symbols.program, changed =>
    typedProgram(project, sources, new Map([...generated, ...changed])),
  );
  // The fixes have moved the remaining mistakes, so those are looked for again.
  if (fixedCalls > 0) return { fixedCalls: fixedCalls + checkLambdas(project, options, diagnostics).fixedCalls, files };
  for (const mistake of mistakes) mistake.describe(skipReasons.get(mistake)).forEach(error => diagnostics.add(error));
  return { fixedCalls, files };
}

/** A syntax error is the compiler's to report, and advice about half a lambda would mislead. */
function isWhole({ node, lambdas }: SuspectCall, program: ts.Program): boolean {
  return [node, ...lambdas.map(lambda => lambda.node)].every(part =>
    program.getSyntacticDiagnostics(part.getSourceFile()).every(({ start }) => start < part.pos || start > part.end),
  );
}
