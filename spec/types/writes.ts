// Compiled, never run. `refused` lines must fail, each with a message that holds the given words.
import { connect, type EntityState, type SaveResult, trusted } from 'tenon-orm';
import { type Author, Book, type LibraryDb, type Tag } from '../fixtures/library/model.js';
import { expectType } from './expect-type.js';

declare const db: LibraryDb;
declare const ada: Author;
const { authorRepository: authors, bookRepository: books, tagRepository: tags } = db;

// Nested inserts
books.insert({ title: 'a', author: connect({ email: 'x' }), tags: [{ name: 'new' }, connect({ name: 'old' })] });
books.insert({ title: 'a', author: { name: 'Ada', email: 'x' }, shelf: connect({ room: 'A', position: 1 }) });
authors.insert({ name: 'Ada', email: 'x', books: [{ title: 'a', reviews: [{ text: 'Good' }] }], passport: {} });
books.insert({ title: 'a' }); // refused: is not assignable
db.henRepository.insert({}); // refused: is not assignable
books.insert({ title: 'a', author: connect({ name: 'Ada' }) }); // refused: is not assignable
books.insert({ title: 'a', author: ada, shelf: connect({ room: 'A' }) }); // refused: is not assignable
books.insert({ title: 'a', author: ada, tags: [{}] }); // refused: is missing
books.insert({ title: 'a', author: ada, tags: [{ name: 'a', colour: 1 }] }); // refused: 'colour' does not exist
books.update(1, { tags: trusted([{ name: 'new' }]), author: connect({ email: 'x' }) });
books.update(1, { tags: [{}] }); // refused: is not assignable to type 'Related<TagTypes>'

// Bulk writes
expectType<Tag[]>()(await tags.insertMany([{ name: 'a' }]));
expectType<Author[]>()(await authors.updateMany([ada, { id: 1, age: 2 }]));
expectType<Tag>()(await tags.upsert({ name: 'a' }, { conflict: 'name', update: [] }));
expectType<number>()(await db.regionRepository.deleteMany([{ countryCode: 'NO', number: 1 }]));
db.regionRepository.updateMany([{ number: 1, name: 'a' }]); // refused: is not assignable
tags.upsertMany([], { conflict: ['nmae'] }); // refused: is not assignable

// Unit of Work
const uow = db.unitOfWork();
expectType<Book>()(uow.bookRepository.create({ title: 'a' }));
expectType<Book>()(uow.repository(Book).create({ title: 'a', author: ada }));
expectType<Tag[]>()(await uow.bookRepository.getTags(1));
expectType<Author>()(await uow.authorRepository.query().asNoTracking().first());
expectType<Author>()(uow.attach(ada));
expectType<EntityState>()(uow.entry(ada).state);
expectType<string | undefined>()(uow.entry(ada).originalValues.name);
expectType<SaveResult>()(await uow.saveChanges());
expectType<number>()(await db.unitOfWork(async inner => inner.tagRepository.query().count(), { retries: 3 }));
uow.bookRepository.create({ pages: 1 }); // refused: 'title' is missing
books.create({ title: 'a' }); // refused: Property 'create' does not exist
