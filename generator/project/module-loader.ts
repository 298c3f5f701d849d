import { relative } from 'node:path';
import { createJiti, type Jiti, type TransformOptions } from 'jiti';
import { LRUCache } from 'lru-cache';
import { ts } from 'ts-morph';
import * as driver from '../../lib/driver.js';
import { TenonError } from '../../lib/errors/index.js';
import * as tenon from '../../lib/index.js';
import * as extensions from '../../lib/postgres-extensions/index.js';
import * as runtime from '../../lib/runtime-v1.js';
import { CommandError } from '../command/command-errors.js';
import { Diagnostics } from '../diagnostic.js';
import { readText } from '../files.js';
import { loadProjects } from '../read/project.js';

/** One copy of Tenon serves the command and the project, so that they share its classes. */
export const ENTRY_POINTS = {
  'tenon-orm': tenon,
  'tenon-orm/driver': driver,
  'tenon-orm/postgres-extensions': extensions,
  'tenon-orm/runtime-v1': runtime,
};

// Compiling is most of the work of loading, so a process that runs several commands does it once for each text.
const compiled = new LRUCache<string, string>({ max: 1000 });

/** Runs a project's TypeScript as its tsconfig file has it: with its kind of decorators, and its path aliases. */
export class ModuleLoader {
  readonly #jiti: Jiti;
  readonly #loaded = new Set<string>();

  constructor(
    configFile: string,
    rootFile: string,
    private readonly directory: string,
  ) {
    const projects = loadProjects(configFile, new Diagnostics());
    const project = projects.find(({ files }) => files.includes(rootFile)) ?? projects[0]!;
    const shared = { fsCache: false, tryNative: false };
    const linker = createJiti(rootFile, shared);
    this.#jiti = createJiti(rootFile, {
      ...shared,
      moduleCache: true,
      tsconfigPaths: project.configFile,
      virtualModules: ENTRY_POINTS,
      transform: options => {
        if (options.filename) this.#loaded.add(options.filename);
        const key = JSON.stringify([options.filename, options.source, options.async, project.options]);
        const code =
          compiled.get(key) ?? linker.transform({ ...options, ...withoutTypeScript(options, project.options) });
        compiled.set(key, code);
        return { code };
      },
    });
  }

  async import(file: string): Promise<Record<string, unknown>> {
    try {
      return await this.#jiti.import<Record<string, unknown>>(file);
    } catch (cause) {
      if (cause instanceof TenonError) throw cause;
      const reason = cause instanceof Error ? cause.message : String(cause);
      const thrower = [...this.#loaded].findLast(
        loaded => cause instanceof Error && cause.stack?.split('\n    at ')[1]?.includes(loaded),
      );
      const place = thrower && thrower !== file ? ` (in ${relative(this.directory, thrower)})` : '';
      throw new CommandError(`${relative(this.directory, file)} could not be loaded${place}: ${reason}`, { cause });
    }
  }

  /** Lets a later loader in this process see the files as they are then. */
  forget(): void {
    for (const file of this.#loaded) delete this.#jiti.cache[file];
  }
}

/** jiti by itself knows legacy decorators only, so the compiler goes first and leaves it just the modules. */
function withoutTypeScript(input: TransformOptions, options: ts.CompilerOptions): Partial<TransformOptions> {
  if (!input.ts || input.filename === undefined) return {};
  const { experimentalDecorators, useDefineForClassFields, verbatimModuleSyntax, jsx, jsxImportSource } = options;
  const definesFields = useDefineForClassFields ?? (options.target ?? ts.ScriptTarget.Latest) >= ts.ScriptTarget.ES2022;
  const { outputText } = ts.transpileModule(readText(input.filename) ?? input.source, {
    fileName: input.filename,
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.Preserve,
      useDefineForClassFields: definesFields,
      experimentalDecorators,
      verbatimModuleSyntax,
      jsx: jsx === undefined ? undefined : ts.JsxEmit.ReactJSX,
      jsxImportSource,
    },
  });
  return { source: outputText, ts: false };
}
