import { expect, it, vi } from 'vitest';
import { once } from '../../src/core/lazy.js';

it('tries again what has failed, and keeps what has not', async () => {
  const download = vi.fn().mockRejectedValueOnce(new Error('offline')).mockResolvedValue('font');
  const font = once(download);
  await expect(font()).rejects.toThrow('offline');
  expect([await font(), await font()]).toEqual(['font', 'font']);
  expect(download).toHaveBeenCalledTimes(2);
});
