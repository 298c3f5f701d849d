// Not the whole product: each value, and each pair that has a reason to break.
export interface Case {
  readonly node: 20 | 22 | 24;
  /** It checks the types in every case, and compiles where the runner is tsc. */
  readonly typescript: '5.9' | '6' | '7';
  readonly format: 'ESM' | 'CommonJS';
  /** Legacy ones come with `emitDecoratorMetadata`. */
  readonly decorators: 'standard' | 'legacy';
  readonly runner: 'tsc' | 'tsx' | 'Vitest' | 'esbuild';
  readonly manager: 'npm' | 'pnpm';
  readonly source: 'tarball' | 'git';
  readonly compilerOptions?: Readonly<Record<string, unknown>>;
}

type Row = [
  Case['node'],
  Case['typescript'],
  Case['format'],
  Case['decorators'],
  Case['runner'],
  Case['manager'],
  Case['source'],
  Case['compilerOptions']?,
];

/** As NestJS 10 sets a project up. This resolution knows no `exports`, and the standard library is an older one. */
const CLASSIC = { module: 'CommonJS', moduleResolution: 'node10', target: 'ES2021', verbatimModuleSyntax: false };
const BUNDLED = { module: 'Preserve', moduleResolution: 'Bundler', noEmit: true };

const ROWS: Row[] = [
  [20, '6', 'ESM', 'standard', 'tsx', 'npm', 'git'],
  [20, '5.9', 'CommonJS', 'legacy', 'tsc', 'npm', 'tarball', CLASSIC],
  [20, '7', 'CommonJS', 'standard', 'esbuild', 'pnpm', 'tarball'],
  [20, '5.9', 'ESM', 'standard', 'tsc', 'pnpm', 'git'],
  [20, '7', 'ESM', 'legacy', 'Vitest', 'npm', 'tarball', BUNDLED],
  [22, '7', 'ESM', 'standard', 'tsc', 'npm', 'tarball'],
  [22, '6', 'CommonJS', 'legacy', 'tsx', 'pnpm', 'tarball'],
  [22, '5.9', 'ESM', 'legacy', 'esbuild', 'npm', 'tarball', BUNDLED],
  [24, '7', 'CommonJS', 'legacy', 'tsc', 'pnpm', 'tarball'],
  [24, '6', 'ESM', 'legacy', 'tsc', 'npm', 'tarball'],
  [24, '7', 'CommonJS', 'standard', 'tsx', 'npm', 'tarball'],
  [24, '6', 'ESM', 'standard', 'Vitest', 'pnpm', 'tarball'],
  [24, '7', 'ESM', 'standard', 'esbuild', 'npm', 'tarball'],
];

export const CASES = ROWS.map(
  ([node, typescript, format, decorators, runner, manager, source, compilerOptions]): Case => {
    return { node, typescript, format, decorators, runner, manager, source, compilerOptions };
  },
);
