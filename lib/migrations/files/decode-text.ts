import { MigrationError } from '../../errors/index.js';

const UTF16_MARKS: Partial<Record<string, string>> = { '255,254': 'utf-16le', '254,255': 'utf-16be' };

/** A file's text with `\n` for every line end. It is UTF-8, unless a byte-order mark says that it is UTF-16. */
export function textOf(bytes: Uint8Array, options?: { fatal: boolean }): string {
  const text = new TextDecoder(UTF16_MARKS[bytes.subarray(0, 2).join()] ?? 'utf-8', options).decode(bytes);
  // Files that were joined have a mark at the start of each part.
  return text.replace(text.includes('\n') ? /\r+\n/g : /\r/g, '\n').replace(/^\uFEFF+/gm, '');
}

/** `textOf` for a file whose text reaches a database. Another encoding is refused, since a guess may be wrong. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const refusal = (found: RegExp, problem: string): MigrationError => {
    const line = textOf(bytes).split(found, 1)[0]!.split('\n').length;
    return new MigrationError(`Line ${line} of ${file} ${problem}. Save the file as UTF-8.`);
  };
  let text: string;
  try {
    text = textOf(bytes, { fatal: true });
  } catch {
    throw refusal(/\uFFFD/, 'is neither UTF-8 nor UTF-16 with a byte-order mark');
  }
  if (text.includes('\0')) throw refusal(/\0/, 'holds a NUL character, as UTF-16 with no byte-order mark does');
  return text;
}
