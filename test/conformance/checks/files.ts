import assert from 'node:assert/strict';
import { sameContent } from '../../../src/providers/version.ts';
import { bytesOf, memoryResumeState, seededBytes, sourceOf, textOf } from '../../support/bytes.ts';
import { listAll } from '../../support/items.ts';
import { ENCODINGS } from '../encodings.ts';
import { type Checks, has, MTIME, rejectsWith } from '../scratch.ts';

/** Past the size that any provider sends in one request, and a multiple of no chunk size. */
export const CHUNKED_BYTES = 21 * 1024 * 1024 + 123;

export const FILE_CHECKS: Checks = {
  async 'a new file is the same in the reply, the listing, a look-up and a download'(scratch) {
    const { provider } = scratch;
    const file = await scratch.create('a.txt', 'hello');
    const [listed] = await scratch.holds('a.txt');
    const found = await provider.get(file.id);
    const download = await provider.download(file.id);
    assert.equal(await textOf(download), 'hello');
    assert.equal(found.parentId, scratch.id);
    for (const item of [file, listed!, found, download.item]) {
      has(item, { id: file.id, name: 'a.txt', kind: 'file', size: 5 });
      assert.ok(sameContent(item.version, file.version));
      assert.ok(!item.readOnly && !item.fixed && !item.exported && !item.targetId);
    }
    const hasher = provider.traits.hash?.create();
    hasher?.update(Buffer.from('hello'));
    if (hasher) assert.equal(file.version?.hash, hasher.digest());
  },

  async 'a file can be empty, be filled and be emptied again'(scratch) {
    const empty = await scratch.create('a.txt', '');
    assert.equal(empty.size, 0);
    assert.equal(await scratch.read(empty), '');
    const emptied = await scratch.replace(await scratch.replace(empty, 'full'), '');
    has(emptied, { id: empty.id, size: 0 });
    assert.equal(await scratch.read(emptied), '');
  },

  async 'a large file goes up in chunks, reports progress and comes back whole'(scratch) {
    const bytes = seededBytes(CHUNKED_BYTES);
    const resumeState = memoryResumeState();
    const progress: number[] = [];
    const { item, rewritten, buried } = await scratch.provider.upload({
      target: { kind: 'new', ...scratch.at('large.bin') },
      source: sourceOf(bytes),
      mtime: MTIME,
      resumeState,
      onProgress: (sent) => progress.push(sent),
    });
    assert.equal(item.size, bytes.length);
    assert.ok(!rewritten && !buried);
    const { timePrecisionMs, mtimes } = scratch.provider.traits;
    assert.equal(Math.abs(item.mtime - MTIME) < timePrecisionMs, mtimes !== 'notKept', 'The time is kept as declared.');
    assert.ok(progress.some((sent) => sent > 0 && sent < bytes.length));
    assert.equal(Math.max(...progress), bytes.length);
    assert.equal(resumeState.state, undefined, 'A finished upload leaves nothing to resume.');
    assert.ok(bytes.equals(await bytesOf(scratch.provider.download(item.id))));
  },

  async 'a large upload overwrites neither a taken name nor a newer version'(scratch) {
    const bytes = seededBytes(CHUNKED_BYTES);
    const seen = await scratch.create('large.bin', 'first');
    await scratch.holds('large.bin');
    await rejectsWith('exists', scratch.create('large.bin', bytes));
    await scratch.replace(seen, 'other');
    await rejectsWith('conflict', scratch.replace(seen, bytes));
    assert.equal(await scratch.read(seen), 'other');
  },

  async 'a range gives exactly its bytes'(scratch) {
    const bytes = seededBytes(200_000);
    const { id } = await scratch.create('a.bin', bytes);
    const ranges = [[0, 1], [5, 5], [65_530, 131_080], [199_999], [199_990, 300_000], [200_000], [0]] as const;
    for (const [start, end] of ranges) {
      const { item, body } = await scratch.provider.download(id, { range: { start, end } });
      assert.equal(item.size, bytes.length);
      assert.ok(bytes.subarray(start, end).equals(await bytesOf(body)), `From ${start} to ${end ?? 'the end'}`);
    }
  },

  async 'a download gives the present content when the caller expects an older one'(scratch) {
    const expected = await scratch.create('a.txt', 'first');
    const current = await scratch.replace(expected, 'other');
    const download = await scratch.provider.download(expected.id, { expected });
    assert.equal(await textOf(download), 'other');
    assert.ok(sameContent(download.item.version, current.version));
  },

  async 'a save keeps the id and gives a new version'(scratch) {
    const file = await scratch.create('a.txt', 'one');
    const saved = await scratch.replace(file, 'one, two');
    has(saved, { id: file.id, name: 'a.txt', size: 8 });
    assert.ok(!sameContent(saved.version, file.version));
    assert.equal(await scratch.read(file), 'one, two');
    await scratch.holds('a.txt');
  },

  async 'a save over an edit of equal size and time is a conflict, and the edit stays'(scratch) {
    const seen = await scratch.create('a.txt', 'first');
    await scratch.replace(seen, 'yours');
    await rejectsWith('conflict', scratch.replace(seen, 'mine!'));
    assert.equal(await scratch.read(seen), 'yours');
    await scratch.holds('a.txt');
  },

  async 'a new file does not take the name of a file'(scratch) {
    const file = await scratch.create('file', 'first');
    await scratch.holds('file');
    await rejectsWith('exists', scratch.create('file', 'other'));
    await rejectsWith('exists', scratch.create('file', ''));
    assert.equal(await scratch.read(file), 'first');
    await scratch.holds('file');
  },

  async 'files uploaded at once all arrive, each with its own content'(scratch) {
    const names = Array.from({ length: 12 }, (_, index) => `${index}.txt`);
    const files = await Promise.all(names.map((name) => scratch.create(name, `in ${name}`)));
    await scratch.holds(...names);
    for (const [index, file] of files.entries()) assert.equal(await scratch.read(file), `in ${names[index]}`);
  },

  async 'a file past the size limit is refused without being read'(scratch) {
    const { provider } = scratch;
    const source = { size: provider.traits.maxFileSize + 1, read: () => assert.fail('The source was read.') };
    await rejectsWith(
      'tooLarge',
      provider.upload({ target: { kind: 'new', ...scratch.at('a.bin') }, source, mtime: MTIME }),
    );
  },

  async 'an aborted call rejects with the reason given, and changes nothing'(scratch) {
    const { provider } = scratch;
    const { id } = await scratch.create('a.txt');
    const reason = new Error('Cancelled');
    const call = { signal: AbortSignal.abort(reason) };
    const target = { kind: 'new', ...scratch.at('b.txt') } as const;
    for (const attempt of [
      () => provider.get(id, call),
      () => provider.list(scratch.id, call)[Symbol.asyncIterator]().next(),
      () => bytesOf(provider.download(id, call)),
      () => provider.upload({ target, source: sourceOf('text'), mtime: MTIME, ...call }),
      () => provider.createFolder(scratch.at('folder'), call),
      () => provider.move(id, scratch.at('c.txt'), call),
      () => provider.trash(id, undefined, call),
    ]) {
      await assert.rejects(attempt, (error) => error === reason, String(attempt));
    }
    await scratch.holds('a.txt');
  },

  async 'the account has an address, and the root can be looked up and listed'({ provider }) {
    const { email, usedBytes = 0, totalBytes = Infinity } = await provider.account();
    assert.match(email, provider.traits.noEmail ? /\S/ : /^\S+@\S+$/);
    assert.ok(usedBytes >= 0 && totalBytes > 0);
    const { rootId } = provider.traits;
    has(await provider.get(rootId), { id: rootId, kind: 'folder', parentId: undefined });
    const folder = (await listAll(provider, rootId)).find((item) => item.kind === 'folder');
    assert.ok(folder);
    assert.equal((await provider.get(folder.id)).parentId, rootId);
  },

  async 'files in any encoding come back byte for byte'(scratch) {
    for (const [label, bytes] of Object.entries(ENCODINGS)) {
      const { id } = await scratch.create(label.endsWith('JSON') ? `${label}.json` : `${label}.txt`, bytes);
      assert.deepEqual(await bytesOf(scratch.provider.download(id)), bytes, label);
    }
  },
};
