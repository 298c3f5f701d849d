// Node takes milliseconds to load each of these, and the library needs them only for some drivers or calls.
import { join } from 'node:path';
import { ROOT } from './manifest.js';

const LAZY = new Set(['node:crypto', 'node:net', 'node:os', 'node:tls', 'node:v8']);
const PREFIX = '\0lazy:';

/** Gives lib/ stand-ins for their functions, which load on the first call. To import anything else fails the build. */
export const lazyBuiltIns = {
  name: 'lazy-built-ins',
  resolveId: (id, importer) => (LAZY.has(id) && importer?.startsWith(join(ROOT, 'lib')) ? PREFIX + id : null),
  load(id) {
    if (!id.startsWith(PREFIX)) return null;
    const name = id.slice(PREFIX.length);
    const members = Object.entries(Object.getOwnPropertyDescriptors(process.getBuiltinModule(name)));
    const functions = members.filter(([key, { value }]) => /^[a-z]/.test(key) && typeof value === 'function');
    const call = key => `(builtIn ??= process.getBuiltinModule('${name}')).${key}(...args)`;
    return [
      'let builtIn;',
      ...functions.map(([key]) => `export function ${key}(...args) { return ${call(key)}; }`),
    ].join('\n');
  },
};

export const isLazyBuiltIn = id => LAZY.has(id) || id.startsWith(PREFIX);
