import { ConfigError, describeKind, knownOptions } from '../errors/index.js';

type Rule = 'flag' | 'duration' | 'count';

const RULES: Readonly<Record<Rule, readonly [expected: string, test: (value: unknown) => boolean]>> = {
  flag: ['true or false', value => typeof value === 'boolean'],
  duration: ['a number of milliseconds, 0 or more', value => typeof value === 'number' && value >= 0],
  count: ['a whole number, 1 or more', value => Number.isSafeInteger(value) && (value as number) >= 1],
};

/** Checks names and types, since the string `'false'` from the environment must not turn on the logging of values. */
export function checkOptions<Options extends object>(
  options: Options,
  rules: Readonly<Record<keyof Options & string, Rule>>,
  subject: string,
): Options {
  const names = Object.keys(rules) as (keyof Options & string)[];
  knownOptions(options, names, subject, ConfigError);
  for (const name of names) {
    const [[expected, test], value] = [RULES[rules[name]], options[name]];
    if (value === undefined || test(value)) continue;
    throw new ConfigError(`${subject} needs "${name}" to be ${expected}, not ${describeKind(value)}.`);
  }
  return options;
}
