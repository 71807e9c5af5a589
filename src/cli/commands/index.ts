import type { Command } from '../command.js';
import { align } from './align.js';
import { clean } from './clean.js';
import { connectome } from './connectome.js';
import { decode } from './decode.js';
import { demo } from './demo.js';
import { explore } from './explore.js';
import { extract } from './extract.js';
import { fetch } from './fetch.js';
import { glm } from './glm.js';
import { group } from './group.js';
import { parcellate } from './parcellate.js';
import { predict } from './predict.js';
import { report } from './report.js';
import { rsa } from './rsa.js';
import { searchlight } from './searchlight.js';
import { trials } from './trials.js';
import { worker } from './worker.js';

export const COMMANDS: readonly Command[] = [
  decode,
  predict,
  trials,
  clean,
  searchlight,
  rsa,
  group,
  extract,
  parcellate,
  connectome,
  align,
  glm,
  explore,
  report,
  fetch,
  demo,
  worker,
];
