// The part of a database URL after its `?`. No value goes into a message, since any may be secret.
import { ConfigError } from '../errors/index.js';

export interface Parameter {
  readonly name: string;
  readonly value: string;
}

const TRUE = /^(true|1|yes|on)$/i;
const FALSE = /^(false|0|no|off)$/i;

/** Not `URLSearchParams`, which would make a space of the `+` in a password or a path. */
export function splitQuery(query: string): Parameter[] {
  return (query.match(/[^&]+/g) ?? []).map(pair => {
    const [name = '', ...pieces] = pair.split('=');
    const written = pieces.join('=');
    const hasPlusForSpace = /^(options|application_?name)$/i.test(name) && !/ |%20/.test(written);
    return { name, value: decode(hasPlusForSpace ? written.replaceAll('+', ' ') : written) };
  });
}

/** Text that is not valid percent-encoding was not encoded at all. */
export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Clients spell one name in several ways: `ssl-mode`, `ssl_mode`, `sslMode`. */
function plainName(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

/** Makes a table from rows that each list their spellings, with spaces between. */
export function byName<Entry>(rows: Readonly<Record<string, Entry>>): Map<string, Entry> {
  return new Map(Object.entries(rows).flatMap(([names, entry]) => names.split(' ').map(name => [name, entry])));
}

export function lookUp<Entry>(table: ReadonlyMap<string, Entry>, name: string): Entry | undefined {
  for (const [known, entry] of table) if (plainName(known) === plainName(name)) return entry;
  return undefined;
}

/** A variable of the environment has a name in capitals. */
export function refuse({ name }: Parameter, problem: string): never {
  throw new ConfigError(`${/^(PG|DB_)/.test(name) ? name : `"${name}" in the database URL`} ${problem}.`);
}

export function readFlag(parameter: Parameter): boolean {
  return (
    TRUE.test(parameter.value) || (FALSE.test(parameter.value) ? false : refuse(parameter, 'must be true or false'))
  );
}

export function readNumber(parameter: Parameter): number {
  return /^\d+(\.\d+)?$/.test(parameter.value) ? Number(parameter.value) : refuse(parameter, 'must be a number');
}

export function readChoice<const Choice extends string>(parameter: Parameter, choices: readonly Choice[]): Choice {
  const chosen = choices.find(choice => plainName(choice) === plainName(parameter.value));
  return chosen ?? refuse(parameter, `must be ${choices.length > 1 ? 'one of ' : ''}${choices.join(', ')}`);
}
