import { expect, it, onTestFinished, vi } from 'vitest';
import { monitored } from '../../src/core/monitor.js';

async function drawn({ isTTY, verbose }) {
  const before = process.stderr.isTTY;
  onTestFinished(() => void (process.stderr.isTTY = before));
  process.stderr.isTTY = isTTY;
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await monitored({ signal: null, onProgress: null, verbose }, async (monitor) => {
    for (const stage of ['masking', 'fitting']) for (const done of [1, 2]) await monitor.report(stage, done, 2);
  });
  return write.mock.calls.map(([text]) => text).join('');
}

it('draws a bar for each stage when verbose on a terminal', async () => {
  expect(await drawn({ isTTY: true, verbose: 1 })).toMatch(/masking +█+ 2\/2.*fitting +█+ 2\/2/s);
});

it.each([
  { isTTY: false, verbose: 1 },
  { isTTY: true, verbose: 0 },
])('draws nothing with %o', async (settings) => {
  expect(await drawn(settings)).toBe('');
});

it('lets a timer abort work that never waits for anything', async () => {
  const spin = async (monitor) => {
    for (;;) await monitor.yieldToEventLoop();
  };
  await expect(monitored({ signal: AbortSignal.timeout(1), onProgress: null }, spin)).rejects.toMatchObject({
    name: 'TimeoutError',
  });
});
