import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapingCodec, marked, markOf, unmarked } from '../../src/drive/view/names.ts';
import { startRig } from './rig.ts';

const tricky = fc.string({
  unit: fc.constantFrom('/', '%', '25', '2F', '2f', '2E', '00', '.', 'a', ' ', '\\', '字', '\n'),
  maxLength: 8,
});
const names = fc.oneof(tricky, fc.string({ unit: 'binary' }));
const runs = { seed: 1, numRuns: 5000 };
const canStandInPath = (segment: string) => !/\/|^\.{0,2}$/.test(segment);

test('any name becomes a segment that leads back to it', () => {
  const { encode, decode } = escapingCodec;
  fc.assert(
    fc.property(names, (name) => canStandInPath(encode(name)) && decode(encode(name)) === name),
    runs,
  );
});

test('a file shows under the segment that it was made with', () => {
  const { encode, decode } = escapingCodec;
  fc.assert(
    fc.property(names.filter(canStandInPath), (segment) => encode(decode(segment)) === segment),
    runs,
  );
});

test('the mark of a twin can be taken off again', () => {
  fc.assert(
    fc.property(names.filter(canStandInPath), fc.string(), (segment, id) => {
      expect(unmarked(marked(segment, id))).toEqual({ segment, mark: markOf(id) });
    }),
    runs,
  );
});

test('the spellings that users keep in workspace files stay as they are', () => {
  expect(['a/b', '..', '.', '', 'a%2Fb', '100%.txt'].map(escapingCodec.encode)).toEqual([
    'a%2Fb',
    '%2E.',
    '%2E',
    '%00',
    'a%252Fb',
    '100%.txt',
  ]);
  expect(marked('notes.txt', 'id')).toBe('notes [~a5614527].txt');
});

test('twins and a name with a slash on Google Drive can each be edited, under the same path after a restart', async () => {
  const { emulator, openWindow } = await startRig('gdrive');
  const device = emulator.device('gdrive');
  device.write('a.txt', 'older');
  emulator.advance(5000);
  device.addFile('', 'a.txt', 'newer');
  device.addFile('', 'x/y.txt', 'slash');
  const first = openWindow();
  const shown = await first.names();
  expect(shown).toEqual([expect.stringMatching(/^a \[~\w{8}\]\.txt$/), 'a.txt', 'x%2Fy.txt']);
  for (const name of shown) await first.save(name, `${await first.text(name)}!`);
  await first.flush();
  expect(device.snapshot()).toEqual({ 'a.txt': 'older!', 'a.txt#2': 'newer!', 'x/y.txt': 'slash!' });
  await first.drive.cache.forget();
  await first.close();
  expect(await openWindow().text(shown[0])).toBe('newer!');
});

test('a twin stays in reach beside a file that really has its marked name', async () => {
  const { emulator, openWindow } = await startRig('gdrive');
  const device = emulator.device('gdrive');
  device.write('a.txt', 'older');
  emulator.advance(5000);
  device.addFile('', 'a.txt', 'twin');
  const window = openWindow();
  const [twinName] = await window.names();
  device.write(twinName, 'namesake');
  await window.drive.catchUp();

  const texts = await Promise.all((await window.names()).map(async (name) => [name, await window.text(name)]));
  expect(Object.fromEntries(texts)).toEqual({
    'a.txt': 'older',
    [twinName]: 'namesake',
    [twinName.replace(/ \[.*\]/, '$&$&')]: 'twin',
  });
});
