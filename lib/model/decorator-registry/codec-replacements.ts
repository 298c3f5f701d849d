// The root option `codecs`, for a codec that needs something known only at run time, such as a key.
import { isDeepStrictEqual } from 'node:util';
import { describeKind, didYouMean, ModelError, quoteName } from '../../errors/index.js';
import type { EntityDefinition } from '../metadata/entity-definition.js';
import type { UnknownCodec } from './field-registry.js';

/** Codecs by `Entity.field`. */
export type CodecReplacements = Readonly<Record<string, UnknownCodec>>;

export function checkReplacements(given: unknown, entities: readonly EntityDefinition[]): Map<string, UnknownCodec> {
  if (describeKind(given) !== 'an object') {
    throw new ModelError(`"codecs" must be an object of codecs by "Entity.field", not ${describeKind(given)}.`);
  }
  const labels = entities.flatMap(({ name, columns }) =>
    columns.flatMap(column => (column.hasCodec ? [`${name}.${column.field}`] : [])),
  );
  const replacements = new Map(Object.entries(given as Record<string, Partial<UnknownCodec> | null>));
  for (const [label, codec] of replacements) {
    if (!labels.includes(label)) {
      const advice = didYouMean(label, labels) || ' Its @Column must have one, from which the schema gets its type.';
      throw new ModelError(`"codecs" names ${quoteName(label)}, which is no field with a codec.${advice}`);
    }
    if (typeof codec?.encode !== 'function' || typeof codec.decode !== 'function') {
      throw new ModelError(`The codec for ${label} needs the functions encode and decode.`);
    }
  }
  return replacements as Map<string, UnknownCodec>;
}

export function replaceCodec(label: string, declared: UnknownCodec, replacement = declared): UnknownCodec {
  if (isDeepStrictEqual(replacement.sqlType, declared.sqlType)) return replacement;
  throw new ModelError(
    `The codec for ${label} must have the sqlType of the one in its @Column, which made the schema.`,
  );
}
