import { expect } from 'chai';
import { withEnvironment } from '../../generator/project/env-file.js';
import { Sandbox } from './sandbox.js';

describe('A .env file', () => {
  /** The variables that the file sets, or the message that refuses it. */
  function read(content: string | Buffer) {
    const project = new Sandbox({ '.env': content });
    const own = async () => Object.fromEntries(Object.entries(process.env).filter(([name]) => /^OWN_/.test(name)));
    return withEnvironment([project.folder], own)
      .catch((error: Error) => error.message)
      .finally(() => project.remove());
  }

  it('is read whatever its blanks, and in each encoding that a byte-order mark names', async () => {
    const text = '\uFEFFOWN_A=é\t# a\r\n  \r\n  # OWN_X=1\r\n\tOWN_B\t=\tb\t\r\nOWN_C="c\r\n  d"\r\n# OWN_Y=2';
    for (const content of [text, Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()])
      expect(await read(content)).to.deep.equal({ OWN_A: 'é', OWN_B: 'b', OWN_C: 'c\n  d' });
  });

  it('is refused in another encoding', async () => {
    expect(await read(Buffer.from('OWN_A=1\n# é', 'latin1'))).to.match(/^Line 2 of .*\.env is neither UTF-8/);
    expect(await read(Buffer.from('OWN_A=1', 'utf16le'))).to.include('UTF-16 with no byte-order mark');
  });

  it('keeps a quoted value as it was written', async () => {
    const value = 'a\t#b\n  c=1\n  # d\n\te\t\n  \nf';
    expect(await read(`export  OWN_A= \t"${value}" # note\nOWN_B='"b"'\nOWN_PASSWORD= # none\nOWN_C=`)).to.deep.equal({
      OWN_A: value,
      OWN_B: '"b"',
      OWN_PASSWORD: '',
      OWN_C: '',
    });
  });

  it('is refused, with the line, where a variable or a part of one would be lost', async () => {
    const lines = ['stray', '=====', 'OWN_B: 2', 'OWN_B:x?a=b', 'OWN_B="b', 'OWN_B="a\\"b"', "OWN_B='it's'"];
    for (const line of lines) {
      for (const rest of ['', '\nOWN_C="c"\n'])
        expect(await read(`OWN_A="a\na"\n${line}${rest}`), line).to.match(/^Line 3 of .*\.env is not NAME=value/);
    }
  });
});
