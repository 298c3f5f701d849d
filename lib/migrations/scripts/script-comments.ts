const WARNING = '-- WARNING: ';
const LINE_BREAKS = /[\r\n\u2028\u2029]+/g;

/** A comment that no line break in its text can end. */
export function sqlComment(text: string): string {
  return `-- ${text.replace(LINE_BREAKS, '\n-- ')}`;
}

/** A comment for whoever runs a script by hand. */
export function scriptWarning(text: string): string {
  return `${WARNING}${text.replace(LINE_BREAKS, ' ')}`;
}

export function warningsIn(script: string): string[] {
  return script.split('\n').flatMap(line => (line.startsWith(WARNING) ? line.slice(WARNING.length) : []));
}
