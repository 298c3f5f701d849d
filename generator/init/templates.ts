// What a new project starts with. `extension` ends its relative imports.

/** Stands beside the import of the generated code, where the compiler and the editor report that it is missing. */
export const GENERATE_HINT = '// Missing? Run "npx tenon generate".';

export const ENTITIES = `import { CreatedAt, Entity, Id, Unique } from 'tenon-orm';

@Entity({ tableName: 'users' })
export class User {
  @Id() id!: number;
  name!: string;
  @Unique() email!: string;
  @CreatedAt() createdAt!: Date;
}
`;

export function rootSource(extension: string): string {
  return `import { Db, DbConfig } from 'tenon-orm';
import { User } from './entities${extension}';
import { AppDbBase } from './generated/index${extension}'; ${GENERATE_HINT}

@Db({
  entities: [User],
  migrationVersion: 1,
  // For a server: DbConfig.url('postgres://…'), or no config at all to use DATABASE_URL.
  config: DbConfig.sqlite({ database: 'app.db' }),
})
export class AppDb extends AppDbBase {}
`;
}

/** The example has no top-level await, so that it runs as CommonJS too. It can run any number of times. */
export function programSource(extension: string): string {
  return `import { AppDb } from './db${extension}';

async function main() {
  const db = new AppDb();
  await db.setup();
  await db.userRepository.save({ name: 'Ada', email: \`ada.\${Date.now()}@example.com\` });
  console.log(await db.userRepository.getAll());
  await db.close();
}

void main();`;
}

export function configSource(include: string): string {
  return `{
  "compilerOptions": {
    "target": "ES2022",
    "module": "NodeNext",
    "types": ["node"],
    "outDir": "dist",
    "rootDir": "${include}",
    "strict": true,
    "skipLibCheck": true
  },
  "include": ["${include}"]
}
`;
}
