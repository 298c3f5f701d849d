import Database from 'better-sqlite3';
import { chunksOf } from '../chunks.js';
import { idOf, nest } from '../nest.js';
import { NEW_POST_COLUMNS, POST_COLUMNS, toAuthor, toDate, toTag } from './rows.js';

// A statement of this many rows is quicker than one in a loop, and than longer ones.
const BATCH_ROWS = 100;

const toPost = row => ({
  id: row[0],
  authorId: row[1],
  title: row[2],
  body: row[3],
  views: row[4],
  rating: row[5],
  published: row[6] === 1,
  createdAt: toDate(row[7]),
});

export function open({ file }) {
  const database = new Database(file);
  const reader = sql => database.prepare(sql).raw();
  const byKey = reader(`SELECT ${POST_COLUMNS} FROM posts WHERE id = ?`);
  const page = reader(
    `SELECT ${POST_COLUMNS} FROM posts WHERE published AND rating < ? ORDER BY rating DESC, id DESC LIMIT 20`,
  );
  const upTo = reader(`SELECT ${POST_COLUMNS} FROM posts WHERE id <= ? ORDER BY id`);
  const firstAuthors = reader('SELECT id, name, email FROM authors ORDER BY id LIMIT ?');
  const postsOf = reader(`SELECT ${POST_COLUMNS} FROM posts WHERE author_id IN (SELECT value FROM json_each(?))`);
  const tagsOf = reader(
    `SELECT posts_id, tags.id, name FROM posts_tags JOIN tags ON tags.id = tags_id
     WHERE posts_id IN (SELECT value FROM json_each(?))`,
  );
  const insertOf = count =>
    database.prepare(`INSERT INTO posts (${NEW_POST_COLUMNS}) VALUES ${Array(count).fill('(?, ?, ?, ?, ?, ?, ?)')}`);
  const updateOf = count =>
    database.prepare(
      `UPDATE posts SET views = column1 FROM (VALUES ${Array(count).fill('(?, ?)')}) WHERE id = column2`,
    );
  const [insert, insertBatch, updateBatch] = [insertOf(1), insertOf(BATCH_ROWS), updateOf(BATCH_ROWS)];

  const insertOne = ({ authorId, title, body, views, rating, published, createdAt }) =>
    insert.run(authorId, title, body, views, rating, published ? 1 : 0, createdAt.toISOString()).lastInsertRowid;
  const insertMany = database.transaction(posts => {
    const ids = [];
    for (const chunk of chunksOf(posts, BATCH_ROWS)) {
      const values = [];
      for (const { authorId, title, body, views, rating, published, createdAt } of chunk) {
        values.push(authorId, title, body, views, rating, published ? 1 : 0, createdAt.toISOString());
      }
      const { lastInsertRowid } = (chunk.length === BATCH_ROWS ? insertBatch : insertOf(chunk.length)).run(values);
      for (let back = chunk.length - 1; back >= 0; back--) ids.push(lastInsertRowid - back);
    }
    return ids;
  });
  const saveViews = database.transaction(posts => {
    for (const chunk of chunksOf(posts, BATCH_ROWS)) {
      const values = [];
      for (const post of chunk) values.push(post.views, post.id);
      (chunk.length === BATCH_ROWS ? updateBatch : updateOf(chunk.length)).run(values);
    }
  });

  return {
    findByKey(id) {
      const row = byKey.get(id);
      return row ? toPost(row) : null;
    },
    readPage: below => page.all(below).map(toPost),
    readMany: lastId => upTo.all(lastId).map(toPost),
    readGraph(count) {
      const authors = firstAuthors.all(count).map(toAuthor);
      const posts = postsOf.all(JSON.stringify(authors.map(idOf))).map(toPost);
      return nest(authors, posts, tagsOf.all(JSON.stringify(posts.map(idOf))).map(toTag));
    },
    insertOne,
    insertMany,
    changeMany(lastId, change) {
      const posts = upTo.all(lastId).map(toPost);
      posts.forEach(change);
      saveViews(posts);
    },
    close: () => database.close(),
  };
}
