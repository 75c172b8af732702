import { expect, test } from 'vitest';
import { exploreSource, source } from '../helpers/lab.ts';

const kindOf = async (body) =>
  (await exploreSource(source(`return { operations: { *a() { ${body} } } };`), ['a()'])).violation?.kind;

test.each([0, 1])('a let that case %i declares may have been skipped', async (first) => {
  const body = `switch (yield choose(2)) { case ${first}: let z = 0; default: yield load(x); z = 1; return z; }`;
  expect(await kindOf(body)).toBe('exception');
});

test('a spin beside a case with a variable of its own is seen to repeat', async () => {
  const body =
    'switch (yield load(y)) { case 1: const z = yield load(y); return z; default: while (!(yield load(x))); }';
  expect(await kindOf(body)).toMatch(/^(dead|live)lock$/);
});

test.each([0, 1])('a generator that was sent return(%i) remembers it', async (bad) => {
  const body = `function* closing() { try { yield; } finally { yield; yield load(x); } }
    const open = closing(); open.next(); open.return(yield choose(2));
    assert((yield* open) !== ${bad});`;
  expect(await kindOf(body)).toBe('invariant');
});

const BORROWED = 'Object.getPrototypeOf(closing.prototype).return.call(open, yield choose(2))';

test.each([
  [0, 'try { yield; } finally { yield; yield load(x); }'],
  [1, 'try { yield; } finally { yield; yield load(x); }'],
  [1, 'try { try { return 3; } finally { yield; } } finally { yield; yield load(x); }'],
])('a generator that was sent a borrowed return(%i) remembers it, in %s', async (bad, inside) => {
  const body = `function* closing() { ${inside} }
    const open = closing(); open.next(); ${BORROWED};
    assert((yield* open) !== ${bad});`;
  expect(await kindOf(body)).toBe('invariant');
});

test.each(['h.none', 'h.none.call', 'h', 'new h'])('a call of %s fails with its own name', async (callee) => {
  const text = source(`return { operations: { *a() { const h = { none: 1 }; ${callee}(); } } };`);
  expect((await exploreSource(text, ['a()'])).violation.message).toContain(`${callee.replace('new ', '')} is not a`);
});
