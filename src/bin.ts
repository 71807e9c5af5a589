#!/usr/bin/env node
import { runProgram } from './cli/program.js';
import './entries/report-loader.js';
import { load } from './registry.js';

const code = await runProgram(process.argv.slice(2), load);
// A connection that is still closing must not keep the command alive, but its output must get out.
process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
