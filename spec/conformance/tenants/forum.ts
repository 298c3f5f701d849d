import { Folder, ForumDb, Post } from '../../fixtures/forum/model.js';
import { type Engine, QUIET } from '../../support/engines.js';
import { OURS, THEIRS } from './data.js';

export const OUR_IDS = [1, 2, 3, 4, 5];
export const THEIR_IDS = [11, 12, 13, 14, 15];

export interface Forum {
  db: ForumDb;
  view: ForumDb;
}

/** Gives each test the same rows. Ids below 10 are ours, and a row's parents have its own id. */
export function useForum(engine: Engine): Forum {
  const forum = {} as Forum;
  before(async () => {
    const db = (forum.db = new ForumDb((await engine.createDatabase()).config(), { ...QUIET, cache: {} }));
    await db.setup();
    forum.view = db.withFilter('tenant', Post, { tenantId: OURS }).withFilter('tenant', Folder, { tenantId: OURS });
  });
  beforeEach(() => forum.db.transaction(refill));
  after(() => forum.db?.close());
  return forum;
}

async function refill(db: ForumDb): Promise<void> {
  for (const table of ['posts', 'users', 'tags']) await db.execute(`DELETE FROM ${table}`);
  const all = [...OUR_IDS, ...THEIR_IDS];
  const tenantOf = (id: number) => (id < 10 ? OURS : THEIRS);
  await db.userRepository.insertMany(all.map(id => ({ id, handle: `user ${id}` })));
  await db.tagRepository.insertMany([{ id: 1 }, { id: 11 }]);
  await db.postRepository.insertMany(all.map(id => ({ id, tenantId: tenantOf(id), authorId: id })));
  await db.commentRepository.insertMany(all.map(id => ({ id, postId: id })));
  await db.voteRepository.insertMany(all.map(id => ({ id, commentId: id })));
  await db.revisionRepository.insertMany(all.map(id => ({ id, tenantId: tenantOf(id), postId: id })));
  for (const id of [1, 11]) await db.postRepository.addTag(id, id);
}
