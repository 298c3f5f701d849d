import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** What each folder of lib/ may import, besides `errors` and whatever those may import in turn. */
const DIRECTIONS: Record<string, string[]> = {
  errors: [],
  config: [],
  model: [],
  decorators: ['model', 'config'],
  sql: ['model'],
  schema: ['model'],
  dialect: ['sql', 'schema', 'config'],
  databases: ['dialect'],
  connection: ['dialect'],
  cache: ['connection'],
  observe: ['connection'],
  linq: ['model'],
  query: ['connection', 'linq'],
  persistence: ['query'],
  requests: ['persistence'],
  migrations: ['connection', 'databases'],
  'postgres-extensions': [],
  session: ['cache', 'observe', 'decorators', 'persistence', 'requests', 'migrations'],
};

interface Import {
  readonly from: string;
  /** A path from the repository's root, or the name of a package. */
  readonly to: string;
  readonly kind: 'type' | 'value' | 'lazy';
}

function importsIn(from: string, text: string): Import[] {
  const imports: Import[] = [];
  const add = (specifier: ts.Node | undefined, kind: Import['kind']) => {
    if (!specifier || !ts.isStringLiteral(specifier)) return;
    const name = specifier.text;
    const to = name.startsWith('.') ? posix.join(posix.dirname(from), name).replace(/\.js$/, '.ts') : name;
    imports.push({ from, to, kind });
  };
  const visit = (node: ts.Node) => {
    // `import { type A }` still loads its module under verbatimModuleSyntax, so only `import type` counts as a type.
    if (ts.isImportDeclaration(node)) add(node.moduleSpecifier, node.importClause?.isTypeOnly ? 'type' : 'value');
    if (ts.isExportDeclaration(node)) add(node.moduleSpecifier, node.isTypeOnly ? 'type' : 'value');
    if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) add(node.argument.literal, 'type');
    if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
      add(node.arguments[0], 'lazy');
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(from, text, ts.ScriptTarget.Latest));
  return imports;
}

function importsUnder(folder: string): Import[] {
  return readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter(name => name.endsWith('.ts'))
    .flatMap(name => importsIn(`${folder}/${name}`, readFileSync(join(ROOT, folder, name), 'utf8')));
}

function allowedFrom(folder: string): string[] {
  // It shows that the public API is enough for an extension.
  if (folder === 'postgres-extensions') return [folder, 'lib/index.ts'];
  return [folder, 'errors', ...(DIRECTIONS[folder] ?? []).flatMap(allowedFrom)];
}

function wrongWay(imports: Import[]): Import[] {
  const folderOf = (path: string) => /^lib\/([^/]+)\//.exec(path)?.[1];
  return imports.filter(({ from, to }) => {
    const folder = folderOf(from);
    return folder !== undefined && to.startsWith('lib/') && !allowedFrom(folder).includes(folderOf(to) ?? to);
  });
}

function cycles(imports: Import[]): string[] {
  const found: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) found.push([...trail.slice(trail.indexOf(file)), file].join(' -> '));
    if (trail.includes(file) || done.has(file)) return;
    for (const { from, to } of imports) if (from === file) visit(to, [...trail, file]);
    done.add(file);
  };
  for (const { from } of imports) visit(from, []);
  return found;
}

/** Each folder stands for the files directly in it, so a subfolder and its parent are two. */
function betweenFolders(imports: Import[]): Import[] {
  const pairs = imports
    .filter(({ to }) => to.endsWith('.ts'))
    .map(({ from, to, kind }) => ({ from: posix.dirname(from), to: posix.dirname(to), kind }))
    .filter(({ from, to }) => from !== to);
  return [...new Map(pairs.map(pair => [`${pair.from} ${pair.to}`, pair])).values()];
}

const show = (imports: Import[]) => imports.map(({ from, to }) => `${from} -> ${to}`);

describe('import directions', () => {
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  let lib: Import[];
  let generator: Import[];
  before(() => ([lib, generator] = [importsUnder('lib'), importsUnder('generator')]));

  it('has a rule for every folder of lib', () => {
    const folders = readdirSync(join(ROOT, 'lib'), { withFileTypes: true }).filter(entry => entry.isDirectory());
    expect(folders.map(({ name }) => name)).to.have.members(Object.keys(DIRECTIONS));
  });

  it('run one way between the folders of lib', () => {
    expect(show(wrongWay(lib))).to.deep.equal([]);
  });

  it('keep the generator, its tools and undeclared packages out of lib', () => {
    const installed = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
    const packages = [...installed, ...manifest.inlinedDependencies];
    const allowed = packages.filter(name => !['ts-morph', 'commander'].includes(name));
    expect(show(lib.filter(({ to }) => !/^(lib\/|node:)/.test(to) && !allowed.includes(to)))).to.deep.equal([]);
  });

  it('load drivers lazily', () => {
    expect(show(lib.filter(({ to, kind }) => to in manifest.peerDependencies && kind === 'value'))).to.deep.equal([]);
  });

  it('have no cycle among files, not even of types', () => {
    expect(cycles([...lib, ...generator])).to.deep.equal([]);
  });

  it('run one way between the folders of generator', () => {
    expect(cycles(betweenFolders(generator))).to.deep.equal([]);
  });

  it('are checked by rules that catch a wrong import', () => {
    const imports = [
      ...importsIn('lib/sql/a.ts', "import type { A } from '../query/b.js'; import { type C } from './c.js';"),
      ...importsIn('lib/sql/c.ts', "export * from './a.js'; import '../model/d.js';"),
      ...importsIn('lib/postgres-extensions/e.ts', "import '../index.js'; import '../errors/index.js';"),
    ];
    expect(show(wrongWay(imports))).to.deep.equal([
      'lib/sql/a.ts -> lib/query/b.ts',
      'lib/postgres-extensions/e.ts -> lib/errors/index.ts',
    ]);
    expect(cycles(imports)).to.deep.equal(['lib/sql/a.ts -> lib/sql/c.ts -> lib/sql/a.ts']);
  });

  it('are checked by rules that see a cycle of types, and one among folders alone', () => {
    const imports = [
      ...importsIn('x/a.ts', "import type { B } from './b.js'; await import('./y/c.js');"),
      ...importsIn('x/b.ts', "type A = import('./a.js').A;"),
      ...importsIn('x/y/d.ts', "import type { E } from '../e.js';"),
    ];
    expect(cycles(imports)).to.deep.equal(['x/a.ts -> x/b.ts -> x/a.ts']);
    expect(cycles(betweenFolders(imports))).to.deep.equal(['x -> x/y -> x']);
  });
});

describe('the lock file', () => {
  it('names no registry, so that it installs from whichever one is configured', () => {
    const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
    expect(Object.keys(packages).filter(name => 'resolved' in packages[name])).to.deep.equal([]);
  });
});
