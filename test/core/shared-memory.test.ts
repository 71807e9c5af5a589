import { expect, it, vi } from 'vitest';
import { copyToTransfer } from '../../src/core/shared-memory.js';

it('copies for a thread only what is viewed, each buffer once, and in steps', async () => {
  const whole = Float64Array.from({ length: 2 ** 20 }, (_, index) => index);
  const other = new Float32Array(2 ** 16).fill(3);
  const value = { whole, rows: [whole.subarray(5, 9)], part: other.subarray(8, 10), name: 'a' };
  const transfer = [];
  const pause = vi.fn(() => Promise.resolve());
  const copy = structuredClone(await copyToTransfer(value, transfer, pause), { transfer });

  expect(Buffer.compare(new Uint8Array(copy.whole.buffer), new Uint8Array(whole.buffer))).toBe(0);
  expect([copy.rows, copy.part, copy.name]).toEqual([[Float64Array.of(5, 6, 7, 8)], Float32Array.of(3, 3), 'a']);
  expect(copy.rows[0].buffer).toBe(copy.whole.buffer);
  expect(copy.part.buffer.byteLength).toBe(8);
  expect(transfer.map(({ byteLength }) => byteLength)).toEqual([0]);
  expect(pause.mock.calls.length).toBeGreaterThan(2);
});
