import { describe, expect, it } from 'vitest';
import { Decoder, imgToBytes, MultiNiftiMasker, permutationTestScore, queueExecutor } from '../../src/index.js';
import { streamOf } from '../support/bytes.js';
import { study } from '../support/index.js';
import { SERVER, startCluster } from './cluster.js';

describe.skipIf(!SERVER)('a queue', () => {
  it('carries the content of Files, Responses and streams, and confounds', async () => {
    const { url, store, startWorker } = await startCluster();
    await startWorker();
    const executor = queueExecutor({ url, store });
    const { bold, mask, y } = study({ samples: 24 });
    const bytes = await imgToBytes(bold);
    const maskImg = new Response(await imgToBytes(mask));

    const subjects = [new File([bytes], 'sub-01.nii.gz'), streamOf(bytes)];
    const confounds = [null, Array.from({ length: 24 }, (_, volume) => volume % 7)];
    expect(await new MultiNiftiMasker({ maskImg, executor }).fitTransform(subjects, { confounds })).toEqual(
      await new MultiNiftiMasker({ maskImg: mask }).fitTransform([bold, bold], { confounds }),
    );
    const permute = (options) =>
      permutationTestScore(new Decoder({ ...options, cv: 2 }), bold, y, { cv: 2, nPermutations: 2, randomState: 1 });
    expect(await permute({ mask: maskImg, executor })).toEqual(await permute({ mask }));
  });
});
