import { describe, expect, test } from 'vitest';
import { ENCODINGS } from '../conformance/encodings.ts';
import { AWKWARD_NAMES, TWIN_NAMES } from '../conformance/names.ts';
import { cloudUri, SCHEMES, useEditor } from './harness/index.ts';

const editor = useEditor({
  accounts: [...SCHEMES.map((scheme) => `${scheme}://me@example.com`), 'dropbox://you@example.com'],
  settings: { 'cloudfs.maxFileSize': 1 },
  prepare(emulator) {
    emulator.device('dropbox', 'you@example.com');
    emulator.device('dropbox').write('moving/deep/c.txt', 'c');
    emulator.device('onedrive').mkdir('watched/d');
    emulator.device('gdrive').mkdir('excluding/noisy');
    for (const scheme of SCHEMES) {
      const device = emulator.device(scheme);
      for (const folder of ['names', 'twins']) device.mkdir(folder);
      Object.values(ENCODINGS).forEach((bytes, index) => device.write(`bytes/${index}`, bytes));
      for (const file of ['a.txt', 'd/b.txt', 'locked.txt']) device.write(`errors/${file}`, file);
      device.write('errors/big.bin', Buffer.alloc(2 ** 21));
      device.setReadOnly('errors/locked.txt', true);
      device.write('copies/tree/deep/c.txt', 'c');
    }
  },
});

/** Writes each name with itself as content, through a URI that went to text and back. Gives the refusals. */
const writeNames = (folder: string, names: readonly string[]) =>
  editor.evaluate(
    async ({ workspace, Uri }, at, all) => {
      const refusals = new Map<string, string>();
      for (const name of all) {
        const uri = Uri.parse(
          Uri.parse(at)
            .with({ path: `${Uri.parse(at).path}/${name}` })
            .toString(),
        );
        await workspace.fs
          .writeFile(uri, Buffer.from(name))
          .then(undefined, (error) => refusals.set(name, error.message));
      }
      return refusals;
    },
    folder,
    names,
  );

const readFolder = (folder: string, encoding: BufferEncoding = 'utf8') =>
  editor
    .evaluate(
      async ({ workspace, Uri }, at, as) => {
        const found: [string, string][] = [];
        for (const [name] of await workspace.fs.readDirectory(Uri.parse(at))) {
          const uri = Uri.parse(
            Uri.parse(at)
              .with({ path: `${Uri.parse(at).path}/${name}` })
              .toString(),
          );
          found.push([name, Buffer.from(await workspace.fs.readFile(uri)).toString(as)]);
        }
        return found;
      },
      folder,
      encoding,
    )
    .then(Object.fromEntries);

describe.each(SCHEMES)('on %s', (scheme) => {
  const device = () => editor.emulator.device(scheme);

  test("an awkward name round-trips, or is refused at once with the service's rule", async () => {
    const names = Object.values(AWKWARD_NAMES).filter((name) => !/\/|^\.{1,2}$/.test(name));
    const refusals = await writeNames(cloudUri(scheme, 'names'), names);
    for (const message of refusals.values()) expect(message).toMatch(/cannot be used here\. .+ Choose another name/s);
    const kept = names.filter((name) => !refusals.has(name));
    expect(kept.length).toBeGreaterThan(names.length / 2);
    const normal = (found: object) =>
      Object.entries(found)
        .map(([name, text]) => `${name.normalize()} ${text}`)
        .sort();
    const expected = normal(Object.fromEntries(kept.map((name) => [name, name])));
    // Only Google Drive can hold a slash, which is what %2F stands for there.
    const inCloud = expected.map((line) => (scheme === 'gdrive' ? line.replace('%2F', '/') : line));
    await expect.poll(() => normal(device().snapshot('names'))).toEqual(inCloud);
    expect(normal(await readFolder(cloudUri(scheme, 'names')))).toEqual(expected);
  });

  test('case twins are two files where the service has two, and otherwise one', async () => {
    const [first, second] = Object.values(TWIN_NAMES)[0];
    await writeNames(cloudUri(scheme, 'twins'), [first, second]);
    const expected = scheme === 'gdrive' ? { [first]: first, [second]: second } : { [first]: second };
    await expect.poll(() => device().snapshot('twins')).toEqual(expected);
  });

  test('bytes come back unchanged, and the editor keeps the encoding and line ends of a file that it saves', async () => {
    const samples = Object.values(ENCODINGS);
    const expected = Object.fromEntries(samples.map((bytes, index) => [index, bytes.toString('hex')]));
    expect(await readFolder(cloudUri(scheme, 'bytes'), 'hex')).toEqual(expected);
    const wide = (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le');
    device().write('bytes/wide.txt', wide('é\r\n字'));
    await editor.execute('cloudfs.refresh', { uri: cloudUri(scheme) });
    await editor.openFile(cloudUri(scheme, 'bytes/wide.txt'));
    await editor.type('!');
    await editor.save();
    await expect.poll(() => device().read('bytes/wide.txt').text()).toBe(wide('é\r\n字!').toString());
  });

  test('each method gives the error that the editor expects', async () => {
    const codes = await editor.evaluate(
      async ({ workspace: { fs }, Uri }, folder) => {
        const at = (name: string) => Uri.joinPath(Uri.parse(folder), name);
        const calls = {
          stat: () => fs.stat(at('none')),
          list: () => fs.readDirectory(at('none')),
          listFile: () => fs.readDirectory(at('a.txt')),
          read: () => fs.readFile(at('none')),
          readFolder: () => fs.readFile(at('d')),
          writeLocked: () => fs.writeFile(at('locked.txt'), new Uint8Array(1)),
          delete: () => fs.delete(at('none')),
          rename: () => fs.rename(at('none'), at('x')),
          renameOver: () => fs.rename(at('a.txt'), at('d/b.txt')),
          copyOver: () => fs.copy(at('a.txt'), at('d/b.txt')),
        };
        const results: Record<string, string> = {};
        for (const [name, call] of Object.entries(calls))
          results[name] = await call().then(
            () => 'none',
            (error: any) => error.code,
          );
        return { ...results, big: await fs.readFile(at('big.bin')).then(String, (error) => error.message) };
      },
      cloudUri(scheme, 'errors'),
    );
    expect(codes).toEqual({
      stat: 'FileNotFound',
      list: 'FileNotFound',
      listFile: 'FileNotADirectory',
      read: 'FileNotFound',
      readFolder: 'FileIsADirectory',
      // OneDrive's listings do not tell what is read-only, so there the upload is refused instead.
      writeLocked: scheme === 'onedrive' ? 'none' : 'NoPermissions',
      delete: 'FileNotFound',
      rename: 'FileNotFound',
      renameOver: 'FileExists',
      copyOver: 'FileExists',
      big: expect.stringMatching(/over the limit of 1 MB/),
    });
  });

  test('a folder is copied with all that it holds', async () => {
    await editor.evaluate(
      ({ workspace, Uri }, at) => workspace.fs.copy(Uri.parse(`${at}/tree`), Uri.parse(`${at}/twin`)),
      cloudUri(scheme, 'copies'),
    );
    await expect
      .poll(() => device().snapshot('copies'))
      .toMatchObject({ 'tree/deep/c.txt': 'c', 'twin/deep/c.txt': 'c' });
  });
});

test('a folder moves between two accounts of one service', async () => {
  const [from, to] = [cloudUri('dropbox', 'moving'), cloudUri('dropbox', 'tree', 'you@example.com')];
  await editor.evaluate(({ workspace, Uri }, a, b) => workspace.fs.rename(Uri.parse(a), Uri.parse(b)), from, to);
  await expect
    .poll(() => editor.emulator.device('dropbox', 'you@example.com').snapshot())
    .toMatchObject({ 'tree/deep/c.txt': 'c' });
  await expect.poll(() => editor.emulator.device('dropbox').exists('moving')).toBe(false);
});

test("a URI with no account means the scheme's only one, and with several the error names them", async () => {
  expect(await readFolder('onedrive:/errors/d')).toEqual({ 'b.txt': 'd/b.txt' });
  expect(await readFolder('onedrive://ME@Example.com/errors/d')).toEqual({ 'b.txt': 'd/b.txt' });
  await expect(readFolder('dropbox:/errors/d')).rejects.toThrow(
    /several Dropbox accounts: me@example.com, you@example.com/,
  );
});

test('a watcher hears of a change made elsewhere', async () => {
  await readFolder('onedrive:/watched/d');
  await editor.evaluate(({ workspace, Uri, RelativePattern }) => {
    const heard: string[] = ((globalThis as any).heard = []);
    const watcher = workspace.createFileSystemWatcher(new RelativePattern(Uri.parse('onedrive:/watched'), '**'));
    watcher.onDidCreate((uri) => heard.push(uri.toString()));
  });
  // Nothing tells when the watch has reached the provider, so a change that comes too early is followed by another.
  let round = 0;
  const heardAfterChange = async () => {
    editor.emulator.device('onedrive').write(`watched/d/${++round}.txt`, 'new');
    await editor.execute('cloudfs.refresh');
    return editor.evaluate(() => (globalThis as any).heard);
  };
  await expect.poll(heardAfterChange).toContainEqual(expect.stringMatching(/^onedrive:\/watched\/d\/\d+\.txt$/));
});

test('a watcher does not hear of what its watch excludes', async () => {
  await editor.set('files.watcherExclude', { '**/noisy/**': true });
  const folder = cloudUri('gdrive', 'excluding');
  const device = editor.emulator.device('gdrive');
  await readFolder(`${folder}/noisy`);
  await editor.evaluate(({ workspace, Uri, RelativePattern }, at) => {
    const heard: string[] = ((globalThis as any).heard = []);
    const watcher = workspace.createFileSystemWatcher(new RelativePattern(Uri.parse(at), '**/*.txt'));
    watcher.onDidCreate((uri) => heard.push(uri.path));
  }, folder);
  // Nothing tells when the watch has reached the provider, so a round that comes too early is played again.
  let round = 0;
  const heardInNextRound = async () => {
    const name = `${++round}.txt`;
    for (const path of [`excluding/noisy/${name}`, `excluding/${name}`]) device.write(path, 'new');
    await editor.execute('cloudfs.refresh');
    const heard = () => editor.evaluate(() => (globalThis as any).heard as string[]);
    await expect.poll(heard).toContain(`/My Drive/excluding/${name}`);
    return (await heard()).filter((path) => path.endsWith(`/${name}`)).length;
  };
  await expect.poll(heardInNextRound).toBe(1);
});
