import { expect } from 'chai';
import { NotFoundError, QueryError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { useForum } from './forum.js';

describeEachEngine('a required relation', engine => {
  const forum = useForum(engine);

  it('loads a soft-deleted parent, where an optional one is null', async () => {
    const { db } = forum;
    await db.postRepository.update(1, { editorId: 1 });
    await db.userRepository.delete(1);
    const first = db.postRepository.query().where({ id: 1 });
    const included = await first.include('author').include('editor').single();
    const loaded = await db.load(await first.single(), 'author', 'editor');
    for (const { author, editor } of [included, loaded]) {
      expect(author.deletedAt).to.be.instanceOf(Date);
      expect(editor).to.equal(null);
    }
    expect((await db.postRepository.getAuthor(1))?.id).to.equal(1);
    expect(await db.postRepository.getEditor(1)).to.equal(null);
    const handles = await first.select(p => [p.author.handle, p.editor?.handle ?? null]).single();
    expect(handles).to.eql(['user 1', null]);
    expect(await db.commentRepository.query().count(c => c.post.author.deletedAt !== null)).to.equal(1);
    await db.postRepository.save(included);
    expect(await first.select(p => [p.authorId, p.editorId]).single()).to.eql([1, 1]);
  });

  it('refuses an include that could leave its row out', async () => {
    const posts = forum.db.postRepository.query();
    for (const query of [
      posts.include('author', user => user.where({ id: 1 })),
      posts.include('author', user => user.skip(1)),
      posts.include('author', user => user.take(0)),
      posts.include('author', user => user.onlyTrashed()),
    ])
      await rejection(query.toList(), QueryError, /Post.author is required.* on the outer query/);
    const kept = posts
      .include('author', user => user.withCount('posts'))
      .include('editor', user => user.where({ id: 1 }));
    expect((await kept.first()).author).to.include({ postsCount: 1 });
  });

  it('has its parent wherever a filter was lifted from the child', async () => {
    const { view } = forum;
    const theirs = view.commentRepository.query().ignoreFilters().where({ id: 11 });
    expect((await theirs.include('post').single()).post.id).to.equal(11);
    expect(await theirs.select(c => c.post.id).single()).to.equal(11);
    const joined = view.userRepository.query().join(
      theirs,
      u => u.id,
      c => c.id,
      (_, c) => c.post.id,
    );
    expect(await joined.toList()).to.eql([11]);
  });

  it('throws where its parent cannot be had', async () => {
    const { db, view } = forum;
    const missing = /Comment.post is required, but the Post that its key names is gone, or hidden/;
    const [ours, theirs] = await db.commentRepository.query().whereIn('id', [1, 11]).orderBy('id').toList();
    await rejection(view.load(theirs!, 'post'), NotFoundError, missing);
    const comments = view.commentRepository.query();
    await rejection(comments.union(comments.ignoreFilters()).include('post').toList(), NotFoundError, missing);
    await db.postRepository.delete(1);
    await rejection(db.load(ours!, 'post'), NotFoundError, missing);
  });
});
