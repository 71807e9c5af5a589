// Subjects stream through the reduction two at a time, so memory does not grow with their number.
import { groupBy, sum } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { release } from '../../core/shared-memory.js';
import { VolumeSpace } from '../../image/volume-space.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { cleanSubjects, maskSubjectTask, type Reading, type SubjectTask } from '../../maskers/transform.js';
import type { Parallel } from '../../parallel/map-tasks.js';
import { signalsOf, type Cohort } from '../cohort.js';
import { checkReducible, MAX_COMPONENTS, reduceSignals, Stack, type Reduced } from './points.js';

/** Stacking two subjects takes about as long as reading them side by side, so more threads would only cost memory. */
const SUBJECTS_AT_ONCE = 2;

/** The signals are used up. */
async function reduceOwn(signals: MatrixData, name: string, monitor: Monitor): Promise<Reduced> {
  const reduced = await reduceSignals(signals, name, monitor);
  release(signals.data);
  return reduced;
}

export const reduceSubjectTask: SubjectTask<Reduced> = {
  name: 'reduceSubject',
  readsFiles: true,
  async run(shared, input, monitor) {
    return reduceOwn((await maskSubjectTask.run(shared, input, monitor)).signals, input.name, monitor);
  },
};

async function reduceHere(cohort: Cohort, reading: Reading, monitor: Monitor): Promise<Reduced> {
  return reduceOwn(await signalsOf(cohort, reading, monitor), reading.subject.series.name, monitor);
}

async function addTo(
  stack: Stack,
  cohort: Cohort,
  some: Reading[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<void> {
  const isThreaded = some[0].plan.space instanceof VolumeSpace;
  const reduced = isThreaded ? await cleanSubjects(reduceSubjectTask, some, cohort.settings, parallel, monitor) : [];
  for (const reading of some) {
    const { points } = reduced.shift() ?? (await reduceHere(cohort, reading, monitor));
    await stack.add(points, monitor);
    release(points.data);
  }
}

/** Each subject is reduced to its components, and then their stack is. */
export async function reduceCohort(cohort: Cohort, parallel: Parallel, monitor: Monitor): Promise<Reduced> {
  const { readings } = cohort;
  const voxels = readings[0].plan.regions.elements.length;
  for (const { subject, cleaning } of readings) checkReducible(subject.series.name, cleaning.kept.length, voxels);
  if (readings.length === 1) return reduceHere(cohort, readings[0], monitor);
  const stack = new Stack(voxels, sum(readings.map(({ cleaning }) => Math.min(MAX_COMPONENTS, cleaning.kept.length))));
  let done = 0;
  await monitor.report('subjects', done, readings.length);
  for (const some of groupBy(readings, (_, index) => Math.floor(index / SUBJECTS_AT_ONCE))) {
    await addTo(stack, cohort, some, parallel, monitor.quiet());
    await monitor.report('subjects', (done += some.length), readings.length);
  }
  return stack.reduce(monitor);
}
