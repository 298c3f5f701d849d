// Every way to write, under every behaviour of an entity. One intent must leave the same rows on each.
import { expect } from 'chai';
import { ActiveRecord, trusted } from 'tenon-orm';
import {
  Folder,
  FullFolder,
  FullSheet,
  MatrixDb,
  PlainFolder,
  PlainSheet,
  SoftFolder,
  SoftSheet,
  VersionedFolder,
  VersionedSheet,
} from '../../fixtures/matrix/model.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

const KINDS = [
  { version: false, soft: false, type: PlainFolder, sheet: PlainSheet },
  { version: true, soft: false, type: VersionedFolder, sheet: VersionedSheet },
  { version: false, soft: true, type: SoftFolder, sheet: SoftSheet },
  { version: true, soft: true, type: FullFolder, sheet: FullSheet },
] as unknown as { version: boolean; soft: boolean; type: typeof FullFolder; sheet: typeof FullSheet }[];

interface Intent {
  readonly db: MatrixDb;
  readonly type: typeof FullFolder;
  readonly folders: MatrixDb['fullFolderRepository'];
  readonly id: number;
  readonly code: string;
  /** The intent as a plain object, and as edits to an entity. */
  readonly plain: never;
  readonly edit: (folder: FullFolder) => FullFolder;
  readonly read: (folders?: MatrixDb['fullFolderRepository']) => Promise<FullFolder>;
}
type Ways = Record<string, (intent: Intent) => Promise<unknown>>;

const INSERTS: Ways = {
  insert: ({ folders, plain }) => folders.insert(plain),
  'insert of an entity': ({ folders, type, edit }) => folders.insert(edit(new type())),
  insertMany: ({ folders, plain }) => folders.insertMany([plain]),
  'insertMany of entities': ({ folders, type, edit }) => folders.insertMany([edit(new type())]),
  save: ({ folders, plain }) => folders.save(plain),
  'save of an entity': ({ folders, type, edit }) => folders.save(edit(new type())),
  upsert: ({ folders, plain }) => folders.upsert(plain, { conflict: 'code' }),
  upsertMany: ({ folders, plain }) => folders.upsertMany([plain], { conflict: 'code' }),
  create: ({ db, type, plain }) => db.unitOfWork(uow => void uow.repository(type).create(plain)),
  add: ({ db, type, edit }) => db.unitOfWork(uow => void uow.add(edit(new type()))),
  "a Unit of Work's insert": ({ db, type, plain }) => db.unitOfWork(uow => uow.repository(type).insert(plain)),
  'a record': ({ db, type, edit }) => ActiveRecord.using(db, () => edit(new type()).save()),
};

const UPDATES: Ways = {
  'save of an entity': async ({ folders, read, edit }) => folders.save(edit(await read())),
  save: ({ folders, id, plain }) => folders.save({ ...(plain as object), id }),
  update: ({ folders, id, plain }) => folders.update(id, plain),
  'update with an entity': async ({ folders, id, read, edit }) => folders.update(id, edit(await read())),
  updateMany: ({ folders, id, plain }) => folders.updateMany([{ ...(plain as object), id }]),
  'updateMany of entities': async ({ folders, read, edit }) => folders.updateMany([edit(await read())]),
  upsert: ({ folders, plain }) => folders.upsert(plain, { conflict: 'code' }),
  'upsertMany of entities': async ({ folders, read, edit }) =>
    folders.upsertMany([edit(await read())], { conflict: 'code' }),
  saveChanges: ({ db, type, read, edit }) => db.unitOfWork(async uow => void edit(await read(uow.repository(type)))),
  attach: async ({ db, read, edit }) => {
    const folder = edit(await read());
    await db.unitOfWork(uow => void uow.attach(folder));
  },
  "a Unit of Work's save": ({ db, type, read, edit }) =>
    db.unitOfWork(async uow => uow.repository(type).save(edit(await read(uow.repository(type))))),
  'a record': async ({ read, edit }) => edit(await read()).save(),
};

const DELETES: Ways = {
  delete: ({ folders, id }) => folders.delete(id),
  deleteEntity: async ({ folders, read }) => folders.deleteEntity(await read()),
  deleteMany: ({ folders, id }) => folders.deleteMany([id]),
  remove: ({ db, type, read }) => db.unitOfWork(async uow => uow.remove(await read(uow.repository(type)))),
  "a Unit of Work's delete": ({ db, type, id, read }) =>
    db.unitOfWork(async uow => (await read(uow.repository(type)), uow.repository(type).delete(id))),
  'a record': async ({ read }) => (await read()).destroy(),
};

describeEachEngine('each way to write', engine => {
  const root = useRoot(engine, MatrixDb);
  let serial = 0;
  let calls: string[] = [];
  const hooksFor = (sheet: typeof FullSheet, nests: boolean) => ({
    beforeSave(this: FullFolder) {
      calls.push('beforeSave');
      this.slug = this.name.toUpperCase();
      if (nests) (this.sheets ??= []).push(Object.assign(new sheet(), { title: `log ${this.name}` }));
    },
    afterSave(this: FullFolder) {
      calls.push('afterSave');
      this.label = `${this.id} ${this.name}`;
    },
    beforeDelete(this: FullFolder) {
      calls.push('beforeDelete');
      this.slug = 'deleted';
    },
    afterDelete: () => void calls.push('afterDelete'),
  });
  afterEach(() =>
    Object.keys(hooksFor(FullSheet, false)).forEach(name => Reflect.deleteProperty(Folder.prototype, name)),
  );

  const flags = [0, 1, 2, 3, 4, 5, 6, 7].map(bits => ({
    hooks: !!(bits & 1),
    nesting: !!(bits & 2),
    filter: !!(bits & 4),
  }));
  for (const { type, sheet, ...behaviour } of KINDS.flatMap(kind => flags.map(flag => ({ ...kind, ...flag })))) {
    const { version, soft, hooks, nesting, filter } = behaviour;
    const title = Object.entries(behaviour).flatMap(([name, isOn]) => (isOn ? name : []));
    it(`leaves the same rows, with ${title.join(', ') || 'nothing more'}`, async () => {
      if (hooks) Object.assign(Folder.prototype, hooksFor(sheet, nesting));
      const db = filter ? root().withFilter('tenant', type, { tenantId: 7 }) : root();
      const folders = db.repository(type);
      const [inserts, updates, deletes] = [INSERTS, UPDATES, DELETES].map(ways => Object.entries(ways));

      for (let way = 0; way < inserts!.length; way++) {
        const code = `code ${++serial}`;
        let id = 0;
        const stored = async () => {
          const row = await root().repository(type).query().withTrashed().firstOrDefault({ code });
          id = row?.id ?? id;
          const sheets = await root().repository(sheet).query().where({ folderId: id }).toList();
          const { name, slug, label, tenantId } = row ?? {};
          const state = row && { name, slug, label, tenantId, version: row.version, isDeleted: Boolean(row.deletedAt) };
          return { state, sheets: sheets.map(({ title }) => title).sort(), calls: calls.splice(0) };
        };
        const intent = (name: string): Intent => {
          const fields = { code, name, ...(!filter && { tenantId: 7 }) };
          return {
            ...{ db, type, folders, id, code },
            plain: { ...fields, ...(nesting && { sheets: trusted([{ title: name }]) }) } as never,
            read: (from = folders) => (nesting ? from.query().include('sheets') : from.query()).single({ code }),
            edit(folder) {
              if (nesting) (folder.sheets ??= []).push(Object.assign(new sheet(), { title: name }));
              return Object.assign(folder, fields);
            },
          };
        };
        // What an after-hook assigns takes a second update.
        const after = (names: string[]) => ({
          state: {
            name: names.at(-1)!,
            slug: hooks ? names.at(-1)!.toUpperCase() : '',
            label: hooks ? `${id} ${names.at(-1)}` : '',
            tenantId: 7,
            version: version ? names.length * (hooks ? 2 : 1) : undefined,
            isDeleted: false,
          },
          sheets: nesting ? [...names, ...(hooks ? names.map(name => `log ${name}`) : [])] : [],
          calls: hooks ? ['beforeSave', 'afterSave'] : [],
        });

        calls = [];
        const [[insertName, insert], [updateName, update]] = [inserts![way]!, updates![way]!];
        await insert(intent('a'));
        expect(await stored(), insertName).to.deep.equal(after(['a']));
        await update(intent('b'));
        expect(await stored(), updateName).to.deep.equal(after(['a', 'b']));

        const [deleteName, remove] = deletes![way % deletes!.length]!;
        await remove(intent('c'));
        const { state, sheets } = after(['a', 'b']);
        const stamped = {
          ...state,
          slug: hooks ? 'deleted' : '',
          version: state.version && state.version + 1,
          isDeleted: true,
        };
        expect(await stored(), deleteName).to.deep.equal({
          state: soft ? stamped : null,
          sheets: soft ? sheets : [],
          calls: hooks ? ['beforeDelete', 'afterDelete'] : [],
        });
      }
    });
  }
});
