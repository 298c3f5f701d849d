import type { Database, DatabaseOptions, DbConfig, EntityClass } from 'tenon-orm';
import { model, Sandbox } from '../../generator/sandbox.js';

/** The types of a model that is written at run time are not known. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Untyped = any;

export type GeneratedModule = Record<string, EntityClass> & {
  AppDb: new (config: DbConfig, options: DatabaseOptions) => Database<object>;
};

const modules = new Map<string, Promise<GeneratedModule>>();

/** Generates and loads the entity classes in this source, once for all engines. */
export function generatedRoot(classes: string): Promise<GeneratedModule> {
  if (!modules.has(classes)) modules.set(classes, load(classes));
  return modules.get(classes)!;
}

async function load(classes: string): Promise<GeneratedModule> {
  const sandbox = new Sandbox({ 'model.ts': model(classes) });
  try {
    const { ok, diagnostics } = sandbox.generate();
    if (!ok) throw new Error(`${diagnostics.join('\n')}\n${classes}`);
    return (await sandbox.import('model.ts')) as GeneratedModule;
  } finally {
    sandbox.remove();
  }
}
