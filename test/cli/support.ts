import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import { runProgram } from '../../src/cli/program.js';
import { load, saveImg } from '../../src/index.js';
import { temporaryFolder } from '../support/index.js';

export const COMMAND = fileURLToPath(new URL('../../dist/bin.js', import.meta.url));

/** Runs the command without the cost of starting Node. It takes over the working folder, so calls must not overlap. */
async function runInProcess(args, cwd) {
  const printed = { stdout: '', stderr: '' };
  const folder = process.cwd();
  const events = [...['warning', 'SIGINT', 'SIGTERM'].map((name) => [process, name]), [process.stdout, 'error']];
  const listeners = events.map(([emitter, name]) => emitter.rawListeners(name));
  const writers = Object.keys(printed).map((stream) =>
    vi.spyOn(process[stream], 'write').mockImplementation((text) => {
      printed[stream] += text;
      return true;
    }),
  );
  vi.mocked(process.emitWarning).mockImplementation((message, options) =>
    process.nextTick(() => process.emit('warning', Object.assign(new Error(message), options))),
  );
  process.chdir(cwd);
  try {
    const status = await runProgram(args, load);
    return { status, ...printed };
  } finally {
    process.chdir(folder);
    vi.mocked(process.emitWarning).mockImplementation(() => undefined);
    for (const writer of writers) writer.mockRestore();
    events.forEach(([emitter, name], index) => {
      emitter.removeAllListeners(name);
      for (const listener of listeners[index]) emitter.on(name, listener);
    });
  }
}

/** A new folder with some texts and images, in which to run the command: as a process of its own, unless `inProcess`. */
export async function workspace(files = {}, { inProcess = false } = {}) {
  const cwd = temporaryFolder();
  const path = (name) => join(cwd, name);
  for (const [name, content] of Object.entries(files)) {
    if (typeof content === 'string') writeFileSync(path(name), content);
    else await saveImg(content, path(name));
  }
  const spawned = (args) =>
    new Promise((resolve) => {
      execFile(process.execPath, [COMMAND, ...args], { cwd }, (error, stdout, stderr) =>
        resolve({ status: error?.code ?? 0, stdout, stderr }),
      );
    });
  return {
    path,
    voxlearn: (line, ...more) => (inProcess ? runInProcess : spawned)([...line.split(' '), ...more], cwd),
    list: (name) => readdirSync(path(name)).sort(),
    read: (name) => readFileSync(path(name), 'utf8'),
  };
}

export const tsv = (rows) => rows.map((row) => row.join('\t')).join('\n');
