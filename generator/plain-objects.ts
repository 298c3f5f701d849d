export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** Nothing where every option is `undefined`, and so has its default. */
export function unlessBlank<Options extends object>(options: Options): Options | undefined {
  return Object.values(options).some(option => option !== undefined) ? options : undefined;
}
