// Run where the packed package is installed: another package's estimator is cross-validated on threads, saved and loaded.
import {
  crossValScore,
  Decoder,
  GridSearchCV,
  inlineExecutor,
  load,
  NiftiMasker,
  Pipeline,
  SelectKBest,
  simulateStudy,
  threadExecutor,
  type Executor,
} from 'voxlearn';
import { NearestNeighbours } from './nearest-neighbours.js';

function check(isRight: boolean, what: string): void {
  if (!isRight) throw new Error(`It is not so that ${what}.`);
}

const { mask, subjects } = await simulateStudy({ voxelSize: 12, effectSize: 5 });
const [{ bold, labels, runs }] = subjects;
const masker = new NiftiMasker({ maskImg: mask, standardize: true, runs });
// Distances over a whole brain are mostly noise, so the other subject chooses the voxels.
const selection = await new SelectKBest({ k: 10 }).fit(await masker.fitTransform(subjects[1].bold), subjects[1].labels);
const X = await selection.transform(await masker.transform(bold));

// What this executor is given can only run on the pool's threads.
let tasksOnThreads = 0;
const executor: Executor = {
  run(batch) {
    tasksOnThreads += batch.inputs.length;
    return threadExecutor().run(batch);
  },
};

const model = new NearestNeighbours({ nNeighbors: 3 });
const threaded = await crossValScore(model, X, labels, { groups: runs, executor });
const inline = await crossValScore(model, X, labels, { groups: runs, executor: inlineExecutor() });
check(tasksOnThreads === threaded.length && threaded.length === 6, 'each of six folds ran on a thread');
check(
  String(threaded) === String(inline) && Math.min(...threaded) > 0.8,
  `the scores ${String(threaded)} are good, and those of one thread`,
);

const estimator = new Pipeline([
  ['select', new SelectKBest({ k: 5 })],
  ['knn', model],
]);
const search = await new GridSearchCV({ estimator, paramGrid: { knn__n_neighbors: [1, 7] }, executor }).fit(X, labels, {
  groups: runs,
});
await search.save('search.vxl');
const loaded = await load<typeof search>('search.vxl');
const predicted: string[] = await loaded.predict(X);
check(loaded.bestEstimator_.namedSteps_.knn instanceof NearestNeighbours, 'the loaded search holds the class');
check(String(predicted) === String(await search.predict(X)), 'the loaded search predicts the same');

await (await new Decoder({ mask, estimator: model, executor }).fit(bold, labels, { groups: runs })).save('decoder.vxl');
check(
  (await (await load<Decoder>('decoder.vxl')).score(subjects[1].bold, subjects[1].labels)) > 0.8,
  'the loaded decoder scores well',
);
