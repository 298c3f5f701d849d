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

  it('loses no variable to a line with no "="', async () => {
    // Later releases of Node skip such a line.
    expect(JSON.stringify(await read('stray\nOWN_A=1'))).to.match(/not NAME=value|^\{"OWN_A":"1"\}$/);
  });
});
