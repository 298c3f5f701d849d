// Two changes to the chunks that every application loads. Together they save an eighth of the import's time.
const BUILT_IN = /^import \{(.*)\} from "(node:[\w/]+)";$/gm;
const NOT_ASCII = /[\u0080-\uffff]/g;

/** An `import` of a built-in reads all its exports, and so loads streams and more that Node keeps for later. */
const takeBuiltIn = (_, names, id) => `const {${names.replaceAll(' as ', ': ')}} = process.getBuiltinModule("${id}");`;

/** A single other character doubles the size of the text that is parsed. Only `String.raw` could tell the difference. */
const escape = character => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export const quickLoading = chunkNames => ({
  name: 'quick-loading',
  generateBundle(_, files) {
    for (const chunk of Object.values(files).filter(({ name }) => chunkNames.includes(name))) {
      if (/String\.raw`[^`]*[\u0080-\uffff]/.test(chunk.code)) this.error('Keep String.raw to ASCII in lib/.');
      chunk.code = chunk.code.replace(BUILT_IN, takeBuiltIn).replace(NOT_ASCII, escape);
    }
  },
});
