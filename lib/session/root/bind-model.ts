import { findDbOptions, type DbOptions } from '../../decorators/root.js';
import { ModelError } from '../../errors/index.js';
import type { CodecReplacements } from '../../model/decorator-registry/codec-replacements.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import { Model, REGENERATE } from '../../model/metadata/model.js';
import { changedDecorators } from '../stale/changed-decorators.js';
import { changedSources } from '../stale/sources.js';
import type { RootDefinition } from './root-definition.js';

const models = new WeakMap<DbOptions, Model>();
const upToDate = new WeakSet<DbOptions>();
const MAX_CHANGES_SHOWN = 3;

/** Joins the generated definition with the classes that `@Db` lists, and refuses generated code that is stale. */
export function bindModel(
  root: { readonly name: string },
  definition: RootDefinition,
  codecs: CodecReplacements | undefined,
): { model: Model; options: DbOptions } {
  const options = findDbOptions(root);
  if (!options)
    throw new ModelError(`${root.name} has no @Db decorator. Extend the generated base in a class that has one.`);
  // A model whose tables were moved, or whose codecs were replaced, is not shared with other roots.
  const isShared = definition.placement === undefined && codecs === undefined;
  let model = isShared ? models.get(options) : undefined;
  if (!model) {
    const { version } = definition.schema.current;
    if ((options.migrationVersion ?? 1) !== version) {
      throw new ModelError(
        `${root.name} has migrationVersion ${options.migrationVersion}, not ${version}. ${REGENERATE}`,
      );
    }
    const classes = classesFor(root.name, definition, options.entities);
    checkUpToDate(definition, options);
    model = new Model(definition.entities, classes, codecs);
    if (isShared) models.set(options, model);
  }
  return { model, options };
}

function checkUpToDate(definition: RootDefinition, options: DbOptions): void {
  if (upToDate.has(options)) return;
  const decorators = changedDecorators(definition, options);
  const changes = decorators.length > 0 ? decorators : changedSources(definition);
  if (changes.length === 0) return void upToDate.add(options);
  const more = changes.length > MAX_CHANGES_SHOWN ? `, and ${changes.length - MAX_CHANGES_SHOWN} more` : '';
  throw new ModelError(`${changes.slice(0, MAX_CHANGES_SHOWN).join(', ')}${more}. ${REGENERATE}`);
}

function classesFor(
  root: string,
  { entities }: RootDefinition,
  classes: readonly EntityClass[],
): readonly EntityClass[] {
  if (classes.some(type => typeof type !== 'function')) {
    throw new ModelError(
      `An entity of ${root} was undefined when @Db ran. Its file imports the root: use "import type" there.`,
    );
  }
  if (classes.length !== entities.length) {
    throw new ModelError(`${root} has ${classes.length} entities, not ${entities.length}. ${REGENERATE}`);
  }
  // Bundlers rename classes, so the order decides; but a name found at another position shows that it has changed.
  const moved = entities.find(
    ({ name }, index) => classes[index]!.name !== name && classes.some(type => type.name === name),
  );
  const isMinified = moved !== undefined && moved.name.length <= 2;
  if (moved && !isMinified) throw new ModelError(`The entities of ${root} have changed their order. ${REGENERATE}`);
  return classes;
}
