// One OpenTelemetry span for each statement, after the stable conventions for database clients.
import type * as OpenTelemetry from '@opentelemetry/api';
import type { DbConfig } from '../config/db-config.js';
import type { ConnectionSource } from '../connection/connection-source.js';
import type { Execution } from '../connection/events/statement-events.js';
import { configOf } from '../connection/pool/pool.js';
import { ConnectionError } from '../errors/index.js';
import { checkOptions } from './check-options.js';
import { type ShownStatement, showStatement } from './shown-statement.js';

/**
 * What the spans of a root hold.
 *
 * @example
 * new AppDb(config, { tracing: true });
 */
export interface TracingOptions {
  /** Add the bound values, as `db.query.parameter.0` and so on. */
  readonly includeParameters?: boolean | undefined;
}

const MAX_SUMMARY_LENGTH = 255;
// The SDK keeps 128 attributes of a span, and those of an error come last.
const MAX_PARAMETERS = 100;

export function traceStatements(source: ConnectionSource, options: TracingOptions): void {
  const { includeParameters = false } = checkOptions(options, { includeParameters: 'flag' }, 'Tracing');
  let stop: (() => void) | undefined;
  source.attach({
    async open(config) {
      const api = await loadApi();
      stop = source.events.observers.add(execution => {
        const shown = showStatement(source, execution.statement, includeParameters);
        const { connection } = execution;
        const { database, host, port } = configOf(connection) ?? config;
        const server = { database, host, port, ...connection.address };
        startSpan(api, execution, attributesOf(shown, source.dialect.name, server));
      });
    },
    close: async () => stop?.(),
  });
}

async function loadApi(): Promise<typeof OpenTelemetry> {
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    return await import('@opentelemetry/api');
  } catch (cause) {
    const message = 'Tracing needs a package that could not be loaded. Run: npm install @opentelemetry/api';
    throw new ConnectionError(message, { cause });
  }
}

function startSpan(api: typeof OpenTelemetry, { onEnd }: Execution, attributes: OpenTelemetry.Attributes): void {
  const name = String(attributes['db.query.summary'] ?? attributes['db.system.name']);
  const span = api.trace.getTracer('tenon-orm').startSpan(name, { kind: api.SpanKind.CLIENT, attributes });
  onEnd.add(({ error }) => {
    if (error) {
      const { errno, code } = (error.cause ?? {}) as { errno?: unknown; code?: unknown };
      // The status is MySQL's number, PostgreSQL's SQLSTATE or SQLite's name. A negative number is a socket's error.
      const status = typeof errno === 'number' ? errno > 0 && String(errno) : typeof code === 'string' && code;
      if (status) span.setAttribute('db.response.status_code', status);
      span.setAttribute('error.type', error.name);
      // The message is left out, since a server quotes the constants of raw SQL in it.
      span.setStatus({ code: api.SpanStatusCode.ERROR });
    }
    span.end();
  });
}

function attributesOf(
  shown: ShownStatement,
  engine: string,
  server: Pick<DbConfig, 'database' | 'host' | 'port'>,
): OpenTelemetry.Attributes {
  const { operation, tables } = shown.access;
  const names = tables.map(({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`));
  let summary = operation;
  for (const name of names) if (summary.length + name.length < MAX_SUMMARY_LENGTH) summary += ` ${name}`;
  const attributes: OpenTelemetry.Attributes = {
    'db.system.name': engine.toLowerCase(),
    'db.namespace': server.database,
    'db.query.text': shown.sql,
    'db.query.summary': summary || undefined,
    // The conventions want these two only where they are known without parsing the SQL.
    'db.operation.name': names.length > 0 ? operation : undefined,
    'db.collection.name': names.length === 1 ? names[0] : undefined,
    'server.address': server.host,
    'server.port': server.port,
  };
  shown.parameters.slice(0, MAX_PARAMETERS).forEach((value, index) => {
    attributes[`db.query.parameter.${index}`] =
      value instanceof Uint8Array ? Buffer.from(value).toString('hex') : String(value);
  });
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}
