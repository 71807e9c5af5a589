// All that the page asks of the library. With a bundler, import from 'voxlearn'.
import {
  DataError,
  Decoder,
  evaluateDecoder,
  imgToBytes,
  indexImg,
  LeaveOneGroupOut,
  loadImg,
  readTable,
  simulateStudy,
  StratifiedKFold,
  tableToBytes,
} from '/voxlearn/dist/browser/index.js';

export { readTable };

/** One simulated subject, as the three files that a user would drop. */
export async function simulateFiles(run) {
  const classes = ['face', 'house', 'tool'];
  const { mask, subjects } = await simulateStudy({ nSubjects: 1, classes, effectSize: 0.8, ...run });
  const [{ bold, labels, runs }] = subjects;
  const rows = labels.map((label, volume) => ({ label, run: runs[volume] + 1 }));
  return {
    bold: new File([await imgToBytes(bold, { format: 'nii', ...run })], 'simulated_bold.nii'),
    mask: new File([await imgToBytes(mask)], 'simulated_mask.nii.gz'),
    labels: new File([await tableToBytes(rows)], 'simulated_labels.tsv'),
  };
}

/** The volumes of some classes. A table of another length would silently label the wrong ones. */
async function volumesOf(bold, labels, classes, run) {
  const volumes = [...labels.keys()].filter((volume) => classes.includes(labels[volume]));
  // The decoder streams a File, and checks its length itself.
  if (volumes.length === labels.length) return { volumes, imgs: bold };
  const all = await loadImg(bold, run);
  const length = all.shape[3] ?? 1;
  if (length !== labels.length)
    throw new DataError(
      `${bold.name} has ${length} volumes, but the table has ${labels.length} rows. Give one row for each.`,
    );
  return { volumes, imgs: await indexImg(all, volumes, run) };
}

/**
 * Tests a decoder on volumes that it never saw, and then fits it to all of them.
 * `labels` and `runs` have an entry for each volume. `during(step)` gives the `signal` and `onProgress` of a step.
 */
export async function decode({ bold, mask, labels, runs, classes }, during) {
  const { imgs, volumes } = await volumesOf(bold, labels, classes, during('read'));
  const y = volumes.map((volume) => labels[volume]);
  const groups = runs && volumes.map((volume) => runs[volume]);
  // With two runs, one is left to train on, whose volumes are then split instead.
  const isTunedByRun = new Set(groups).size > 2;
  const decoder = new Decoder({
    mask,
    cv: isTunedByRun ? new LeaveOneGroupOut() : new StratifiedKFold({ nSplits: 3 }),
  });
  const cv = groups ? new LeaveOneGroupOut() : 5;

  const evaluation = await evaluateDecoder(decoder, imgs, y, { groups, cv, ...during('test') });
  await decoder.fit(imgs, y, { groups, ...during('fit') });
  const report = await decoder.generateReport({ evaluation, title: `Decoding ${bold.name}`, ...during('report') });
  const maps = Object.entries(decoder.maps_);
  return {
    evaluation,
    report: new File([await report.toBytes()], 'report.html', { type: 'text/html' }),
    model: new File([await decoder.toBytes()], 'decoder.vxl'),
    maps: await Promise.all(
      maps.map(async ([label, { pattern }]) => new File([await imgToBytes(pattern)], `${label}.nii.gz`)),
    ),
  };
}
