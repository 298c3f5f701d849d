// The entry point that a running program loads when a source's text is not what the generator saw. It reads that one
// file as the generator does, to tell a real change from an edit of comments, layout or methods.
import type { SourceReader } from '../../lib/session/stale/sources.js';
import { meaningOf, parseModule, sourceChecksum } from '../migration-files/source-checksum.js';
import { declarationFingerprints } from '../read/fingerprints.js';

export const reader: SourceReader = {
  declarationFingerprints,
  isSameMigration(file, text) {
    if ('text' in file) return meaningOf({ ...file, text }) === meaningOf(file);
    const program = parseModule(file.name, text);
    return 'type' in program && sourceChecksum(program) === file.checksum;
  },
};
