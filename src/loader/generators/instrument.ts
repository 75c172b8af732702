import { InputError } from '../../support/errors.ts';
import type { Bundle } from '../bundle.ts';
import { Layer, Rewrite } from '../rewrite.ts';
import { Scopes, type Variable } from '../scopes.ts';
import { formatPlace, Locator, type Place, type Site } from '../sites.ts';
import {
  type AnyClass,
  type AnyFunction,
  type AnyNode,
  isClass,
  isFunction,
  isLoop,
  type NodeOf,
  Tree,
} from '../syntax.ts';
import { ArithmeticHooks } from './arithmetic/hooks.ts';
import { PURE_GLOBALS, SUPPLIED } from './builtins.ts';
import { GuardHooks, isAssigned, keyOf } from './guard-hooks.ts';
import { describeBuiltInWrite } from './guards.ts';
import { HiddenState, Obstacle } from './hidden-state.ts';
import { Homes, isMethod, privateMembers } from './homes.ts';
import { Liveness } from './liveness.ts';
import { keepName } from './names.ts';

/** A bundle with its instrumented form. Plain data, so that it can be sent to a worker. */
export interface Compiled {
  readonly bundle: Bundle;
  /** Line for line with the bundle's own code. */
  readonly code: string;
  readonly sites: readonly Site[];
}

/**
 * Rewrites a bundle to report to a `Runtime`, which it knows as `$rt`. Its behaviour stays the same. With `keepsDead`,
 * a frame holds its function's own variables, needed or not, which is for showing a run and never for searching.
 */
export function instrument(bundle: Bundle, { keepsDead = false } = {}): Compiled {
  return new Instrumenter(bundle, keepsDead).run();
}

/** What `RegExp` remembers of the latest match by any thread. */
const LAST_MATCH = /^(\$.|input|lastMatch|lastParen|leftContext|rightContext)$/;

class Instrumenter {
  private readonly bundle: Bundle;
  private readonly keepsDead: boolean;
  private readonly tree: Tree;
  private readonly scopes: Scopes;
  private readonly homes: Homes;
  private readonly rewrite: Rewrite;
  private readonly locator: Locator;
  private readonly sites: Site[] = [];
  private readonly generators = new Map<AnyFunction, { liveness: Liveness; hidden: HiddenState }>();

  constructor(bundle: Bundle, keepsDead: boolean) {
    this.bundle = bundle;
    this.keepsDead = keepsDead;
    this.locator = new Locator(bundle);
    this.tree = this.parse();
    this.scopes = new Scopes(this.tree);
    this.homes = new Homes(this.tree);
    this.rewrite = new Rewrite(bundle.code);
  }

  run(): Compiled {
    for (const node of this.tree.nodes) {
      if (node.type === 'YieldExpression') this.suspension(node);
      else if (node.type === 'CallExpression' || node.type === 'ChainExpression') this.call(node);
      else if (node.type === 'ObjectExpression') this.methods(node);
      else if (node.type === 'MemberExpression') this.privateMethod(node);
      else if (node.type === 'TryStatement') this.handlers(node);
      else if (isFunction(node) || isClass(node)) this.closure(node);
      else if (isLoop(node)) this.rewrite.wrap(node.body, `{ $rt.tick(${this.site(node, 'loop')}); `, '}', -1);
    }
    for (const use of this.scopes.globalUses) this.global(use as NodeOf<'Identifier'>);
    // Checkpoints hold the numbers of the sites above, so other kinds of site come after them.
    for (const node of this.tree.nodes) if (isClass(node)) this.privateFields(node);
    new GuardHooks(this.tree, this.scopes, this.rewrite, this.bundle.code).install();
    const keptMethods = new Set([...this.generators.values()].flatMap(({ hidden }) => hidden.keptMethods));
    new ArithmeticHooks(this.tree, this.homes, this.rewrite, this.bundle.code).install(keptMethods);
    const moduleScope = this.environment(this.tree.root, this.scopes.moduleVariables, []);
    const ending = `$rt.closure(null, ${moduleScope}); $rt.closure(null, ${this.suppliedScope()}); $rt.checkRefusals();`;
    return { bundle: this.bundle, code: `${this.rewrite}\n${ending}`, sites: this.sites };
  }

  private parse(): Tree {
    try {
      return new Tree(this.bundle.code);
    } catch (error) {
      const { loc, message } = error as { loc?: { line: number; column: number }; message: string };
      const place = loc ? formatPlace(this.locator.locate(loc.line, loc.column)) : this.bundle.name;
      throw new InputError(`${place}: does not compile: ${message.replace(/ \(\d+:\d+\)$/, '')}`);
    }
  }

  /** Each `yield` and `yield*` hands over a way to read what its generator will need when it resumes. */
  private suspension(node: NodeOf<'YieldExpression'>): void {
    this.refuseBooleanComparison(node);
    const generator = this.tree.functionOf(node) as AnyFunction;
    const analysis = this.generators.get(generator) ?? {
      liveness: new Liveness(this.tree, this.scopes, generator),
      hidden: new HiddenState(this.tree, this.scopes, this.rewrite, generator, this.homes),
    };
    this.generators.set(generator, analysis);

    const isOwn = ({ defs, scope }: Variable): boolean =>
      defs.length > 0 && (scope.variableScope.block as AnyNode) === generator;
    const needed = this.scopes
      .reachableAt(node)
      .filter(
        (variable) =>
          this.scopes.isCell(variable) || (this.keepsDead ? isOwn(variable) : analysis.liveness.isLive(variable, node)),
      );
    const variables = needed.filter((variable) => this.scopes.isNameable(variable, node));
    let obstacle = variables.length < needed.length ? 'a shadowed variable' : this.homes.obstacleIn(generator);
    const extras = [...(this.scopes.usesThis(generator) ? ['this'] : []), ...this.homes.of(generator)];
    try {
      extras.push(...analysis.hidden.at(node));
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      obstacle = error.message;
    }

    const names = [...variables.map((variable) => this.sourceName(variable)), ...extras];
    const site = this.site(node, node.delegate ? 'delegate' : 'step', { variables: names, obstacle });
    const report = `${site}, () => ${this.bindings(variables, extras)})`;
    const hook = node.delegate ? '$rt.delegate' : '$rt.step';
    if (node.argument) this.rewrite.wrap(node.argument, `${hook}((`, `), ${report}`, Layer.context);
    else this.rewrite.wrap(node, '', ` ${hook}(undefined, ${report}`, Layer.own);
  }

  private refuseBooleanComparison(node: NodeOf<'YieldExpression'>): void {
    const parent = this.tree.parentOf(node);
    if (node.delegate || parent.type !== 'BinaryExpression' || !['===', '!=='].includes(parent.operator)) return;
    if ([parent.left, parent.right].some((side) => side.type === 'Literal' && typeof side.value === 'boolean')) {
      throw new InputError(
        `${formatPlace(this.locate(node))}: a step gives a number, never true or false. Write: if (yield cas(...))`,
      );
    }
  }

  /** A call may make a step or a generator that is then forgotten, or an iterator over an array. */
  private call(node: NodeOf<'CallExpression' | 'ChainExpression'>): void {
    const call = node.type === 'ChainExpression' ? node.expression : node;
    if (call.type !== 'CallExpression' || call.callee.type === 'Super' || !this.tree.functionOf(node)) return;
    const parent = this.tree.parentOf(node);
    if (parent.type === 'YieldExpression' || this.continuesChain(node)) return;
    const site = this.site(node, 'call', {
      name: this.bundle.code.slice(call.callee.start, call.callee.end).slice(0, 60),
    });
    const isDiscarded =
      ['ExpressionStatement', 'UnaryExpression', 'BinaryExpression'].includes(parent.type) ||
      ('test' in parent && parent.test === node);
    this.rewrite.wrap(node, '($rt.made(', `, ${site}, ${isDiscarded}))`, Layer.own);

    const { callee } = call;
    if (
      callee.type === 'MemberExpression' &&
      !callee.computed &&
      node === call &&
      parent.type === 'ForOfStatement' &&
      callee.object.type !== 'Super'
    ) {
      const { name } = callee.property as NodeOf<'Identifier'>;
      if (['entries', 'keys', 'values'].includes(name))
        this.rewrite.wrap(callee.object, '$rt.viewable((', '))', Layer.statement);
    }
  }

  /** Wrapping a link of `a?.b().c` would cut its short circuit. */
  private continuesChain(node: AnyNode): boolean {
    for (const { parent, child } of this.tree.pathUp(node)) {
      if (parent.type === 'ChainExpression') return true;
      const isLink =
        (parent.type === 'MemberExpression' && parent.object === child) ||
        (parent.type === 'CallExpression' && parent.callee === child);
      if (!isLink) return false;
    }
    return false;
  }

  /** Every function is registered with its free variables, so that it can be frozen or captured through them. */
  private closure(node: AnyFunction | AnyClass): void {
    const parent = this.tree.parentOf(node);
    if (isFunction(node) && node.async) {
      throw new InputError(
        `${formatPlace(this.locate(node))}: a container cannot use async functions: write generators that yield steps`,
      );
    }
    if (parent.type === 'MethodDefinition' || isMethod(parent) || parent.type === 'Program') return;
    const hasThis = node.type === 'ArrowFunctionExpression' && this.scopes.usesThis(node);
    const obstacle = isClass(node) ? 'a class that was declared during the call' : this.homes.obstacleIn(node);
    const extras = [...(hasThis ? ['this'] : []), ...this.homes.of(node)];
    const environment = this.environment(node, this.scopes.freeIn(node), extras, obstacle);
    const registration = `$rt.closure(${node.id?.name}, ${environment});`;
    if (node.type === 'ClassDeclaration') {
      this.rewrite.wrap(node, '', registration, Layer.own);
    } else if (node.type !== 'FunctionDeclaration') {
      this.rewrite.wrap(node, '($rt.closure(', `, ${environment}))`, Layer.own);
      if (!node.id) keepName(this.tree, this.rewrite, node);
    } else if (parent.type === 'BlockStatement') {
      this.rewrite.prologue(parent, registration);
    } else {
      // The function is hoisted, so it is registered wherever control can enter its scope.
      const owner = this.tree.parentOf(parent);
      const entries = owner.type === 'SwitchStatement' ? owner.cases.map(({ consequent }) => consequent[0]) : [];
      if (parent.type === 'StaticBlock') entries.push(parent.body[0]);
      for (const entry of entries) if (entry) this.rewrite.wrap(entry, registration, '', -2);
    }
  }

  private methods(node: NodeOf<'ObjectExpression'>): void {
    const methods = node.properties.flatMap((property) => (isMethod(property) ? [property.value as AnyFunction] : []));
    if (methods.length === 0) return;
    const free = new Set(methods.flatMap((method) => this.scopes.freeIn(method)));
    const homes = new Set(methods.flatMap((method) => this.homes.of(method)));
    const obstacle = methods.map((method) => this.homes.obstacleIn(method)).find(Boolean);
    const environment = this.environment(node, [...free], [...homes], obstacle);
    for (const [index, { body }] of methods.entries())
      this.rewrite.prologue({ start: body.end - 2 }, `/*${this.sites.length - 1}.${index}*/`);
    const home = this.homes.variableFor(node);
    if (home) this.rewrite.wrap(node, `(((${home}) => ${home} = `, ')())', Layer.own - 0.25);
    this.rewrite.wrap(node, '($rt.methods(', `, ${environment}))`, Layer.own);
  }

  /** Only a class can read its private fields, so it hands over a way to as it gives them to an object. */
  private privateFields(node: AnyClass): void {
    const home = this.homes.variableFor(node);
    if (home && node.type === 'ClassDeclaration') this.rewrite.wrap(node, `let ${home}; `, '', Layer.statement);
    else if (home) this.rewrite.wrap(node, `(((${home}) => `, ')())', Layer.own - 0.25);
    if (home) this.rewrite.prologue(node.body, `static { ${home} = this; }`);
    for (const isStatic of [true, false]) {
      const members = privateMembers(node).filter((member) => member.static === isStatic);
      if (members.length === 0) continue;
      const fields = members.filter((member) => member.type === 'PropertyDefinition');
      const names = fields.map(({ key }) => `#${(key as NodeOf<'PrivateIdentifier'>).name}`);
      const site = this.site(node, 'closure', {
        variables: [...names, '$home'],
        reassignedAt: fields.map((field) => this.lastingWrite(field)),
        obstacle: home ? undefined : 'an instance of a class whose definition yields',
      });
      // A field does not exist until its turn comes. Any sealed object will do to say so.
      const reads = [...names.map((name) => `${name} in this ? this.${name} : $rt.guards.globals`), `${home}`];
      const report = `$rt.privateFields(this, ${site}, () => ${this.bindings([], reads)});`;
      this.rewrite.prologue(node.body, isStatic ? `static { ${report} }` : `#$fields = ${report}`);
    }
  }

  /** An assignment to a private field, outside the constructor if there is one. */
  private lastingWrite(field: AnyNode): Place | undefined {
    const writes = this.tree.nodes.filter(
      (node) =>
        node.type === 'MemberExpression' &&
        node.property.type === 'PrivateIdentifier' &&
        isAssigned(this.tree, node) &&
        this.homes.memberFor(node.property) === field,
    );
    const write = writes.find((node) => this.functionName(node) !== 'constructor') ?? writes[0];
    return write && this.locate(write);
  }

  private privateMethod(node: NodeOf<'MemberExpression'>): void {
    const member = node.property.type === 'PrivateIdentifier' ? this.homes.memberFor(node.property) : undefined;
    if (member?.type !== 'MethodDefinition' || member.kind !== 'method') return;
    const parent = this.tree.parentOf(node);
    const isCalled = 'tag' in parent || ('callee' in parent && parent.callee === node);
    if (!isCalled && !isAssigned(this.tree, node) && !this.continuesChain(node))
      this.rewrite.wrap(node, '($rt.privateMethod(', '))', Layer.own + 1);
  }

  /** Neither a `catch` nor a `finally` may swallow the error that a write to frozen state raises. */
  private handlers({ block, handler, finalizer }: NodeOf<'TryStatement'>): void {
    for (const guarded of handler && finalizer ? [block, handler.body] : [block])
      this.rewrite.wrap(guarded, '{ try ', ' catch ($caught) { $rt.caught($caught); throw $caught; } }', Layer.own);
  }

  private global(use: NodeOf<'Identifier'>): void {
    const parent = this.tree.parentOf(use);
    const isProbe = parent.type === 'UnaryExpression' && parent.operator === 'typeof';
    if (PURE_GLOBALS.includes(use.name) && this.isWrittenThrough(use)) {
      throw new InputError(`${formatPlace(this.locate(use))}: ${describeBuiltInWrite(use.name)}`);
    }
    if (use.name === 'RegExp' && parent.type === 'MemberExpression' && LAST_MATCH.test(keyOf(parent) ?? '')) {
      const problem = `RegExp.${keyOf(parent)} lasts between calls. Use the result of exec or match`;
      throw new InputError(`${formatPlace(this.locate(use))}: ${problem}`);
    }
    if (isProbe || PURE_GLOBALS.includes(use.name) || SUPPLIED.includes(use.name)) return;
    const key = parent.type === 'Property' && parent.shorthand ? `${use.name}: ` : '';
    this.rewrite.wrap(use, `${key}($rt.global(${this.site(use, 'global', { name: use.name })})).`, '', Layer.own);
  }

  /** Built-in objects are the host's too, so they cannot be frozen like the rest. */
  private isWrittenThrough(node: AnyNode): boolean {
    const parent = this.tree.parentOf(node);
    if (parent.type === 'MemberExpression') return parent.object === node && this.isWrittenThrough(parent);
    return isAssigned(this.tree, node);
  }

  /** `exports` and the like are variables too, though the bundle does not declare them. */
  private suppliedScope(): string {
    const names = SUPPLIED.filter((name) => !name.startsWith('$'));
    const reassignedAt = names.map((name) => {
      const write = this.scopes.globalUses.find(
        (use) => use.type === 'Identifier' && use.name === name && isAssigned(this.tree, use),
      );
      return write && this.locate(write);
    });
    return `${this.site(this.tree.root, 'closure', { variables: names, reassignedAt })}, () => ${this.bindings([], names)}`;
  }

  private environment(node: AnyNode, variables: readonly Variable[], extras: string[], obstacle?: string): string {
    const site = this.site(node, 'closure', {
      variables: [...variables.map((variable) => this.sourceName(variable)), ...extras],
      reassignedAt: variables.map((variable) => {
        const write = this.scopes.reassignment(variable);
        return write && this.locate(write);
      }),
      obstacle,
    });
    return `${site}, () => ${this.bindings(variables, extras)}`;
  }

  private bindings(variables: readonly Variable[], extras: readonly string[]): string {
    const own = variables.map(({ name }, i) =>
      this.scopes.isCell(variables[i]) ? `[() => ${name}, ($value) => ${name} = $value]` : `[() => ${name}]`,
    );
    return `[${[...own, ...extras.map((name) => `[() => ${name}]`)].join(', ')}]`;
  }

  private sourceName(variable: Variable): string {
    const [identifier] = variable.identifiers;
    // The bundler renames only by adding digits.
    const isRenamed = identifier && /\d$/.test(variable.name);
    return (isRenamed && this.locate(identifier as AnyNode).name) || variable.name;
  }

  private locate({ loc }: AnyNode): Place & { column: number; name?: string } {
    return this.locator.locate(loc?.start.line ?? 1, loc?.start.column ?? 0);
  }

  private site(node: AnyNode, kind: Site['kind'], details: Partial<Site> = {}): number {
    const { file, line, column } = this.locate(node);
    return this.sites.push({ file, line, column, kind, name: this.functionName(node), ...details }) - 1;
  }

  private functionName(node: AnyNode): string {
    const owner = this.tree.functionOf(node);
    const holder = owner && this.tree.parentOf(owner);
    const name = owner?.id ?? (holder && ('key' in holder ? holder.key : 'id' in holder && holder.id));
    return name && name.type === 'Identifier' ? (this.locate(name).name ?? name.name) : '';
  }
}
