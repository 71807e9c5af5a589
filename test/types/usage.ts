// Compiled by usage.test.ts against the built declarations, as a strict project would. It is never run, and has no cast.
import {
  accuracyScore,
  ConnectivityMeasure,
  crossValPredict,
  crossValScore,
  Decoder,
  DecoderRegressor,
  evaluateDecoder,
  FREMClassifier,
  GridSearchCV,
  LinearSVC,
  load,
  makePipeline,
  NiftiMasker,
  PCA,
  permutationTestScore,
  Pipeline,
  readTable,
  Ridge,
  RidgeCV,
  saveImg,
  SearchLight,
  StandardScaler,
  SurfaceMasker,
  SVC,
} from 'voxlearn';
import type {
  CrossValOptions,
  CustomEstimator,
  DecoderOptions,
  Label,
  Labels,
  Matrix,
  NiftiImage,
  PipelineStep,
  Predictor,
  Scorer,
  SurfaceImage,
  Validatable,
} from 'voxlearn';
import { NearestCentroid } from 'voxlearn/models';

declare const X: Matrix;
declare const series: Matrix[];
declare const names: string[];
declare const ages: number[];

export async function stringLabelsComeBack(): Promise<string[][]> {
  const decoder = new Decoder();
  await decoder.fit('bold.nii.gz', names);
  const fromDecoder: string[] = await decoder.predict('bold.nii.gz');
  const chained = await (await new Decoder().fit(X, names)).predict(X);
  const fromModel = await (await new NearestCentroid().fit(X, names)).predict(X);
  const fromPipeline = await (await makePipeline(new PCA(), new SVC()).fit(X, names)).predict(X);
  const fromSearch = await (await new GridSearchCV({ estimator: new LinearSVC() }).fit(X, names)).predict(X);
  const heldOut = await crossValPredict(new LinearSVC(), X, names);
  // @ts-expect-error After a fit to strings, the labels are no numbers.
  const wrong: number[] = await (await new LinearSVC().fit(X, names)).predict(X);
  return [fromDecoder, chained, fromModel, fromPipeline, fromSearch, heldOut, wrong.map(String)];
}

export async function aColumnOfATableIsY(): Promise<number> {
  const rows = await readTable('labels.tsv');
  const y = rows.map((row) => row.label);
  const groups = rows.map((row) => row.run);
  await new Decoder().fit('bold.nii.gz', y, { groups });
  await new DecoderRegressor().fit('bold.nii.gz', y);
  await new SearchLight().fit('bold.nii.gz', y, { groups });
  await new Ridge().fit(X, y);
  await crossValScore(new Decoder(), 'bold.nii.gz', y, { groups });
  await evaluateDecoder(new Decoder(), 'bold.nii.gz', y, { groups });
  await permutationTestScore(new LinearSVC(), X, y, { groups });
  const predicted: Label[] = await (await new LinearSVC().fit(X, y)).predict(X);
  return accuracyScore(y, predicted);
}

export async function scoringFunctions(): Promise<void> {
  await crossValScore(new Decoder(), 'bold.nii.gz', names, {
    scoring: (model, X, y) => model.predict(X).filter((label, i) => label === y[i]).length / y.length,
  });
  const scoring: Scorer = (model, X, y) => model.predict(X).filter((label, i) => label === y[i]).length / y.length;
  await crossValScore(new Decoder({ scoring }), 'bold.nii.gz', names, { scoring });
  await crossValScore(new DecoderRegressor(), X, ages, { scoring: (model, X) => model.predict(X)[0] });
  await crossValScore(new LinearSVC(), X, names, {
    scoring: async (model, X, y) => accuracyScore(y, await model.predict(X)),
  });
  await evaluateDecoder(new Decoder(), X, names, {
    scoring: async (model, X, y) => accuracyScore(y, await model.predict(X)),
  });
  new GridSearchCV({ estimator: new LinearSVC(), scoring: (model) => -model.coef_.norm() });
}

export async function pipelinesKnowTheirSteps(): Promise<number[]> {
  const regressor = new Pipeline([new ConnectivityMeasure({ vectorize: true }), new DecoderRegressor()]);
  const { line } = await evaluateDecoder(regressor, series, ages);
  const ridge = await evaluateDecoder(new Pipeline({ steps: [new StandardScaler(), ['ridge', new Ridge()]] }), X, ages);
  const tuned = await evaluateDecoder(new GridSearchCV({ estimator: new Ridge() }), X, ages);
  const pipeline = new Pipeline([
    ['masker', new NiftiMasker()],
    ['clf', new LinearSVC()],
  ]);
  await pipeline.setParams({ clf__C: 0.1 }).fit('bold.nii.gz', names);
  const { confusionMatrix } = await evaluateDecoder(pipeline, 'bold.nii.gz', names);
  const map: NiftiImage = pipeline.namedSteps_.masker.inverseTransform(pipeline.namedSteps_.clf.coef_);
  const search = await new GridSearchCV({ estimator: pipeline }).fit('bold.nii.gz', names);
  // @ts-expect-error A masker takes images.
  await pipeline.fit(42, names);
  // @ts-expect-error A model takes a matrix.
  await makePipeline(new StandardScaler(), new LinearSVC()).fit(42, names);
  // @ts-expect-error A connectome takes series.
  await regressor.fit(42, ages);
  // @ts-expect-error Nor can a number be cross-validated.
  await crossValScore(pipeline, 42, names);
  return [
    line.slope,
    ridge.line.r,
    tuned.line.r,
    confusionMatrix.rows,
    map.shape[0],
    search.bestEstimator_.namedSteps_.clf.coef_.rows,
  ];
}

export function estimatorArgsAreChecked(): void {
  new Decoder({ estimatorArgs: { classWeight: 'balanced' } });
  new Decoder({ estimator: 'logistic', estimatorArgs: { class_weight: 'balanced', Cs: 3 } });
  new Decoder({ estimator: new SVC(), estimatorArgs: { gamma: 0.1 } });
  new SearchLight({ estimator: 'gaussian_nb', estimatorArgs: { varSmoothing: 0 } });
  // @ts-expect-error Misspelt, for the default estimator.
  new Decoder({ estimatorArgs: { clasWeight: 'balanced' } });
  // @ts-expect-error Misspelt, beside a right one.
  new Decoder({ estimator: 'svc', estimatorArgs: { C: 1, clasWeight: 'balanced' } });
  // @ts-expect-error An option of another estimator.
  new DecoderRegressor({ estimator: 'ridge', estimatorArgs: { epsilon: 1 } });
  // @ts-expect-error Misspelt, for a model.
  new Decoder({ estimator: new SVC(), estimatorArgs: { gama: 0.1 } });
  // @ts-expect-error A misspelt key.
  new FREMClassifier({ estimatorArgs: { clasWeight: 'balanced' } });
  // @ts-expect-error A misspelt key.
  new SearchLight({ estimator: 'svc', estimatorArgs: { c: 1 } });
}

export async function attributesFollowTheFit(): Promise<unknown[]> {
  const weights: Float64Array = (await new Ridge().fit(X, ages)).coef_;
  const many = await new RidgeCV({ alphaPerTarget: true }).fit(X, X);
  const predicted: Matrix = await many.predict(X);
  const surface: SurfaceImage = new Decoder({ mask: new SurfaceMasker() }).maps_.face.pattern;
  await saveImg(new Decoder({ mask: 'mask.nii.gz' }).maps_.face.pattern, 'face.nii.gz');
  return [weights, many.coef_.rows, predicted, surface];
}

export async function releasedFormsStillCompile(
  options: Omit<DecoderOptions, 'mask'>,
  more: CrossValOptions,
  step: PipelineStep,
): Promise<unknown[]> {
  const estimator: CustomEstimator = { fit: (X, y, { k }) => ({ decisionFunction: () => [X.rows, y[0], Number(k)] }) };
  class Nearest implements Validatable<number[]> {
    clone = (): Nearest => new Nearest();
    fit(values: number[], y: Labels, { groups }: { groups: Labels | null }): unknown {
      return [values, y, groups];
    }
    predict = (values: number[]): number[] => values;
  }
  const predictor: Predictor<number[]> = new Nearest();
  const decoders: Decoder[] = [
    new Decoder(options),
    new Decoder({ estimator, estimatorArgs: { k: 3 } }),
    await new Decoder().fit(X, names),
  ];
  const pipelines: Pipeline[] = [
    new Pipeline([step, new Decoder()]),
    new Pipeline([['clf', new Decoder()]]),
    await load<Pipeline>('model.vxl'),
  ];
  const light: SearchLight = new SearchLight({ estimator: 'svc' });
  const labels: Label[] | Float64Array = await pipelines[0].predict(series);
  return [
    decoders,
    light,
    labels,
    await crossValScore(predictor, ages, names, more),
    await crossValScore(pipelines[1], X, names, more),
  ];
}

export class Logging extends Decoder {
  override async fit(imgs: Matrix, y: Labels): Promise<this> {
    await super.fit(imgs, y);
    return this;
  }

  override async predict(imgs: Matrix): Promise<Label[]> {
    return super.predict(imgs);
  }
}

export function customEstimatorsStillCompile(custom: CustomEstimator, isCustom: boolean): unknown[] {
  const { scoring, standardizeOn } = new Decoder().getParams();
  return [
    new Decoder({ estimator: { fit: (X, y, { k }) => ({ coef_: X.getRow(Number(k)), intercept_: y[0] }) } }),
    new FREMClassifier({ estimator: { fit: (X) => ({ coef_: X.getRow(0) }) } }),
    new SearchLight({ estimator: { fit: (X) => ({ coef_: X.getRow(0) }) } }),
    new Decoder<SurfaceMasker>({ estimator: custom, estimatorArgs: { k: 1 } }),
    new SearchLight<SurfaceImage>({ estimator: custom, estimatorArgs: { k: 1 } }),
    new Decoder({ estimator: isCustom ? custom : 'svc', estimatorArgs: isCustom ? { k: 1 } : { C: 1 } }),
    new DecoderRegressor({ standardizeOn }),
    crossValScore(new Decoder(), X, names, { scoring }),
  ];
}

async function networks({
  CPM,
  correlateEdges,
  fetchAtlasSchaefer2018,
  GradientMaps,
  loadFsaverage,
  networkMeans,
  seedToVoxel,
  spinTest,
}: typeof import('voxlearn')): Promise<unknown[]> {
  const atlas = await fetchAtlasSchaefer2018({ nRois: 200, space: 'fsaverage5' });
  const one: Matrix = (await new GradientMaps().fit(X)).gradients_;
  const each: Matrix[] = (await new GradientMaps().fit(series)).gradients_;
  const means: Matrix = await networkMeans(series, atlas.lut, { vectorize: true });
  const { pValue } = await spinTest(one.getColumn(0), X, {
    sphere: (await loadFsaverage()).sphere,
    parcellation: atlas.maps,
  });
  const [{ affine }] = await seedToVoxel(names, [0, -52, 18]);
  // @ts-expect-error There is no such size.
  await fetchAtlasSchaefer2018({ nRois: 250 });
  return [
    atlas.maps.mesh.left,
    each,
    pValue,
    affine,
    (await correlateEdges(means, ages)).r,
    (await new CPM().fit(X, ages)).pValue_,
  ];
}
void networks;
