import { EndlessCallError } from '../../machine/automaton.ts';
import { generatorsOf, type Model } from '../../machine/models.ts';
import { Audit } from '../../machine/renaming/audit.ts';
import { NotOpaqueError, Patterns } from '../../machine/renaming/patterns.ts';
import { stateLimitReason } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import type { SearchContext } from '../search-settings.ts';
import { coversSearch } from './coverage.ts';
import { Crew } from './crew.ts';
import { HandOver, Outgrown, Tables } from './tables.ts';

const WALKS = 100;
const KEPT_GENERATORS = 256;

interface Renaming {
  readonly patterns: Patterns;
  readonly audit: Audit;
}

/** What has been learned of each model up to renaming, or why its addresses cannot be renamed. */
const renamings = new WeakMap<Model, Renaming | NotOpaqueError>();

/**
 * The exhaustive search, with addresses renamed, in the WebAssembly kernel. It can only pass a scenario. Whatever it
 * suspects or does not cover it hands over to the interpreter, so every violation is found and judged there.
 */
export class KernelSearch {
  readonly crew: Crew;
  private readonly context: SearchContext;

  /** Undefined if the kernel does not cover the search, or cannot run here. */
  static for(context: SearchContext): KernelSearch | undefined {
    const { machine, settings, budget, pause } = context;
    if (!coversSearch(context) || renamings.get(machine.model) instanceof NotOpaqueError) return undefined;
    const crew = Crew.for({ jobs: settings.jobs, isProof: false, budget, pause });
    return crew && new KernelSearch(context, crew);
  }

  private constructor(context: SearchContext, crew: Crew) {
    this.context = context;
    this.crew = crew;
  }

  /** Gives nothing for a pass, or else why the interpreter must search. */
  async run(): Promise<HandOver | undefined> {
    const { crew } = this;
    const { machine, settings } = this.context;
    try {
      const { patterns, audit } = renamingOf(machine.model);
      const tables = new Tables(crew, machine, patterns, !!settings.allowBlocked);
      crew.use(tables);
      crew.startHelpers();
      for (let walks = WALKS; !(await this.attempt(tables, audit, walks)); ) walks = Math.max(WALKS, crew.states >> 7);
      return undefined;
    } catch (error) {
      if (error instanceof NotOpaqueError) renamings.set(machine.model, error);
      if (error instanceof NotOpaqueError || error instanceof EndlessCallError) return new HandOver(error.message);
      if (error instanceof HandOver) return error;
      throw error;
    } finally {
      await crew.dismiss();
    }
  }

  /** Says whether the search got to its end with the reduction's assumptions intact. */
  private async attempt({ sharing }: Tables, audit: Audit, walks: number): Promise<boolean> {
    const { crew, context } = this;
    const { maxStates = Infinity } = context.settings;
    await crew.reset(walks);
    const { revisions } = sharing;
    try {
      crew.beginRound();
      // Helpers cannot audit, so they search meanwhile.
      if (crew.jobs > 1) for (const _ of audit.run()) if (crew.isNeeded) await crew.coordinate();
      for (; sharing.revisions === revisions; await crew.coordinate()) {
        if (crew.search(maxStates) && sharing.revisions === revisions) {
          for (const _ of audit.run()) if (context.budget.isDue) await context.pause();
          if (!coversSearch(context)) throw new HandOver('the program has shown more than the kernel covers');
          return true;
        }
        if (crew.states > maxStates) throw new LimitError(stateLimitReason(maxStates));
      }
    } catch (error) {
      if (!(error instanceof Outgrown)) throw error;
    }
    return false;
  }
}

function renamingOf(model: Model): Renaming {
  const known = renamings.get(model);
  if (known instanceof NotOpaqueError) throw known;
  if (known) return known;
  generatorsOf(model).automaton.keepGenerators(KEPT_GENERATORS);
  const patterns = new Patterns(model);
  const renaming = { patterns, audit: new Audit(model, patterns) };
  renamings.set(model, renaming);
  return renaming;
}
