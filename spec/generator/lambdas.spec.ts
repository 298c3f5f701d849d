import { join } from 'node:path';
import { expect } from 'chai';
import { ts } from 'ts-morph';
import { Diagnostics } from '../../generator/diagnostic.js';
import { checkLambdas } from '../../generator/lambdas/check.js';
import { LAMBDA_SLOTS } from '../../generator/lambdas/lambda-slots.js';
import { createProgram } from '../../generator/read/compiler-program.js';
import { loadProjects } from '../../generator/read/project.js';
import { marksIn } from './expect-diagnostics.js';
import { filesOf, LAMBDA_MODEL, PRELUDE } from './lambda-project.js';
import { REPO, Sandbox } from './sandbox.js';

const CAPTURE = 'cannot read `id` from outside';

/** The code, with `»` where each message must point; then a piece of each message. */
const CASES: Record<string, [string, ...string[]]> = {
  'gives the corrected call for a captured variable': [
    'users.where(u => u.id === »id);',
    'A query lambda cannot read `id` from outside. Run "tenon generate --fix", or write:\n' +
      '  where((u, { id }) => u.id === id, { id })',
  ],
  'counts enums, imported constants and this as captures': [
    `import { LIMIT } from './shared.js';
     class A { min = 1; f() { return users.where(u => u.role === »Role.Admin && u.age < LIMIT && u.age > this.min); } }`,
    '`Role.Admin`, `LIMIT` and `this.min`',
  ],
  'follows transactions, stored queries, generic helpers and optional chains': [
    `db.transaction(tx => tx.userRepository.query().count(u => u.id === »id));
     function only<Row, Ref extends { id: number }>(query: Query<Row, Ref>) { return query.where(r => r.id === »id); }
     (db as AppDb | undefined)?.userRepository.query()?.first(u => u.id === »id);
     users['where'](u => u.id === »id);`,
    ...Array<string>(4).fill(CAPTURE),
  ],
  'leaves the methods of arrays and other libraries alone': [
    `declare const other: Record<'where' | 'select', (f: (x: number) => unknown) => void>;
     class Mine { join(a: 1, b: 2, c: 3, f: (x: number) => unknown) { return f(id); } }
     other.where(x => x === id); other.select(x => normalize(name) + x); new Mine().join(1, 2, 3, x => x + id);
     ids.filter(x => x === id).join(name);`,
  ],
  'accepts lambdas that use parameters and type syntax': [
    `users.where(<T,>(u: UserRef, { id }: { id: number }): boolean => u!.id === (id as number), { id });
     users.select(u => <{ n: number }>{ n: u.age satisfies number });
     users.where(function (u?) { type N = number; const age: N = u!.age; return age > Math.abs(-1); });
     users.groupBy(u => u.role).select((g, { id }) => ({ n: g.sum<number>(u => u.age * id) }), { id });`,
  ],
  'reports the lambda of a group with the lambda around it': [
    'users.groupBy(u => u.role).select(g => g.sum(u => u.age * »id));',
    'select((g, { id }) => g.sum(u => u.age * id), { id })',
  ],
  'gives the results of join and selectMany two rows': [
    `users.join(posts, u => u.id, p => p.authorId, (u, p) => u.id + p.id + »id);
     users.leftJoin(posts, u => u.id + »id, p => p.authorId, (u, p, { id }) => u.id + id, { id });
     users.selectMany(u => u.posts, (u, p) => p.id + »id);`,
    'join(posts, u => u.id, p => p.authorId, (u, p, { id }) => u.id + p.id + id, { id })',
    'leftJoin(posts, (u, { id }) => u.id + id, p => p.authorId, (u, p, { id }) => u.id + id, { id })',
    'selectMany(u => u.posts, (u, p, { id }) => p.id + id, { id })',
  ],
  "takes include's callback for ordinary code, and checks the lambdas in it": [
    `users.include(u => u.posts, q => q.take(id).where(p => p.id > »id));`,
    'where((p, { id }) => p.id > id, { id })',
  ],
  'checks lambdas that are passed by name': [
    `const mine = (u: UserRef) => u.id === »id;
     export function declared(u: UserRef): boolean { return u.id === »id; }
     class Rules { static older(u: UserRef) { return »u.name.repeat(2); } }
     const rules = { mine, young: (u: UserRef) => u.age < »id };
     users.where(rules.mine).where(mine).orWhere(declared).where(name ? rules.young : u => u.age > 1).where(Rules.older);`,
    'reaches where from elsewhere, so each call that uses it must pass the values. Write:\n  where((u: UserRef, { id })',
    'orWhere(function declared(u: UserRef, { id }): boolean { return u.id === id; }, { id })',
    'Cannot translate `u.name.repeat(2)`',
    CAPTURE,
  ],
  'follows lambdas out of factories and into helpers': [
    `const olderThan = (age: number) => (u: UserRef) => u.age > »age;
     users.where(olderThan(18));
     function find(test: (u: UserRef) => boolean) { return users.first(test); }
     find(u => u.id === »id);`,
    'cannot read `age`',
    CAPTURE,
  ],
  'reports every untranslatable piece, and the captures beside them': [
    `users.where(u => »u.name!.localeCompare(name) > 0 && »/a/.test(u.name) && u.id === »id && »normalize(u.name) === '');`,
    'Cannot translate `u.name!.localeCompare(name)` to SQL: the database cannot make this call.',
    '`/a/.test(u.name)`',
    'cannot read `id` from outside. The call has another mistake too. Write:',
    '`normalize(u.name)`',
  ],
  'names an expression that lies wholly outside': [
    `users.where(u => u.born.getTime() < »Date.now() - 1000);
     users.where(u => u.name === »normalize(name));`,
    '`Date.now()` is worked out once, when the query is built. Write:\n' +
      '  where((u, { now }) => u.born.getTime() < now - 1000, { now: Date.now() })',
    'where((u, { value }) => u.name === value, { value: normalize(name) })',
  ],
  'accepts a SQL function that is a parameter, and has any other passed': [
    `users.where((u, { soundex }) => soundex(u.name) === soundex('a'), { soundex }).orderBy((u, p) => p.fns.soundex(u.name), { fns });
     users.groupBy(u => u.role).select((g, { soundex }) => g.max(u => soundex(u.name)), { soundex });
     users.where(u => »soundex(u.name) === soundex(name));
     users.where(u => »u.name.repeat(2) === »soundex(u.name));`,
    'where((u, { soundex, name }) => soundex(u.name) === soundex(name), { soundex, name })',
    'Cannot translate `u.name.repeat(2)`',
    'cannot read `soundex` from outside',
  ],
  'refuses the call of a parameter that is no SQL function': [
    `users.where((u, { normalize }) => »normalize(u.name) === '', { normalize });
     users.where((u, { name }) => u.name === »name.repeat(2), { name });`,
    'Cannot translate `normalize(u.name)` to SQL: the database cannot make this call, since it is not of a function from',
    'Cannot translate `name.repeat(2)`',
  ],
  'takes only Object.assign for a spread': [
    `declare function mix<T>(target: object, source: T): T;
     users.select(u => Object.assign({}, u, { n: 1 })); users.select(u => »mix({}, u));`,
    'Cannot translate `mix({}, u)`',
  ],
  'says when a method takes no parameters': ['users.whereIn(u => u.age + »id, ids);', 'whereIn takes no parameters'],
  'refuses an async lambda': ['users.where(»async u => u.id === (await Promise.resolve(id)));', 'cannot be async'],
  'works despite type errors, and leaves syntax errors to the compiler': [
    `const wrong: string = missing; users.where(u => u.nope === »id); users.where(u => u.id === );`,
    CAPTURE,
  ],
};

describe('query lambdas at build time', () => {
  describe('on the first run', () => {
    const files = filesOf(Object.values(CASES).map(([source]) => source));
    let sandbox: Sandbox;
    let result: ReturnType<Sandbox['generate']>;

    before(() => {
      const unmarked = Object.entries(files).map(([file, text]) => [file, text.replaceAll('»', '')]);
      sandbox = new Sandbox({
        ...Object.fromEntries(unmarked),
        'model.ts': LAMBDA_MODEL,
        'shared.ts': 'export const LIMIT = 9;',
      });
      result = sandbox.generate();
    });
    after(() => sandbox.remove());

    Object.entries(CASES).forEach(([title, [, ...messages]], index) => {
      it(title, () => {
        const file = `case-${index}.ts`;
        const found = result.diagnostics.filter(line => line.startsWith(file));
        const places = found.map(line => line.split(' ')[0]);
        expect(places, found.join('\n')).to.deep.equal(marksIn(file, files[file]!));
        expect(messages).to.have.length(found.length);
        messages.forEach((message, index) => expect(found[index]).to.include(message));
      });
    });

    it('fails, but writes the code', () => {
      expect(result.ok).to.equal(false);
      expect(result.written).to.include('generated/index.ts');
    });
  });

  describe('the command', () => {
    const WRONG = `${PRELUDE}users.where(u => u.id === id);`;
    let sandbox: Sandbox;
    beforeEach(() => (sandbox = new Sandbox({ 'model.ts': LAMBDA_MODEL, 'app.ts': WRONG })));
    afterEach(() => sandbox.remove());

    it('exits 1 in every mode, also with no generated code on disk', async () => {
      const { code, out, error } = await sandbox.run('generate');
      expect([code, out]).to.deep.equal([1, 'AppDb (version 1, 2 entities): wrote 6 files.']);
      expect(error).to.match(/^app\.ts:8:27 - error: A query lambda[^]*\nFound 1 error in query lambdas\.$/);
      expect(sandbox.generate('watch').diagnostics.join()).to.include(CAPTURE);
      sandbox.remove('generated');
      expect(sandbox.generate('check').diagnostics.join()).to.include(CAPTURE);
      expect(sandbox.read('app.ts')).to.equal(WRONG);
    });

    it('checks a file that only an import brings into the project', () => {
      const config = { ...JSON.parse(sandbox.read('tsconfig.json')), files: ['model.ts', 'main.ts'] };
      sandbox.write({ 'tsconfig.json': JSON.stringify(config), 'main.ts': "import './app.js';" });
      expect(sandbox.generate().diagnostics.join()).to.match(/^app\.ts:8:27/);
    });

    it('loads no types while the parser accepts every lambda', () => {
      const grouped = 'users.groupBy(u => u.age).select((g, p) => g.sum(u => u.age * p.id), { id });';
      sandbox.write({ 'app.ts': `${PRELUDE}${grouped} Math.max(id, 1); ids.map(x => x + id);` });
      const [project] = loadProjects(sandbox.configFile, new Diagnostics());
      const generated = () => expect.fail('The types were loaded.');
      expect(checkLambdas(project!, { generated, fix: false }, new Diagnostics()).files).to.include(
        sandbox.path('app.ts'),
      );
    });

    it('fixes nothing while the model has an error, and refuses --fix with --check or --watch', async () => {
      sandbox.generate();
      sandbox.write({ 'model.ts': LAMBDA_MODEL.replace("mappedBy: 'author'", "mappedBy: 'autor'") });
      expect((await sandbox.run('generate', '--fix')).error)
        .to.include(CAPTURE)
        .and.include('Nothing was written.');
      expect(sandbox.read('app.ts')).to.equal(WRONG);
      for (const flag of ['--check', '--watch'])
        expect((await sandbox.run('generate', '--fix', flag)).code).to.equal(2);
    });
  });

  it("knows each lambda in the builder's signatures", () => {
    const sandbox = new Sandbox({ 'app.ts': "import 'tenon-orm';" });
    try {
      const [project] = loadProjects(sandbox.configFile, new Diagnostics());
      const program = createProgram(project!, [], true);
      const checker = program.getTypeChecker();
      const builder = program.getSourceFile(join(REPO, 'lib/query/builder/query.ts'))!;
      const query = builder.statements.filter(ts.isClassDeclaration).find(({ name }) => name?.text === 'Query')!;
      const declared = checker
        .getTypeAtLocation(query)
        .getProperties()
        .flatMap(method => {
          const signatures = checker.getTypeOfSymbol(method).getCallSignatures();
          return signatures.flatMap(signature => lambdasOf(signature, checker).map(slot => `${method.name} ${slot}`));
        });
      const known = [...LAMBDA_SLOTS].flatMap(([method, slots]) =>
        slots.map(({ index, rows, takesParameters }) => `${method} ${index} ${rows} ${takesParameters}`),
      );
      expect(known).to.have.members([...new Set(declared)]);
    } finally {
      sandbox.remove();
    }
  });
});

/** Every function but include's callback is a query lambda. The call's `parameters` must follow the last one. */
function lambdasOf({ parameters }: ts.Signature, checker: ts.TypeChecker) {
  const lambdas = parameters.flatMap((parameter, index) => {
    const type = checker.getTypeOfSymbol(parameter);
    const signatures = (type.isUnion() ? type.types : [type]).flatMap(member => member.getCallSignatures());
    const names = signatures.map(signature => signature.parameters.map(({ name }) => name));
    return names.filter(([first]) => first !== 'related').map(own => ({ index, own }));
  });
  const hasParameters = parameters[(lambdas.at(-1)?.index ?? 0) + 1]?.name === 'parameters';
  return lambdas.map(({ index, own }) => {
    const rows = own.filter(name => name !== 'parameters').length;
    return `${index} ${rows} ${hasParameters && own.includes('parameters')}`;
  });
}
