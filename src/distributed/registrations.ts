// A task may need classes and functions that another package has registered. A queue carries only their names, and a
// worker checks that it has them before it runs the task.
import { estimatorsIn } from '../core/packing.js';
import { classRegistry, isRegisteredName, REGISTERED_PREFIX, type Registry } from '../core/registry.js';
import { registrationsIn } from '../core/saved-values.js';
import { taskRegistry } from '../parallel/messages.js';

/** The names of the registered classes anywhere in a task's data. */
export function registeredClassesIn(data: unknown): string[] {
  return [...new Set(registrationsIn(estimatorsIn(data))?.map(({ name }) => name))];
}

function problemWith<Value extends object>(registry: Registry<Value>, kind: string, name: string): string | null {
  const value = registry.named(name);
  const subject = `the ${kind} ${name.slice(REGISTERED_PREFIX.length)}`;
  if (value === undefined) {
    return `${subject} is not registered on the worker. Start it with --import and the module that registers the ${kind}, or import that module before runWorker.`;
  }
  return registry.of(value)?.module === null
    ? `${subject} is registered on the worker without a module, so the worker's threads cannot import it. Register it in a file other than the program's main one, with { module: import.meta.url }.`
    : null;
}

/** Why this process's threads cannot run a task on instances of `classes`; `null` if they can. */
export function missingRegistration(task: string, classes: readonly string[]): string | null {
  const problems = [
    isRegisteredName(task) ? problemWith(taskRegistry, 'task', task) : null,
    ...classes.map((name) => problemWith(classRegistry, 'class', name)),
  ];
  return problems.find((problem) => problem !== null) ?? null;
}
