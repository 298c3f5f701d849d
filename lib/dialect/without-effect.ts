// Over a network, a statement that loses its connection may have taken effect. An engine in this process can tell.
const failures = new WeakSet<Error>();

/** Notes that the statement which failed with this error changed nothing, whatever became of its connection. */
export function withoutEffect<Failure extends Error>(error: Failure): Failure {
  failures.add(error);
  return error;
}

export function hadNoEffect(error: Error): boolean {
  return failures.has(error);
}
