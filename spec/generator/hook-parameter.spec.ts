import { expect } from 'chai';
import { model, Sandbox } from './sandbox.js';
import { compile, STRICT } from './strict.js';

const CLASSES = `
import { ActiveRecord, type Transaction } from 'tenon-orm';
import type { AppDbRepositories } from './generated/index.js';
@Entity() export class Audit extends ActiveRecord {
  @Id() id!: number;
  note = '';
  async afterDelete(tx: Transaction<AppDbRepositories>) { await tx.repository(User).getAll(); }
}
@Entity() export class User {
  @Id() id!: number;
  name!: string;
  @ManyToOne() audit?: Audit | null;
  async beforeSave(tx: Transaction<AppDbRepositories>) {
    this.audit = await tx.auditRepository.insert({ note: this.name });
  }
  afterSave(tx: Transaction<AppDbRepositories>) { return tx.repository(User).query().count(u => u.name !== ''); }
}`;

const USAGE = `
import { type AppDb, Audit, User } from './model.js';
declare const db: AppDb;
export const user: Promise<User> = db.repository(User).insert({ name: '' });
export const loaded: Promise<Audit | null> = db.transaction(async tx => (await tx.load(await user, 'audit')).audit);
export const audits: Promise<Audit[]> = Audit.query().toList();
`;

describe('a hook that takes its transaction', () => {
  it('is generated and compiles, and is no column', () => {
    const sandbox = new Sandbox({
      'model.ts': model(CLASSES),
      'usage.ts': USAGE,
      'package.json': JSON.stringify({ type: 'module' }),
      'tsconfig.json': JSON.stringify({ compilerOptions: { ...STRICT, module: 'NodeNext' } }),
    });
    try {
      expect(sandbox.generate().diagnostics).to.deep.equal([]);
      expect(sandbox.snapshot().tables.map(table => table.columns.length)).to.have.members([2, 3]);
      expect(compile(sandbox, file => file.endsWith('model.ts'))).to.equal('');
    } finally {
      sandbox.remove();
    }
  });
});
