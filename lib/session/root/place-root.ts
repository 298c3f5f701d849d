import { ConfigError } from '../../errors/index.js';
import { MAX_NAME_BYTES } from '../../schema/names.js';
import { Placement } from '../../schema/placement.js';
import type { GeneratedEntity, RootDefinition } from './root-definition.js';

export interface PlaceOptions {
  /** Tells this root from others in the process. By default, the `name` in `@Db`, by which its history always goes. */
  readonly name?: string | undefined;
  /** Goes before the name of every table, key and index, and of the history table. */
  readonly tablePrefix?: string | undefined;
  /** The schema, or on MySQL the database, of the history and of every table that names none. */
  readonly defaultSchema?: string | undefined;
}

/** The definition with the names that its tables really have. */
export function placeRoot(definition: RootDefinition, options: PlaceOptions): RootDefinition {
  const { name, tablePrefix = '', defaultSchema } = options;
  if (name !== undefined && (typeof name !== 'string' || name === ''))
    throw new ConfigError('"name" must be a string that is not empty.');
  if (typeof tablePrefix !== 'string' || !/^\w*$/.test(tablePrefix))
    throw new ConfigError('"tablePrefix" must be a string of letters, digits and underscores.');
  if (defaultSchema !== undefined && !isSchemaName(defaultSchema))
    throw new ConfigError(`"defaultSchema" must be a name of 1 to ${MAX_NAME_BYTES} bytes.`);
  if (tablePrefix === '' && defaultSchema === undefined) return { ...definition, name };
  const placement = new Placement(tablePrefix, defaultSchema);
  const entities = definition.entities.map(entity => placeEntity(entity, placement));
  return { ...definition, name, placement, entities, schema: placement.declared(definition.schema) };
}

function isSchemaName(name: unknown): boolean {
  return typeof name === 'string' && /^[^\0]+$/.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

function placeEntity(entity: GeneratedEntity, placement: Placement): GeneratedEntity {
  const relations = (entity.relations ?? []).map(relation => {
    const { junction } = relation;
    return junction ? { ...relation, junction: { ...junction, table: placement.name(junction.table) } } : relation;
  });
  return { ...entity, table: placement.name(entity.table), relations };
}
