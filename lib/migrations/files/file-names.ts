// What the names in a folder of migrations or seeds mean. The generator and the Seeder read them alike.
import { DatabaseType } from '../../config/database-type.js';
import { engineNamed } from '../../config/url.js';
import { didYouMean } from '../../errors/index.js';

export interface NumberedFile {
  readonly name: string;
  readonly version: number;
  /** `add bio` for `0002_add_bio.sql`. */
  readonly description: string;
  readonly isSql: boolean;
  /** The one engine that this SQL is for. */
  readonly engine?: DatabaseType | undefined;
  readonly isDown?: boolean;
}

export interface FolderListing {
  /** In order of version. Each is one file of code, or the `.sql` files that are forms of one change. */
  readonly groups: readonly (readonly [NumberedFile, ...NumberedFile[]])[];
  /** SQL and code with no number, which never runs. */
  readonly unnumbered: readonly string[];
  readonly problems: readonly { readonly name: string; readonly message: string }[];
}

const SOURCE = /\.(sql|[cm]?[jt]s)$/i;
const SET_ASIDE = /^[._~]|\.(d|spec|test)\.[cm]?[jt]s$/i;
const NUMBERED = /^(\d+)(?:[-_ ]+([^]*))?$/;
const QUALIFIERS = ['up', 'down', ...Object.values(DatabaseType)];

export function listNumberedFiles(names: readonly string[]): FolderListing {
  const isCompiled = (name: string): boolean => /js$/.test(name) && names.includes(name.replace(/js$/, 'ts'));
  const sources = names.filter(name => SOURCE.test(name) && !SET_ASIDE.test(name) && !isCompiled(name)).sort();
  const groups = new Map<number, [NumberedFile, ...NumberedFile[]]>();
  const problems: { name: string; message: string }[] = [];
  for (const name of sources.filter(name => /^\d/.test(name))) {
    const file = parseName(name);
    const group = typeof file === 'string' ? undefined : groups.get(file.version);
    const message = typeof file === 'string' ? file : group?.map(other => clash(file, other)).find(Boolean);
    if (typeof file === 'string' || message) problems.push({ name, message: message! });
    else if (group) group.push(file);
    else groups.set(file.version, [file]);
  }
  return {
    groups: [...groups.values()].sort(([a], [b]) => a.version - b.version),
    unnumbered: sources.filter(name => !/^\d/.test(name)),
    problems,
  };
}

/** The file, or what is wrong with its name. */
function parseName(name: string): NumberedFile | string {
  const [stem = '', ...parts] = name.replace(SOURCE, '').split('.');
  const [, digits, words = ''] = NUMBERED.exec(stem) ?? [];
  const version = Number(digits);
  if (!Number.isSafeInteger(version) || version < 1) {
    return 'Its name must start with a whole number from 1 to 2^53 - 1 and an underscore, as in 0002_add_bio.';
  }
  const file = {
    name,
    version,
    description: words
      .normalize()
      .replace(/[-_\s]+/g, ' ')
      .trim(),
    isSql: /\.sql$/i.test(name),
  };
  if (!file.isSql) return file;
  const engines = parts.flatMap(part => engineNamed(part) ?? []);
  const others = parts.filter(part => !engineNamed(part)).map(part => part.toLowerCase());
  // A misspelt `.down` is refused, since the file would otherwise run on the way up.
  const unknown = others.find(part => part !== 'up' && part !== 'down');
  if (unknown === undefined && engines.length <= 1 && others.length <= 1) {
    return { ...file, engine: engines[0], isDown: others[0] === 'down' };
  }
  return `After a dot its name may hold only an engine and "up" or "down".${unknown ? didYouMean(unknown, QUALIFIERS) : ''}`;
}

function clash(file: NumberedFile, other: NumberedFile): string | undefined {
  if (!file.isSql || !other.isSql || file.description !== other.description) {
    return `It has the same number as ${other.name}. Give one of them a new number. After a merge of two branches' migrations, "tenon migration rebase BRANCH" does that.`;
  }
  const isTwin = file.engine === other.engine && file.isDown === other.isDown;
  return isTwin ? `It is for the same engine and direction as ${other.name}. Keep one of them.` : undefined;
}
