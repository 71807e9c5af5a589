// The entry point of the pool's threads.
import { answer, type Reply, type Request } from './parallel/messages.js';
import { TASKS } from './registry.js';

export default function handle(request: Request): Promise<Reply> {
  return answer(request, TASKS);
}
