import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { runProgram } from '../../generator/cli/program.js';
import * as tenon from '../../lib/index.js';
import { REPO } from '../generator/sandbox.js';
import { MANUAL, PAGES, readPage } from './pages.js';

/** Any other spelling, such as `typescript`, would escape its check. */
const LANGUAGES = ['ts', 'json', 'sh', 'sql', 'text'];
const REPOSITORY_PATH = /^(lib|generator|spec|scripts|bench|examples|docs|\.ci)\/[\w./-]*$/;

const pageAt = path => PAGES.find(page => page.path === path);
const blocksIn = (page, language) => page.blocks.filter(block => block.language === language);
const shellLines = page => [...blocksIn(page, 'sh').flatMap(({ code }) => code.split('\n')), ...page.codeSpans];
const inEachPage = find => PAGES.flatMap(page => find(page).map(problem => `${page.path}: ${problem}`));
const expectNone = problems => expect(problems, `\n${problems.join('\n')}\n`).to.have.lengthOf(0);

function brokenLinks(page) {
  return page.links.filter(link => {
    if (/^[a-z]+:/.test(link)) return false;
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page.path), file) : page.path;
    return !existsSync(join(REPO, target)) || (anchor !== undefined && !pageAt(target)?.anchors.includes(anchor));
  });
}

async function helpOf(words) {
  const lines = [];
  const note = line => lines.push(line);
  await runProgram([...words, '--help'], { directory: REPO, out: note, error: note });
  return lines.join('\n');
}

/** The words of a call that the help of its command does not list. */
async function unknownWords(call) {
  const words = call.split(/\s+/);
  const command = [];
  let help = await helpOf(command);
  for (const word of words) {
    if (word.startsWith('-') || !help.includes('\nCommands:')) break;
    if (!new RegExp(`^  ${word}\\s`, 'm').test(help)) return [word];
    help = await helpOf((command.push(word), command));
  }
  const flags = help.match(/(?<=^ {2}|^ {2}-\w, )--?[\w-]+/gm);
  return words.filter(word => word.startsWith('-') && !flags.includes(word.split('=')[0]));
}

describe('What the docs refer to', () => {
  it('has blocks in known languages only, and JSON that parses', () => {
    expectNone(inEachPage(page => page.blocks.map(block => block.language).filter(name => !LANGUAGES.includes(name))));
    for (const page of PAGES)
      for (const { code, line } of blocksIn(page, 'json'))
        expect(() => JSON.parse(code), `${page.path}:${line}`).not.to.throw();
  });

  it('has a file and a heading for each relative link', () => {
    expectNone(inEachPage(brokenLinks));
    const page = readPage('docs/guides/x.md', '[a](model.md#relations) [b](model.md#nothing) [c](nothing.md)');
    expect(brokenLinks(page)).to.deep.equal(['model.md#nothing', 'nothing.md']);
  });

  it('has each path of the repository that is named', () => {
    const isMissing = path => REPOSITORY_PATH.test(path) && !existsSync(join(REPO, path));
    expectNone(inEachPage(page => page.codeSpans.filter(isMissing)));
  });

  it('has each command of tenon, with its flags', async () => {
    const problems = [];
    for (const page of PAGES) {
      for (const line of new Set(shellLines(page))) {
        const call = /(?:^|\s|")tenon ([a-z-][^#>|&;"]*)/.exec(line)?.[1].trim();
        const unknown = call ? await unknownWords(call) : [];
        problems.push(...unknown.map(word => `${page.path}: "${word}" in ${line}`));
      }
    }
    expectNone(problems);
    expect(await unknownWords('db psuh')).to.deep.equal(['psuh']);
    expect(await unknownWords('migrate -o out --dry-run --dry')).to.deep.equal(['--dry']);
  });

  it('has each npm script', () => {
    const { scripts } = JSON.parse(readFileSync(join(REPO, 'package.json'), 'utf8'));
    const named = page => shellLines(page).flatMap(line => /npm run ([\w:-]+)/.exec(line)?.[1] ?? []);
    expectNone(inEachPage(page => named(page).filter(name => !(name in scripts))));
  });

  it("lists every page in the manual's index, to which the README leads", () => {
    const listed = pageAt('docs/README.md').links.map(link => join('docs', link));
    expectNone(MANUAL.filter(path => path !== 'docs/README.md' && !listed.includes(path)));
    expect(pageAt('README.md').links).to.include('docs/README.md');
  });

  it('lists every error class with its code, and no other', () => {
    const listed = [...pageAt('docs/reference/errors.md').text.matchAll(/^\| `(\w+Error)` +\| `(TENON_\w+)`/gm)];
    const exported = Object.entries(tenon)
      .filter(([, type]) => type.prototype instanceof tenon.TenonError)
      .map(([name, type]) => [name, new type('', [], '').code])
      // An abstract class has none.
      .filter(([, code]) => code !== undefined);
    expect(Object.fromEntries(listed.map(([, name, code]) => [name, code]))).to.deep.equal(
      Object.fromEntries(exported),
    );
  });
});
