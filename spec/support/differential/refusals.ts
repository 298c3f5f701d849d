// The queries that a driver refuses, since it cannot give their exact result. docs/reference/sqlite-drivers.md lists why.
import { UnsupportedError } from 'tenon-orm';
import { rejection } from '../assertions.js';
import type { Engine } from '../engines.js';

// These two put floats of 16 and 17 digits into text.
const LONG_FLOATS = /\$\{i\.count ?\/ ?3\}|\$\{Number\(i\.price\)\}/;

/** Awaits the agreement of one of the lambdas in lambdas.ts, or its refusal where that is due. */
export async function agreedOrRefused({ driver }: Engine, lambda: unknown, agreement: Promise<void>) {
  if (driver !== 'sqlite3' || !LONG_FLOATS.test(String(lambda))) return agreement;
  await rejection(agreement, UnsupportedError, 'spelling a float');
}
