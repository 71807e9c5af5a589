import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { decodeStudy, queueExecutor } from '../../src/index.js';
import { atlas, boldOf, everything, tinyStudy } from '../study/support.js';
import { SERVER, startCluster } from './cluster.js';

describe.skipIf(!SERVER)('a queue', () => {
  it("runs a study's subjects, and brings back the failure of one", async () => {
    const { url, store, startWorker } = await startCluster();
    await startWorker();
    const folder = await tinyStudy(3);
    writeFileSync(boldOf(folder, 2), '');
    const options = { mask: everything, atlas, nSignFlips: 99, nJobs: 1 };
    const queued = await decodeStudy(folder, { ...options, executor: queueExecutor({ url, store }) });
    const { group, failed } = await decodeStudy(folder, options);
    expect([queued.group, queued.failed, failed.length]).toEqual([group, failed, 1]);
  });
});
