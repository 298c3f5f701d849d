import { DbConfig } from 'tenon-orm';
import type { PostInsert } from './generated/index.js';
import { BlogDb, type Post } from './model.js';

export { BlogDb, DbConfig };

export async function open({ url }: { url: string }) {
  const db = new BlogDb(DbConfig.url(url));
  await db.setup();
  // The other contenders keep this default of better-sqlite3, with which a commit does not wait for the disk.
  if (url.startsWith('sqlite:')) await db.connection.execute('PRAGMA synchronous = NORMAL');
  return {
    findByKey: (id: number) => db.postRepository.findById(id),

    readPage: (below: number) =>
      db.postRepository
        .query()
        .where((p, { below }) => p.published && p.rating < below, { below })
        .orderByDescending(p => p.rating)
        .thenByDescending(p => p.id)
        .take(20)
        .toList(),

    readMany: (lastId: number) =>
      db.postRepository
        .query()
        .where((p, { lastId }) => p.id <= lastId, { lastId })
        .orderBy(p => p.id)
        .toList(),

    readGraph: (count: number) =>
      db.authorRepository
        .query()
        .orderBy(a => a.id)
        .take(count)
        .include(a => a.posts)
        .thenInclude(p => p.tags)
        .toList(),

    insertOne: (post: PostInsert) => db.postRepository.insert(post),

    insertMany: (posts: PostInsert[]) => db.postRepository.insertMany(posts),

    async changeMany(lastId: number, change: (post: Post) => void) {
      const uow = db.unitOfWork();
      const posts = await uow.postRepository
        .query()
        .where((p, { lastId }) => p.id <= lastId, { lastId })
        .toList();
      posts.forEach(change);
      await uow.saveChanges();
    },

    stream: () => db.postRepository.query().stream(),

    transaction: <T>(work: () => Promise<T>) => db.transaction(work),

    close: () => db.close(),
  };
}
