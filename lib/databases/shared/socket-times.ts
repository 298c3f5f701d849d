// What the drivers of both servers allow a socket, in milliseconds.

/** Of silence, before the first keep-alive probe. */
export const KEEP_ALIVE_DELAY = 30_000;

/** For an orderly close, before the socket is cut. */
export const GOODBYE_TIMEOUT = 1000;

/** For each step of the second connection that stops a statement. */
export const CANCEL_TIMEOUT = 2000;
