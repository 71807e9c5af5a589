import * as v from 'valibot';
import { DataError } from '../../core/errors.js';
import { optional } from '../../core/options.js';
import { BaseDecoder, ClassifyingDecoder, type Decoder } from '../../decoding/decoder.js';
import { openSeries } from '../../image/open.js';
import { Matrix } from '../../linalg/matrix.js';
import type { Command } from '../command.js';

const commandOptions = {
  standardizeOn: optional(v.picklist(['batch', 'train']), "one of 'batch', 'train'"),
};

export const predict: Command = {
  name: 'predict',
  description: 'Apply a saved decoder to new images, which are joined in time.',
  arguments: '<model> <images...>',
  options: commandOptions,
  help: {
    standardizeOn:
      "whose mean and standard deviation standardize the images, 'batch' or 'train'; by default as in the model",
  },
  tables: () => ({}),
  out: 'predictions',
  async run({ paths: [path, ...imgs], flags, results, run, load }) {
    const model = await load(path);
    if (!(model instanceof BaseDecoder))
      throw new DataError(
        `${path} holds a ${model.constructor.name}, which predicts no labels. Give the model.vxl that voxlearn decode wrote.`,
      );
    const decoder = (model as unknown as Decoder).setParams(flags.take(commandOptions) as never);
    const { parts } = await openSeries(imgs);
    const sources = parts.flatMap(({ name, length }) =>
      Array.from({ length }, (_, volume) => ({ file: name, volume })),
    );
    const predictions = Array.from(await decoder.predict(imgs, run));
    const decisions = model instanceof ClassifyingDecoder ? await decoder.decisionFunction(imgs, run) : null;
    const decisionsAt = (row: number): object =>
      decisions instanceof Matrix
        ? Object.fromEntries(decoder.classes_.map((name, column) => [`decision_${name}`, decisions.get(row, column)]))
        : { ...(decisions && { [`decision_${decoder.classes_[1]}`]: decisions[row] }) };
    await results.table(
      'predictions',
      sources.map((source, row) => ({ ...source, prediction: predictions[row], ...decisionsAt(row) })),
    );
    return { figures: { predictions }, lines: { Predictions: predictions.length } };
  },
};
