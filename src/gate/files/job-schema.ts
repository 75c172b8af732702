import * as z from 'zod/mini';
import { weakeningSchema } from '../../counterexample/file-reader.ts';
import { MEMORY_MODELS } from '../../loader/generators/written-orders.ts';
import { MAX_THREADS } from '../../machine/models.ts';
import { VIOLATION_KINDS } from '../../machine/violation.ts';
import { CAVEAT_NAMES } from '../../machine/weak/caveats.ts';
import { optionsSchema } from '../../support/schema.ts';
import type { Job, JobResult } from '../jobs/job.ts';

export const count = z.int().check(z.minimum(0));
const upTo = (max: number) => z.int().check(z.minimum(1), z.maximum(max));
const positive = upTo(Number.MAX_SAFE_INTEGER);
const scenario = z.object({ setup: z.string(), threads: z.array(z.string()), after: z.string() });
const witness = z.object({
  kind: z.enum(VIOLATION_KINDS),
  schedule: z.array(z.object({ thread: count.check(z.maximum(30)), choice: z.optional(count) })),
  cycleStart: z.optional(count),
  memory: z.optional(z.literal('rc11')),
});

const family = z.object({
  kind: z.literal('enumerated'),
  threads: z.array(upTo(8)).check(z.minLength(1), z.maxLength(8)),
  operations: z.array(z.string()),
  keys: upTo(8),
  erases: count,
  onlyChanges: z.boolean(),
  rivals: z.optional(z.array(z.string())),
  isLeftFull: z.boolean(),
  swapsThreads: z.boolean(),
  renamesKeys: z.boolean(),
});
const draw = z.object({
  kind: z.enum(['mixed', 'lopsided', 'filled', 'steered']),
  threads: upTo(MAX_THREADS),
  calls: upTo(64),
  keys: upTo(64),
  sizes: z.optional(z.array(upTo(1024)).check(z.minLength(1))),
});

const scope = {
  threads: upTo(MAX_THREADS),
  keys: upTo(16),
  operations: z.array(z.string()),
  items: z.optional(positive),
};

export const jobSchema: z.ZodMiniType<Job> = z.object({
  container: z.string(),
  digest: z.string(),
  options: optionsSchema,
  mutant: z.optional(count),
  weakening: z.optional(weakeningSchema),
  memory: z.optional(z.enum(MEMORY_MODELS)),
  plan: z.string(),
  work: z.discriminatedUnion('kind', [
    z.object({
      kind: z.literal('share'),
      source: z.union([family, draw]),
      seed: count,
      size: positive,
      part: count,
      parts: positive,
      states: positive,
      statesEach: positive,
      runs: positive,
    }),
    z.object({
      kind: z.literal('given'),
      scenario,
      expect: z.optional(z.enum(VIOLATION_KINDS)),
      witness: z.optional(witness),
    }),
    z.object({
      kind: z.literal('proofs'),
      threads: scope.threads,
      scopes: z.array(z.object({ ...scope, states: positive, statesInKernel: z.optional(positive) })),
    }),
  ]),
  proved: z.optional(z.array(z.object(scope))),
  waitTimeouts: z.optional(count),
  maxStates: z.optional(positive),
  maxMemory: z.optional(positive),
});

export const tallyFields = {
  visited: count,
  refused: count,
  scenarios: count,
  covered: z.optional(count),
  sampled: count,
  unobserved: count,
  states: count,
  called: z.optional(z.array(z.string())),
  waitTimeouts: z.optional(count),
  caveats: z.optional(z.array(z.enum(CAVEAT_NAMES))),
};

const sites = z.array(count);
export const jobResultSchema: z.ZodMiniType<JobResult> = z.object({
  tally: z.object(tallyFields),
  failure: z.optional(z.object({ scenario, witness })),
  reason: z.optional(z.string()),
  proofs: z.optional(z.array(z.object({ isProved: z.boolean(), states: count }))),
  mayCover: z.optional(z.boolean()),
  reach: z.object({ ran: sites, inCalls: sites, cas: sites, casFailed: sites }),
  usesThreadNumber: z.boolean(),
  reclaiming: z.optional(count),
  orders: z.optional(z.array(z.tuple([count, count], count))),
});
