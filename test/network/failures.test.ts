import { describe, expect, test } from 'vitest';
import { NetworkError } from '../../src/providers/http/failures.ts';
import { listAll, SCHEMES } from '../support/index.ts';
import { figure, kbit, onLine } from './rig.ts';

const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );
const isDownload = ({ url }) => /alt=media|download|tempauth/.test(url.href);

describe.each(SCHEMES)('%s', (scheme) => {
  test("a download that is always dropped is that item's failure", async () => {
    const { files, read, run, emulator } = await onLine(scheme, 0);
    const [file] = await files('top', [1000]);
    emulator.fail(isDownload, 'drop', Infinity);
    expect(await run(failureOf(read(file)))).toMatchObject({ kind: 'unreachable', scope: 'item' });
  });

  test('so is one that always breaks off at the same byte', async () => {
    const { files, read, run, emulator } = await onLine(scheme, 0);
    const [file] = await files('top', [1000]);
    emulator.fail(isDownload, { dropDownloadAfter: 0 }, Infinity);
    expect(await run(failureOf(read(file)))).toMatchObject({ kind: 'unreachable', scope: 'item' });
  });

  test('so is an upload that is always dropped', async () => {
    const { create, run, emulator } = await onLine(scheme, 0);
    emulator.fail(({ body }) => body.size >= 10_000, 'drop', Infinity);
    expect(await run(failureOf(create('a.bin', 10_000)))).toMatchObject({ kind: 'unreachable', scope: 'item' });
  });

  test('so is a download that is never answered while other requests are, and it does not wait for ever', async () => {
    const { files, read, run, wait, emulator, provider, top } = await onLine(scheme, 0);
    const [file] = await files('top', [1000]);
    emulator.hold(isDownload, 'request', Infinity);
    let failure;
    void failureOf(read(file)).then((error) => (failure = error));
    for (let round = 0; round < 60; round++) await wait(10_000).then(() => run(provider.get(top)));
    expect(failure).toMatchObject({ kind: 'unreachable', scope: 'item' });
  });

  test("no network is the line's failure, is known at once, and leaves its code in the log alone", async () => {
    const { run, emulator, provider, top, clock, logLines } = await onLine(scheme, 0);
    emulator.network.offline = true;
    const started = clock.now();
    const failure = await run(failureOf(listAll(provider, top)));
    expect(failure).toMatchObject({ kind: 'unreachable', scope: 'line' });
    expect(clock.now() - started).toBeLessThan(1000);
    expect(failure.message).toMatch(/^[\w ]+ cannot be reached\. The connection broke off\./);
    expect(logLines.join()).toContain('ECONNRESET');
  });

  test('a line that swallows everything is noticed, though large uploads are under way', async () => {
    const { run, emulator, provider, top, clock, create, wait } = await onLine(scheme, kbit(1000));
    const uploading = failureOf(create('large.bin', 3_000_000, { priority: 'bulk' }));
    await wait(10_000);
    emulator.hold({}, 'request', Infinity);
    const started = clock.now();
    expect(await run(failureOf(listAll(provider, top)))).toMatchObject({ kind: 'unreachable', scope: 'line' });
    expect(figure((clock.now() - started) / 1000)).toBeLessThan(scheme === 'dropbox' ? 101 : 61);
    expect(await run(uploading)).toMatchObject({ kind: 'unreachable', scope: 'line' });
  });

  test('an upload arrives on a line far slower than any that is planned for', async () => {
    const { create, run, device } = await onLine(scheme, kbit(32));
    for (let tries = 0; tries < 3 && !device.stat('top/a.bin'); tries++) {
      await run(create('a.bin', 500_000).catch(() => undefined));
    }
    expect(device.read('top/a.bin').size).toBe(500_000);
  });
});

test.each([45, 99])('a Dropbox listing that takes %i s arrives at the first try', async (thinkSeconds) => {
  const { run, emulator, provider, top, clock, device } = await onLine('dropbox', 0);
  device.write('top/a.txt', 'text');
  emulator.clearRequests();
  emulator.intercept(() => clock.sleep(thinkSeconds * 1000));
  expect(await run(listAll(provider, top))).toMatchObject([{ name: 'a.txt' }]);
  expect(emulator.count()).toBe(1);
});

test.each(['UND_ERR_SOCKET', 'ENOTFOUND', 'SELF_SIGNED_CERT_IN_CHAIN', 'ERR_SSL_WRONG_VERSION_NUMBER', 'E_UNHEARD_OF'])(
  'the network failure %s is told in plain sentences',
  (code) => expect(new NetworkError('Cloud', code).message).toMatch(/^([A-Z][a-z ,;]+\. ?){2,}$/),
);
