// The hot path. Where the lender and the driver need no promise, it makes none, and no closure either: that is why
// each callback is made in a function of its own.
import type { DriverConnection, DriverResult, MaybePromise, RunOptions, Statement } from '../../dialect/driver.js';
import { Deadline } from './deadline.js';
import type { Report, StatementEvents } from '../events/events.js';
import type { Lender } from '../pool/lender.js';
import { noteAnswered, noteAsked } from '../pool/stall-watch.js';
import { asUnknownOutcome } from './unknown-outcome.js';

/** Given as the options, sends the SQL as it stands and unprepared. */
export const AS_SCRIPT: RunOptions = { values: 'natural' };

const explainers = new WeakMap<StatementEvents, (error: unknown) => unknown>();

/** Lets a root put the errors of its statements in the terms of its model, which no driver knows. */
export function explainFailures(events: StatementEvents, explain: (error: unknown) => unknown): void {
  explainers.set(events, explain);
}

export function runStatement(
  lender: Lender,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): MaybePromise<DriverResult> {
  if (options.timeout !== undefined || options.signal) return runWithDeadline(lender, events, statement, options);
  const connection = lender.acquire();
  return connection instanceof Promise
    ? runInTurn(lender, connection, events, statement, options)
    : runAndRelease(lender, connection, events, statement, options);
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
  lender: Lender,
  turn: Promise<DriverConnection>,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): Promise<DriverResult> {
  return turn.then(connection => runAndRelease(lender, connection, events, statement, options));
}

async function runWithDeadline(
  lender: Lender,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): Promise<DriverResult> {
  const deadline = Deadline.of(options);
  try {
    return await runAndRelease(lender, await lender.acquire(deadline), events, statement, options, deadline);
  } finally {
    deadline?.dispose();
  }
}

/** Runs a statement on a connection that `lender` has given. */
export function runAndRelease(
  lender: Lender | undefined,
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
    return fail(lender, connection, events, statement, report, error);
  }
  if (!(result instanceof Promise)) return succeed(lender, connection, events, statement, report, result);
  return awaitAnswer(lender, connection, events, statement, report, deadline?.guard(connection, result) ?? result);
}

function awaitAnswer(
  lender: Lender | undefined,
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
      return succeed(lender, connection, events, statement, report, result);
    },
    (error: unknown) => {
      noteAnswered(connection);
      const syntax = connection.isUsable ? undefined : events.database?.syntax;
      const unknown = syntax && asUnknownOutcome(error, statement, syntax, wasInTransaction);
      return fail(lender, connection, events, statement, report, unknown ?? error);
    },
  );
}

function succeed(
  lender: Lender | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  report: Report | undefined,
  result: DriverResult,
): MaybePromise<DriverResult> {
  const refusal = lender?.checkState?.(connection);
  if (refusal) return fail(lender, connection, events, statement, report, refusal);
  const announce = events.record(connection, statement, result);
  lender?.release(connection);
  report?.();
  const announced = announce?.();
  return announced ? giveAfter(announced, result) : result;
}

function giveAfter(announced: Promise<unknown>, result: DriverResult): Promise<DriverResult> {
  return announced.then(() => result);
}

function fail(
  lender: Lender | undefined,
  connection: DriverConnection,
  events: StatementEvents,
  statement: Statement,
  report: Report | undefined,
  failure: unknown,
): Promise<never> {
  const error = explainers.get(events)?.(failure) ?? failure;
  // A write that failed may have taken effect, as when the connection is lost before the answer.
  const announce = events.record(connection, statement);
  lender?.release(connection, error);
  report?.(error);
  // Made in a socket's callback, the error does not yet show which call it belongs to.
  if (error instanceof Error) Error.captureStackTrace(error, fail);
  const raise = (): never => {
    throw error;
  };
  return announce?.()?.then(raise) ?? raise();
}
