// Starts the bundled command. Compiling it takes longer than a small search, so the build keeps what V8 compiled.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

/** V8 checks a cache only against its own version, and Node patches V8. Any other Node compiles the command itself. */
export function cacheBeside(bundle: URL): URL {
  return new URL(`command-${process.version}-${process.arch}.cache`, bundle);
}

function readCache(file: URL): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch {
    return undefined;
  }
}

export function launch(bundle: URL): Script {
  // The bundle is ASCII, which this decodes ten times as fast as UTF-8 would.
  const script = new Script(readFileSync(bundle, 'latin1'), {
    filename: fileURLToPath(bundle),
    cachedData: readCache(cacheBeside(bundle)),
  });
  script.runInThisContext()(createRequire(bundle), bundle.href);
  return script;
}
