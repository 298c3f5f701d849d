import { inspect } from 'node:util';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { DbConfig, eq, QueryError } from 'tenon-orm';
import ts from 'typescript';
import { rejection } from '../support/assertions.js';
import { QUIET } from '../support/engines.js';
import { model, Sandbox } from './sandbox.js';

const CARD = `
import { Hidden } from 'tenon-orm';
export class Card { holder = 'A'; @Hidden() pin = 'secret-pin'; }`;

const CLASSES = `
import { ActiveRecord, Hidden } from 'tenon-orm';
import { Card } from './card.js';
export abstract class Account extends ActiveRecord {
  @Id() id!: number;
  @Hidden() hash = 'secret-hash';
}
@Entity() export class User extends Account {
  override hash = 'secret-again';
  static count() { return User.query().count(); }
  @Hidden() token?: string;
  @Hidden() keys: Json<{ api: string }> = { api: 'secret-key' };
  @Embedded() card: Card | null = null;
  @Hidden() @ManyToOne({ targetEntity: () => User }) boss?: User | null;
}
@Entity() export class Vault {
  #opened = 0;
  @Id() id!: number;
  @Hidden() code = 'secret-code';
  @Embedded() card: Card = new Card();
  open() { return ++this.#opened; }
}`;

type Options = { experimentalDecorators: boolean; useDefineForClassFields: boolean };

const COMPILERS: Record<string, (source: string, options: Options) => string> = {
  tsc: (source, options) =>
    ts.transpileModule(source, {
      compilerOptions: { ...options, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 },
    }).outputText,
  esbuild: (source, compilerOptions) =>
    transformSync(source, { loader: 'ts', target: 'es2022', tsconfigRaw: { compilerOptions } }).code,
};

function expectNoSecret(value: object) {
  const copies = [value, { ...value }, structuredClone(value), Object.entries(value), JSON.stringify(value)];
  expect(inspect(copies, { depth: null })).not.to.match(/secret|boss/);
}

describe('hidden fields', () => {
  let sandbox: Sandbox;
  let sources: [string, string][];
  before(() => {
    sandbox = new Sandbox({ 'src/model.ts': model(CLASSES), 'src/card.ts': CARD, 'package.json': '{"type":"module"}' });
    expect(sandbox.generate().diagnostics).to.deep.equal([]);
    sources = Object.entries(sandbox.contents('src')).filter(([name]) => name.endsWith('.ts'));
  });
  after(() => sandbox.remove());

  it('are not enumerable in an embedded class that only declares them, whatever defines its other fields', async () => {
    const card = CARD.replace("pin = 'secret-pin'", 'declare pin: string');
    const options = { experimentalDecorators: true, useDefineForClassFields: true };
    const project = new Sandbox({
      'model.ts': model(CLASSES),
      'card.ts': card,
      'out.mjs': COMPILERS.tsc!(card, options),
    });
    try {
      expect(project.generate().diagnostics).to.deep.equal([]);
      expect(project.read('generated/entities/user.ts')).to.include('card.pin');
      const { Card } = await project.import('out.mjs');
      expectNoSecret(Object.assign(new Card(), { pin: 'secret' }));
    } finally {
      project.remove();
    }
  });

  for (const [compiler, compile] of Object.entries(COMPILERS)) {
    for (const experimentalDecorators of [false, true]) {
      for (const useDefineForClassFields of [false, true]) {
        const options = { experimentalDecorators, useDefineForClassFields };

        it(`are not enumerable under ${compiler} with ${JSON.stringify(options)}`, async () => {
          const out = `${compiler}-${experimentalDecorators}-${useDefineForClassFields}`;
          for (const [name, text] of sources)
            sandbox.write({ [`${out}/${name.replace(/ts$/, 'js')}`]: compile(text, options) });
          const { AppDb, User, Vault } = await sandbox.import(`${out}/model.js`);
          const made = Object.assign(new User(), { token: 'secret-token', boss: new User() });
          expectNoSecret(made);
          // No decorator can see the constructor of an embedded class define its fields under these two options.
          const isCardSeen = !(experimentalDecorators && useDefineForClassFields);
          expectNoSecret(isCardSeen ? new Vault() : Object.assign(new Vault(), { card: null }));
          expect([made.constructor, User.name, made instanceof User]).to.deep.equal([User, 'User', true]);

          await using db = new AppDb(DbConfig.sqlite({ database: ':memory:' }), QUIET);
          await db.setup();
          const written = [
            await made.save(),
            await db.userRepository.insert({ token: 'secret-input', card: { pin: 'secret-given' } }),
            await db.vaultRepository.insert({}),
          ];
          const users = await db.userRepository
            .query()
            .include((u: typeof made) => u.boss)
            .orderBy('id')
            .toList();
          expect(await User.count()).to.equal(3);
          await rejection(User.query().count({ keys: { api: 'secret-key' } }), QueryError, 'User.keys is @Hidden');
          await rejection(User.query().orderBy('keys.api').toList(), QueryError, 'User.keys is @Hidden');
          expect(await User.query().count({ keys: { api: eq('secret-key') } })).to.equal(3);
          const [vault] = await db.vaultRepository.getAll();
          for (const entity of [...written, ...users, vault]) expectNoSecret(entity);
          expect([users[1].token, users[1].boss.hash, users[2].card.pin, vault.code, vault.open()]).to.deep.equal([
            ...['secret-token', 'secret-again', 'secret-given', 'secret-code', 1],
          ]);
        });
      }
    }
  }
});
