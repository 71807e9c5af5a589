#!/usr/bin/env node
import { followLauncher, needsRelaunch, relaunch } from './cli/relaunch.js';

if (needsRelaunch()) process.exit(await relaunch());

const [{ runProgram }, { load }] = await Promise.all([
  import('./cli/program.js'),
  import('./registry.js'),
  import('./entries/report-loader.js'),
]).catch((error: unknown) => {
  if (!String(error).includes('EMFILE')) throw error;
  process.stderr.write('Error: voxlearn cannot load, since the process may open too few files. Raise ulimit -n.\n');
  process.exit(1);
});
followLauncher();
const code = await runProgram(process.argv.slice(2), load);
// A connection that is still closing must not keep the command alive, but its output must get out.
process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
