// Ports and networks of a test's own.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { start } from './background';
import { theirPath, theirs } from './run';
import { until } from './sound';

/** A TCP port of loopback that was free a moment ago. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/**
 * A network namespace that has only loopback, with multicast routed there, until `t.after`. Files and Unix sockets are
 * shared with the test.
 */
export async function startNetwork(t) {
  const isRoot = process.getuid() === 0;
  const holder = start(theirPath('unshare'), [isRoot ? '-n' : '-rn', 'sh', '-c', 'echo made; exec cat']);
  t.after(() => holder.stop());
  await until('the namespace is made', () => {
    if (!holder.running()) throw new Error(`no network namespace: ${holder.stderr()}`);
    return holder.stdout().length > 0;
  });
  const enter = ['-t', String(holder.pid), '-n', ...(isRoot ? [] : ['-U', '--preserve-credentials'])];
  const run = (name, words) => theirs('nsenter', [...enter, theirPath(name), ...words.split(' ')]);
  run('ip', 'link set lo up multicast on');
  run('ip', 'route add 224.0.0.0/4 dev lo src 127.0.0.1');
  run('nft', 'add table inet t { chain in { type filter hook input priority 0 ; } ; }');
  return {
    /** As `start`, inside it, and ended by `t.after`. */
    start(path, args, options) {
      const program = start(theirPath('nsenter'), [...enter, path, ...args], options);
      t.after(() => program.stop('SIGKILL'));
      return program;
    },
    /** Waits until this many sockets have a port. `protocol` is `tcp`, `udp` or `udp6`. */
    bound(protocol, port, count = 1) {
      const entry = new RegExp(`^ *\\d+: \\w+:${port.toString(16).toUpperCase().padStart(4, '0')} `, 'gm');
      const table = () => readFileSync(`/proc/${holder.pid}/net/${protocol}`, 'utf8');
      return until(`port ${port} is bound`, () => table().match(entry)?.length >= count);
    },
    /** Drops the packets that this rule of nftables matches. */
    drop: (rule) => run('nft', `add rule inet t in ${rule} counter drop`),
    dropped: () => Number(/packets (\d+)/.exec(run('nft', 'list chain inet t in').toString())[1]),
    heal: () => run('nft', 'flush chain inet t in'),
  };
}
