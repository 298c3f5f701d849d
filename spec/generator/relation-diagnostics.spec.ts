import { expectDiagnostics } from './expect-diagnostics.js';
import { IMPORT_ALL, model } from './sandbox.js';

const entity = (name: string, members = '', options = '') =>
  `@Entity(${options}) export class ${name} { @Id() id!: number; ${members} }\n`;
const pair = (user: string, post: string) => entity('User', user) + entity('Post', post);
const listing = (names: string) => `@Db({ entities: [${names}] }) export class AppDb extends AppDbBase {}`;

describe('diagnostics of relations', () => {
  expectDiagnostics({
    'a target missing from entities': [
      pair('', '@ManyToOne() »author?: User;') + listing('Post'),
      'Post.author points at User, which is missing from "entities"',
    ],
    'a junction missing from entities': [
      pair('@ManyToMany({ through: »() => Like }) posts?: Post[];', '') + entity('Like') + listing('User, Post'),
      'goes through Like, which is missing',
    ],
    'a misspelt mappedBy': [
      pair("@OneToMany({ mappedBy: »'autor' }) posts?: Post[];", '@ManyToOne() author?: User;'),
      'names "autor", but Post has no such relation. Did you mean "author"?',
    ],
    'a mappedBy with nothing behind it': [
      pair("@OneToMany({ mappedBy: »'author' }) posts?: Post[];", ''),
      'Add a @ManyToOne field of the type User',
    ],
    'a mappedBy that points elsewhere': [
      pair("@OneToMany({ mappedBy: »'parent' }) posts?: Post[];", '@ManyToOne() parent?: Post;'),
      'which points at Post and not at User',
    ],
    'a mappedBy of another kind': [
      pair("@OneToOne({ mappedBy: »'author' }) post?: Post;", '@ManyToOne() author?: User;'),
      'which is @ManyToOne. It must be @OneToOne.',
    ],
    'two inverse sides of one owner': [
      pair(
        "@OneToMany({ mappedBy: 'author' }) a?: Post[]; @OneToMany({ mappedBy: »'author' }) b?: Post[];",
        '@ManyToOne() author?: User;',
      ),
      'Post.author already has the inverse side User.a',
    ],
    'two owners of a one-to-one': [
      pair('@OneToOne() »post?: Post;', '@OneToOne() user?: User;'),
      'User.post and Post.user both own the relation',
    ],
    'two owners of a many-to-many': [
      pair('@ManyToMany() »posts?: Post[];', '@ManyToMany() users?: User[];'),
      'both own the relation. Add "mappedBy" to one',
    ],
    'two sides that name each other': [
      pair(
        "@ManyToMany({ mappedBy: »'users' }) posts?: Post[];",
        "@ManyToMany({ mappedBy: »'posts' }) users?: User[];",
      ),
      'neither side owns the relation',
      'neither side owns the relation',
    ],
    'a list with no owner': [pair('@OneToMany() »posts?: Post[];', ''), 'User.posts has no owner'],
    'a list with several possible owners': [
      pair('@OneToMany() »posts?: Post[];', '@ManyToOne() author?: User; @ManyToOne() editor?: User;'),
      'Add "mappedBy" with "author" or "editor"',
    ],
    'undecorated lists on both sides': [
      pair('»posts?: Post[];', '»users?: User[];'),
      'could be more than one relation',
      'could be more than one relation',
    ],
    'undecorated fields that point at each other': [
      pair('»post?: Post;', '»user?: User;'),
      'either could hold the key',
      'either could hold the key',
    ],
    'a type that does not fit the decorator': [
      pair('@OneToMany() »a?: Post; @ManyToOne() »b?: Post[]; @ManyToOne() »c?: string;', ''),
      '@OneToMany needs Post[]',
      '@ManyToOne needs Post',
      'its type string is not an entity',
    ],
    'two relation decorators': [
      pair('@ManyToOne() »@OneToOne() post?: Post;', ''),
      'has both @ManyToOne and @OneToOne',
    ],
    'a target that contradicts the type': [
      pair('@ManyToOne({ targetEntity: »() => User }) post?: Post;', ''),
      'its "targetEntity" is User',
    ],
    'a bare class that is declared later': [
      pair('@ManyToOne({ targetEntity: »Post }) post?: Post;', ''),
      'Write "targetEntity: () => Post"',
    ],
    'a bare class across an import cycle': [
      {
        'model.ts': model(
          `import { Post } from './post.js'; import { User } from './user.js'; ${listing('User, Post')}`,
        ),
        'post.ts': `${IMPORT_ALL} import { User } from './user.js'; ${entity('Post', '@ManyToOne({ targetEntity: »User }) author?: User;')}`,
        'user.ts': `${IMPORT_ALL} import { Post } from './post.js'; ${entity('User', '@OneToMany({ targetEntity: () => Post }) posts?: Post[];')}`,
      },
      'User may not be defined yet',
    ],
    'options that contradict each other': [
      pair(
        `@ManyToOne({ mappedBy: »'x' }) a?: Post; @OneToMany({ isOwning: »true }) b?: Post[];
         @ManyToOne({ eagerLoad: true, lazyLoad: »true }) c?: Post; @ManyToOne({ cascadeDelete: true, onDelete: »'restrict' }) d?: Post;
         @ManyToMany({ mappedBy: 'x', joinTable: »{} }) e?: Post[];`,
        '',
      ),
      'always owns its key',
      'cannot own the relation',
      'both "eagerLoad" and "lazyLoad"',
      'contradicts its "onDelete"',
      'Move "joinTable"',
    ],
    'actions that differ between the sides': [
      pair(
        "@OneToMany({ mappedBy: 'author', onDelete: »'restrict' }) posts?: Post[];",
        "@ManyToOne({ onDelete: 'cascade' }) author?: User;",
      ),
      'its key already has "cascade"',
    ],
    'keys that differ between the sides': [
      pair("@OneToMany({ mappedBy: 'author', foreignKey: »'x' }) posts?: Post[];", '@ManyToOne() author?: User;'),
      'names another key than its owner',
    ],
    'referenced columns that differ between the sides': [
      pair(
        `@Unique() code!: string;
        @OneToMany({ mappedBy: 'author', referencedColumn: »'code' }) posts?: Post[];
        @OneToMany({ mappedBy: 'editor', referencedColumn: 'code' }) edited?: Post[];`,
        "@ManyToOne() author?: User; @ManyToOne({ referencedColumn: 'code' }) editor?: User;",
      ),
      'User.posts references other columns than its owner Post.author. Move "referencedColumn" there.',
    ],
    "a junction's action on the inverse side": [
      pair(
        '@ManyToMany() posts?: Post[];',
        "@ManyToMany({ mappedBy: 'posts', onDelete: »'restrict' }) users?: User[];",
      ),
      'Move "onDelete" to User.posts',
    ],
    'setNull on a required key': [
      pair('', "authorId!: number; @ManyToOne({ onDelete: »'setNull' }) author?: User;"),
      'needs a nullable key, but Post.authorId is required',
    ],
    'setDefault on a junction': [
      pair("»@ManyToMany({ onDelete: 'setDefault' }) posts?: Post[];", ''),
      'which the junction of User.posts cannot have',
    ],
    'setDefault with no default': [
      pair('', "authorId!: number; »@ManyToOne({ onDelete: 'setDefault' }) author?: User;"),
      'Post.authorId has none',
    ],
    'a misspelt action': [pair('', "@ManyToOne({ onDelete: »'set null' }) author?: User;"), 'Did you mean "setNull"?'],
    'nullable against the key field': [
      pair('', 'authorId!: number; @ManyToOne({ nullable: »true }) author?: User;'),
      'contradicts the type of Post.authorId',
    ],
    'a misspelt key': [
      pair('', "authorId!: number; @ManyToOne({ foreignKey: »'autor_id' }) author?: User;"),
      'warning: Post has no field or column "autor_id", so it gets a new column. Did you mean "authorId"?',
    ],
    'a key of the wrong type': [
      pair('', '»authorId!: boolean; @ManyToOne() author?: User;'),
      'Post.authorId (boolean) cannot reference User.id (integer)',
    ],
    'a list as the key to a table outside the model': [
      entity('Post', "@ForeignKeyConstraint({ referencedTable: »'labels' }) »labelIds!: number[];"),
      'warning: No entity maps the table "labels"',
      'Post.labelIds is a list, which cannot be a foreign key',
    ],
    'a key with too many columns': [
      pair('', "@ManyToOne({ foreignKey: »['a', 'b'] }) author?: User;"),
      'has 2 column(s), but references 1: User.id',
    ],
    'a key to an unknown column': [
      pair('email!: string;', "@ManyToOne({ referencedColumn: »'mail' }) author?: User;"),
      'Did you mean "email"?',
    ],
    'a key to a column that is not unique': [
      pair('email!: string;', "»@ManyToOne({ referencedColumn: 'email' }) author?: User;"),
      'User.email is not one',
    ],
    'a key to a column with a codec': [
      pair(
        "@Unique() @Column({ codec: { sqlType: 'text' } }) site!: URL;",
        "»@ManyToOne({ referencedColumn: 'site' }) author?: User;",
      ),
      'Declare the key as a field with the same codec',
    ],
    'a key to a table of one engine': [
      entity('User', '', "{ dbType: 'mysql' }") + entity('Post', '»@ManyToOne() author?: User;'),
      'exists on mysql only',
    ],
    'a relation across engines': [
      entity('User', '', "{ dbType: 'mysql' }") + entity('Post', '»author?: User;', "{ dbType: 'sqlite' }"),
      'joins entities of two engines',
    ],
    'a relation as the primary key': [
      entity('User') + '@Entity() export class Profile { »@Id() @OneToOne() user?: User }',
      'Declare a field for its foreign key',
    ],
    'an index on the inverse side': [
      pair('»@Index() @OneToMany() posts?: Post[];', 'author?: User;'),
      'Put it on the side that holds the key',
    ],
    'a list in a compound index': [
      entity('Post') +
        "@Entity() @Index({ columns: [»'posts'] }) export class User { @Id() id!: number; @ManyToMany() posts?: Post[] }",
      'User.posts is a relation',
    ],
    'a constraint to a table outside the model': [
      pair('', "@ForeignKeyConstraint({ referencedTable: »'users' }) userId!: number;"),
      'warning: No entity maps the table "users"',
    ],
    'two junctions of one name': [
      pair('@ManyToMany() liked?: Post[]; »@ManyToMany() saved?: Post[];', ''),
      'is already used by User.liked. Choose another with "joinTable.name"',
    ],
    'a through entity with no key': [
      pair('@ManyToMany({ through: »() => Like }) posts?: Post[];', '') + entity('Like', 'user?: User;'),
      'Like has no key to Post',
    ],
    'a through entity with several keys': [
      entity('User', '@ManyToMany({ through: »() => Follow }) follows?: User[];') +
        entity('Follow', 'a?: User; b?: User;'),
      'Name the key in "joinTable.joinColumn.name"',
    ],
    'a through entity with another table name': [
      pair("@ManyToMany({ through: () => Like, joinTable: { name: »'x' } }) posts?: Post[];", '') + entity('Like'),
      'which has its own table',
    ],
    'a ring of eager relations': [
      pair('@OneToMany({ eagerLoad: true }) posts?: Post[];', '@ManyToOne({ eagerLoad: true }) »author?: User;'),
      'User.posts -> Post.author -> User',
    ],
    'a method that every repository has': [
      pair('@ManyToOne() »connection?: Post; @ManyToMany() »all?: Post[];', ''),
      'would generate setConnection()',
      'would generate getAll()',
    ],
    'a method that two relations generate': [
      pair("@ManyToMany() tags?: Post[]; @ManyToMany({ joinTable: { name: 'x' } }) »tag?: Post[];", ''),
      'User.tag would generate addTag(), which User.tags also generates',
    ],
  });
});
