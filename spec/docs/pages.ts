import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { marked, type Token } from 'marked';
import { REPO } from '../generator/sandbox.js';

export interface Block {
  readonly language: string;
  readonly code: string;
  /** Of its first line of code. */
  readonly line: number;
}

export interface Page {
  /** From the top of the repository. */
  readonly path: string;
  readonly blocks: readonly Block[];
}

export interface MarkdownPage extends Page {
  readonly text: string;
  readonly links: readonly string[];
  readonly anchors: readonly string[];
  readonly codeSpans: readonly string[];
}

export function readPage(path: string, text = readFileSync(join(REPO, path), 'utf8')): MarkdownPage {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(text), token => void tokens.push(token));
  const all = (type: string) => tokens.filter(token => token.type === type) as (Token & Record<string, string>)[];
  let searchFrom = 0;
  const blocks = all('code').map(({ lang, text: code, raw }) => {
    searchFrom = text.indexOf(raw.split('\n')[0]!, searchFrom);
    const line = text.slice(0, searchFrom).split('\n').length + 1;
    searchFrom += raw.length;
    return { language: lang ?? '', code: code!, line };
  });
  return {
    path,
    text,
    blocks,
    links: all('link').map(({ href }) => href!),
    anchors: all('heading').map(heading => anchorOf(heading.text!)),
    codeSpans: all('codespan').map(({ raw }) => raw.replace(/^`+ ?| ?`+$/g, '')),
  };
}

/** As GitHub makes it. */
function anchorOf(heading: string) {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, '')
    .replaceAll(' ', '-');
}

export const MANUAL = readdirSync(join(REPO, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter(name => name.endsWith('.md'))
  .map(name => `docs/${name}`);

export const PAGES = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', 'examples/README.md', ...MANUAL].map(path =>
  readPage(path),
);
