// Learns a template by turns: align every subject to it, and replace it by the mean of what they give
// (Bazeille et al. 2019, IPMI, LNCS 11492).
import { dot, dtypeOf, mean } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { flag, wholeNumber, type Resolved } from '../core/options.js';
import { allocateMatrix, plainMatrix, type Matrix, type MatrixData } from '../linalg/matrix.js';
import { addParcel, checkedOperations, dataSizeOf } from './layout.js';
import type { Transformation } from './transformation.js';
import { addShare, firstResponsesTask, mapBatches } from './parcel-tasks.js';
import { alignRound, alignTo, isSelfContained, type Aligner, type Round } from './piecewise.js';

export const templateOptions = {
  /** How many times the subjects are aligned to the template, and it is replaced. With 0 it is their plain mean. */
  nIter: wholeNumber(0, 2),
  /** Give each mean the subjects' mean norm, which averaging would shrink. */
  scaleTemplate: flag(false),
};

export type TemplateSettings = Resolved<typeof templateOptions>;
type Average = Pick<Round, 'mean' | 'norms'>;

export async function averageOf(subjects: readonly MatrixData[], monitor: Monitor): Promise<Average> {
  const total = allocateMatrix(subjects[0].rows, subjects[0].columns, dtypeOf(subjects[0].data));
  const norms: number[] = [];
  for (const subject of subjects) {
    await monitor.yieldToEventLoop();
    norms.push(Math.sqrt(addShare(total, subject, 1 / subjects.length)));
  }
  return { mean: total, norms };
}

function templateOf({ mean: average, norms }: Average, isScaled: boolean): Matrix {
  const norm = isScaled ? Math.sqrt(dot(average.data, average.data)) : 0;
  const { data } = average;
  const factor = mean(norms) / norm;
  if (norm > 0) for (let index = 0; index < data.length; index++) data[index] *= factor;
  return average;
}

async function firstTemplate(
  { spec, layout, parallel, monitor }: Aligner,
  subjects: readonly MatrixData[],
  isScaled: boolean,
): Promise<Matrix> {
  const operations = checkedOperations(layout, spec, dataSizeOf(subjects));
  if (spec.name !== 'srm') return templateOf(await averageOf(subjects, monitor), isScaled);
  const job = {
    ...parallel,
    shared: subjects.map(plainMatrix),
    inputs: layout.parcels,
    operations,
    stage: 'components',
    monitor,
  };
  const template = allocateMatrix(subjects[0].rows, layout.targetColumns, dtypeOf(subjects[0].data));
  (await mapBatches(firstResponsesTask, job)).forEach((part, index) =>
    addParcel(template, layout.parcels[index], part, 1),
  );
  return template;
}

/** The template is the mean of the subjects as these transformations carry them. Without `wantsTransformations` there are none. */
export async function learnTemplate(
  aligner: Aligner,
  subjects: readonly MatrixData[],
  { nIter, scaleTemplate }: TemplateSettings,
  wantsTransformations: boolean,
): Promise<{ template: Matrix; transformations: Transformation[][] }> {
  let template = await firstTemplate(aligner, subjects, scaleTemplate);
  let transformations = nIter === 0 && wantsTransformations ? await alignTo(aligner, subjects, template) : [];
  // Scaling needs the norm of the whole template, so then all parcels must end one turn before any begins the next.
  const turns = !scaleTemplate && isSelfContained(aligner.layout) ? Math.max(1, nIter) : 1;
  for (let done = turns; done <= nIter; done += turns) {
    const stage = turns === nIter ? 'template' : `template, turn ${done}`;
    const wanted = { stage, turns, transformations: wantsTransformations && done === nIter, aligned: true };
    const round = await alignRound(aligner, subjects, template, wanted);
    template = templateOf(round, scaleTemplate);
    transformations = round.transformations;
  }
  return { template, transformations };
}
