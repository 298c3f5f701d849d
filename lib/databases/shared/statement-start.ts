// A comment matches in one way only, or a row of them would take exponential time. And `.` would stop at a `\r`.
const BLOCK_COMMENT = String.raw`/\*(?:[^*]|\*(?!/))*\*/`;

/** Matches a statement that starts with `words`, whatever comments come first. `lineComment` is what opens one. */
export function startingWith(words: RegExp, lineComment = /--/): RegExp {
  const skipped = String.raw`\s|${BLOCK_COMMENT}|(?:${lineComment.source})[^\n]*\n`;
  return new RegExp(String.raw`^(?:${skipped})*(?:${words.source})\b`, 'i');
}
