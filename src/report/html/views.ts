import type { Counterexample } from '../../counterexample/file.ts';
import { replayWithin } from '../../counterexample/rerun.ts';
import type { FailingTrace, Trace } from '../../counterexample/trace.ts';
import { openTarget, resolveContainer, type Target } from '../../explore/target.ts';
import type { Subject } from '../../loader/subject.ts';
import { Models } from '../../machine/models.ts';
import { parseScenario, type Scenario } from '../../spec/calls.ts';
import { Budget } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import { displayModels } from '../snapshot/run-recorder.ts';
import { formatContainer, replayCommand, STEPS_NOT_KEPT } from '../text/counterexample.ts';
import { memoryRemarks } from '../text/memory-model.ts';
import type { BugStory, Summary, View } from './data.ts';
import { recordRun, runOf } from './run.ts';
import type { Sources } from './sources.ts';

/** Makes the views of one container, by running its code again. */
export class Views {
  private readonly target: Target;
  private readonly subject: Subject;
  private readonly sources: Sources;
  private readonly budget: Budget | undefined;
  private models: Models | undefined;

  constructor(target: Target, subject: Subject, sources: Sources, budget?: Budget) {
    this.budget = budget;
    this.target = target;
    this.subject = subject;
    this.sources = sources;
  }

  get bug(): BugStory | undefined {
    const { bug, edits } = this.target;
    if (!bug) return undefined;
    const edited = this.subject.compiled.bundle.sources
      .filter(({ name }) => bug.edits.some((edit) => name.endsWith(`/${edit.file}`)))
      .map((source) => this.sources.add(source, edits));
    return { title: bug.title, explanation: bug.explanation, seenIn: bug.source, sources: edited };
  }

  /** The index among the page's sources of the file with that name, if the container has one. */
  source(name: string): number[] {
    const { sources, isOrdinary } = this.subject.compiled.bundle;
    // A package's source map may hold the text of a file that is nowhere on disk.
    return sources
      .filter((source) => source.name === name && (isOrdinary ? source.text : source.path) !== '')
      .map((source) => this.sources.add(source, this.target.edits));
  }

  schedule(scenario: Scenario, run: Pick<Trace, 'schedule' | 'memory'>, trace?: FailingTrace): View {
    this.models ??= displayModels(this.subject);
    return {
      bug: this.bug,
      run: recordRun(this.models, scenario, run, (file) => this.source(file), trace, this.budget),
    };
  }

  counterexample(counterexample: Counterexample): View {
    if (counterexample.steps.length === 0) return { bug: this.bug };
    return this.schedule(parseScenario(counterexample.scenario), counterexample, counterexample);
  }
}

const AS_STORED = 'These are the steps as they were stored, so there is no heap or source to show.';

export function storedView(stored: Counterexample): View & { summary: Summary } {
  if (stored.steps.length === 0) return { summary: violationSummary(stored) };
  return { summary: violationSummary(stored, [AS_STORED]), run: runOf(stored) };
}

/** A counterexample that this process has found, with its container loaded again. The file may have changed since. */
export async function loadedView(
  counterexample: Counterexample,
  file: string | undefined,
  sources: Sources,
  budget = new Budget(),
): Promise<View> {
  const { container, options, scenario, steps } = counterexample;
  if (steps.length === 0) return storedView(counterexample);
  const target = resolveContainer(container);
  const subject = await openTarget(
    { ...target, memory: counterexample.memory, weakening: counterexample.weakening },
    options,
  );
  const replayed = await replayWithin(
    budget,
    new Models(subject),
    parseScenario(scenario),
    counterexample,
    steps,
  ).catch((error) => {
    if (!(error instanceof LimitError)) throw error;
  });
  if (!replayed?.fits) return storedView(counterexample);
  const summary = { ...violationSummary(counterexample), replay: file && replayCommand(file, container) };
  return { ...new Views(target, subject, sources, budget).counterexample(counterexample), summary };
}

export function violationSummary(
  found: Pick<Counterexample, 'container' | 'options' | 'violation'> & Partial<Counterexample>,
  notes: readonly string[] = found.steps?.length === 0 ? [STEPS_NOT_KEPT] : [],
): Summary {
  const { container, options, changedOptions = options, violation, steps = [] } = found;
  // The page shows the source, so a file's folders would only lengthen the sentence.
  const message = violation.message.replace(/ at \S{1,500}\/([^\s/]+:\d+)/g, ' at $1');
  return {
    verdict: 'violation',
    label: violation.kind,
    subject: formatContainer(container, changedOptions),
    message,
    notes: [...memoryRemarks({ ...found, steps }), ...notes],
  };
}
