import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { userEnvironment } from '../../helpers/doc-commands.ts';
import { atFileEnd } from '../../helpers/file-end.ts';
import { bin, folderWith } from '../../helpers/lab.ts';

/** Starts a process, which is killed when the test file ends. */
function start(command, args, { cwd = folderWith(), env } = {}) {
  const child = spawn(command, args, { cwd, env: userEnvironment(env) });
  atFileEnd(() => child.kill('SIGKILL'));
  const seen = { stdout: '', stderr: '' };
  const output = () => seen.stdout + seen.stderr;
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
      child.emit('printed');
    });
  }
  const ended = once(child, 'close').then(([status]) => ({ status, ...seen, json: () => JSON.parse(seen.stdout) }));
  const prints = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => pattern.test(output()) && resolve(pattern.exec(output()));
      child.on('printed', look);
      look();
      ended.then(() => reject(new Error(`it ended without printing ${pattern}:\n${output()}`)));
    });
  const kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return ended;
  };
  return { output, ended, prints, kill };
}

export const startLinlab = (args, options) => start(process.execPath, [bin, ...args], options);

/** A server of our own on a free loopback port. */
export async function listen(onConnection) {
  const server = createServer((socket) => onConnection?.(socket.on('error', () => {}).unref()));
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { port: server.address().port, close: () => once(server.close(), 'close') };
}

export async function freePort() {
  const { port, close } = await listen();
  await close();
  return port;
}

export const PASSWORD = 's3cret/word';

export const urlOf = (port, password = PASSWORD) => `redis://:${encodeURIComponent(password)}@127.0.0.1:${port}`;

export async function startRedis(wanted) {
  const port = wanted ?? (await freePort());
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--requirepass', PASSWORD];
  const server = start('redis-server', settings);
  await server.prints(/Ready to accept connections/);
  return { port, url: urlOf(port), kill: server.kill };
}
