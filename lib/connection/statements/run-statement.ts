// Sends one statement. This is the hot path: with a synchronous provider and driver it creates no promise and no
// closure, which is why each callback is created in a function of its own.
import type { DriverConnection, DriverResult, MaybePromise, RunOptions, Statement } from '../../dialect/driver.js';
import type { Report, StatementEvents } from '../events/statement-events.js';
import type { ConnectionProvider } from '../pool/connection-provider.js';
import { noteAnswered, noteAsked } from '../pool/stall-watch.js';
import { Deadline } from './deadline.js';
import { asUnknownOutcome } from './unknown-outcome.js';

/** Pass this as the options to send the SQL as it stands, unprepared. */
export const AS_SCRIPT: RunOptions = { values: 'natural' };

const explainers = new WeakMap<StatementEvents, (error: unknown) => unknown>();

/** Lets a root reword the errors of its statements in the terms of its model, which no driver knows. */
export function explainFailures(events: StatementEvents, explain: (error: unknown) => unknown): void {
  explainers.set(events, explain);
}

export function runStatement(
  provider: ConnectionProvider,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): MaybePromise<DriverResult> {
  if (options.timeout !== undefined || options.signal) return runWithDeadline(provider, events, statement, options);
  const connection = provider.acquire();
  return connection instanceof Promise
    ? runInTurn(provider, connection, events, statement, options)
    : runAndRelease(provider, connection, events, statement, options);
}

/** Runs a statement on a connection that the caller holds, and keeps. */
export function runOnHeld(
  connection: DriverConnection,
  events: StatementEvents,
  sql: string,
): MaybePromise<DriverResult> {
  return runAndRelease(undefined, connection, events, { sql, parameters: [] }, AS_SCRIPT);
}

function runInTurn(
  provider: ConnectionProvider,
  turn: Promise<DriverConnection>,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): Promise<DriverResult> {
  return turn.then(connection => runAndRelease(provider, connection, events, statement, options));
}

async function runWithDeadline(
  provider: ConnectionProvider,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): Promise<DriverResult> {
  const deadline = Deadline.of(options);
  try {
    return await runAndRelease(provider, await provider.acquire(deadline), events, statement, options, deadline);
  } finally {
    deadline?.dispose();
  }
}

/** Runs a statement on a connection that `provider` has given. */
export function runAndRelease(
  provider: ConnectionProvider | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
  deadline?: Deadline,
): MaybePromise<DriverResult> {
  const report = events.start(connection, statement);
  let result: MaybePromise<DriverResult>;
  try {
    deadline?.check();
    result =
      options === AS_SCRIPT ? connection.runScript(statement.sql) : connection.run(statement, options, deadline?.check);
  } catch (error) {
    return fail(provider, connection, events, statement, report, error);
  }
  if (!(result instanceof Promise)) return succeed(provider, connection, events, statement, report, result);
  return awaitAnswer(provider, connection, events, statement, report, deadline?.guard(connection, result) ?? result);
}

function awaitAnswer(
  provider: ConnectionProvider | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  report: Report | undefined,
  answer: Promise<DriverResult>,
): Promise<DriverResult> {
  const wasInTransaction = connection.transactionState !== 'none';
  noteAsked(connection);
  return answer.then(
    result => {
      noteAnswered(connection);
      return succeed(provider, connection, events, statement, report, result);
    },
    (error: unknown) => {
      noteAnswered(connection);
      const syntax = connection.isUsable ? undefined : events.database?.syntax;
      const unknown = syntax && asUnknownOutcome(error, statement, syntax, wasInTransaction);
      return fail(provider, connection, events, statement, report, unknown ?? error);
    },
  );
}

function succeed(
  provider: ConnectionProvider | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  report: Report | undefined,
  result: DriverResult,
): MaybePromise<DriverResult> {
  const refusal = provider?.checkState?.(connection);
  if (refusal) return fail(provider, connection, events, statement, report, refusal);
  const announce = events.record(connection, statement, result);
  provider?.release(connection);
  report?.();
  const announced = announce?.();
  return announced ? giveAfter(announced, result) : result;
}

function giveAfter(announced: Promise<unknown>, result: DriverResult): Promise<DriverResult> {
  return announced.then(() => result);
}

function fail(
  provider: ConnectionProvider | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  report: Report | undefined,
  failure: unknown,
): Promise<never> {
  const error = explainers.get(events)?.(failure) ?? failure;
  // A write that failed may have taken effect, as when the connection is lost before the answer.
  const announce = events.record(connection, statement);
  provider?.release(connection, error);
  report?.(error);
  // The error was created in a socket's callback, so its stack does not show the user's call yet.
  if (error instanceof Error) Error.captureStackTrace(error, fail);
  const raise = (): never => {
    throw error;
  };
  return announce?.()?.then(raise) ?? raise();
}
