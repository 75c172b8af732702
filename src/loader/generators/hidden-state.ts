import { Layer, type Rewrite } from '../rewrite.ts';
import type { Scopes } from '../scopes.ts';
import { type AnyFunction, type AnyNode, contains, type NodeOf, type Tree } from '../syntax.ts';
import { WRITE_LAYER } from './guard-hooks.ts';
import type { Homes } from './homes.ts';

/** Thrown for a construct whose hidden state cannot be exposed. States at such a `yield` are never merged. */
export class Obstacle extends Error {}

/** Constructs that hold nothing of their own while a part of them is suspended. */
const STATELESS = new Set([
  'BlockStatement',
  'CatchClause',
  'ConditionalExpression',
  'DoWhileStatement',
  'ExpressionStatement',
  'ForStatement',
  'IfStatement',
  'LabeledStatement',
  'LogicalExpression',
  'ReturnStatement',
  'SequenceExpression',
  'SpreadElement',
  'SwitchStatement',
  'ThrowStatement',
  'UnaryExpression',
  'UpdateExpression',
  'VariableDeclaration',
  'VariableDeclarator',
  'WhileStatement',
  'YieldExpression',
]);

/**
 * A suspended generator holds more than its variables: operands evaluated so far, `for...of` iterators, and what a
 * `finally` block will do next. This rewrites one generator to keep a copy of each in a temporary variable.
 */
export class HiddenState {
  /** The callees that it has sent through `$rt.method`. */
  readonly keptMethods: AnyNode[] = [];
  private readonly tree: Tree;
  private readonly scopes: Scopes;
  private readonly rewrite: Rewrite;
  private readonly homes: Homes;
  private readonly generator: AnyFunction;
  private readonly temporaries = new Map<string, string>();

  constructor(tree: Tree, scopes: Scopes, rewrite: Rewrite, generator: AnyFunction, homes: Homes) {
    this.homes = homes;
    this.tree = tree;
    this.scopes = scopes;
    this.rewrite = rewrite;
    this.generator = generator;
  }

  /** The temporaries that matter while `suspension` is suspended. */
  at(suspension: AnyNode): string[] {
    const path = [...this.tree.pathUp(suspension)];
    // Keeping a part of one of these would change what it does, so they are looked for first.
    const whole = path.find(({ parent }) => ['ChainExpression', 'TaggedTemplateExpression'].includes(parent.type));
    if (whole) throw new Obstacle(`a yield inside a ${whole.parent.type}`);
    return path.flatMap(({ parent, child }) => this.heldBy(parent, child));
  }

  private heldBy(parent: AnyNode, child: AnyNode): string[] {
    const earlier = (nodes: readonly (AnyNode | null)[]): AnyNode[] =>
      nodes.filter((node): node is AnyNode => node !== null && node.end <= child.start);
    const operands = (nodes: readonly (AnyNode | null)[]): string[] =>
      earlier(nodes).flatMap((node) => this.operand(node));
    switch (parent.type) {
      case 'BinaryExpression':
        return operands([parent.left]);
      case 'MemberExpression':
        return operands([parent.object]);
      case 'ArrayExpression':
        return operands(parent.elements);
      case 'NewExpression':
        return operands([parent.callee, ...parent.arguments]);
      case 'CallExpression':
        return child === parent.callee ? [] : [...this.callee(parent.callee), ...operands(parent.arguments)];
      case 'ObjectExpression':
        return earlier(parent.properties).flatMap((property) => this.property(property));
      case 'Property':
        if (parent.computed) break;
        return [];
      case 'TemplateLiteral':
        return earlier(parent.expressions).map((part) => this.keep(part, '`${', '}`'));
      case 'AssignmentExpression':
        return child === parent.right ? this.assignment(parent) : [];
      case 'SwitchCase':
        if (child === parent.test) break;
        return [];
      case 'ForOfStatement':
        if (child === parent.left) break;
        return child === parent.right ? [] : [this.iterator(parent)];
      case 'ForInStatement':
        if (child !== parent.right) break;
        return [];
      case 'TryStatement':
        return child === parent.finalizer ? [this.completion(parent)] : [];
    }
    if (STATELESS.has(parent.type)) return [];
    throw new Obstacle(`a yield inside a ${parent.type}`);
  }

  private operand(node: AnyNode): string[] {
    if (node.type === 'SpreadElement') return [this.keep(node.argument, '[...', ']')];
    return this.isConstant(node) ? [] : [this.keep(node)];
  }

  /** Whatever a module's constant leads to is frozen, so such an operand is the same every time. */
  private isConstant(node: AnyNode): boolean {
    if (node.type === 'Identifier') return !this.scopes.localAt(node) && !this.scopes.isReassigned(node);
    if (node.type === 'Literal') return !node.regex;
    return node.type === 'Super' || node.type === 'PrivateIdentifier';
  }

  private callee(callee: AnyNode): string[] {
    if (callee.type !== 'MemberExpression') return this.operand(callee);
    const isSuper = callee.object.type === 'Super';
    if (!callee.computed && !isSuper && this.isConstant(callee.object)) return [];
    const receiver = isSuper ? 'this' : this.keep(callee.object);
    const method = this.temporary(callee, 'method', (name) =>
      this.rewrite.wrap(callee, `$rt.method(${name} = (`, `), ${receiver})`, Layer.statement),
    );
    this.keptMethods.push(callee);
    return [receiver, method];
  }

  private property(property: AnyNode): string[] {
    if (property.type === 'SpreadElement') return [this.keep(property.argument, '{...', '}')];
    if (property.type !== 'Property' || property.computed || property.method || property.kind !== 'init') {
      throw new Obstacle('a yield after a method or computed key in an object literal');
    }
    if (!property.shorthand || this.isConstant(property.value)) return this.operand(property.value);
    const { name: key } = property.value as NodeOf<'Identifier'>;
    return [
      this.temporary(property, 'value', (name) =>
        this.rewrite.wrap(property, `${key}: (${name} = `, ')', Layer.context),
      ),
    ];
  }

  private assignment({ left, operator, right }: NodeOf<'AssignmentExpression'>): string[] {
    const old = (text: string): string =>
      this.temporary(right, 'old', (name) => this.rewrite.wrap(right, `(${name} = ${text}, `, ')', Layer.context));
    const readsOld = !['=', '&&=', '||=', '??='].includes(operator);
    if (left.type === 'Identifier') return readsOld ? [old(left.name)] : [];
    if (left.type !== 'MemberExpression') return [];
    const key = left.computed ? [this.keep(left.property)] : [];
    if (left.object.type === 'Super') {
      if (readsOld) throw new Obstacle('a yield combined with a super field');
      return key;
    }
    const object = this.keep(left.object);
    if (!readsOld) return [object, ...key];
    if (left.property.type === 'PrivateIdentifier') {
      const isField = this.homes.memberFor(left.property).type === 'PropertyDefinition';
      if (!isField) throw new Obstacle('a yield combined with a private accessor');
      return [object, old(`${object}.#${left.property.name}`)];
    }
    const read = this.temporary(left, 'old', (name) =>
      this.rewrite.wrap(left.object, '$rt.reading(', `, ($old) => ${name} = $old)`, WRITE_LAYER / 2),
    );
    return [object, ...key, read];
  }

  private iterator(loop: NodeOf<'ForOfStatement'>): string {
    return this.keep(loop.right, '$rt.iterate(', ')');
  }

  /** Records how control reached the `finally` block: normally, by an exception, or by which jump with what value. */
  private completion(statement: NodeOf<'TryStatement'>): string {
    const jumps = this.tree.nodes.filter(
      (node) => isJump(node) && this.tree.functionOf(node) === this.generator,
    ) as Jump[];
    if (
      jumps.some((jump) =>
        this.leaves(jump).some(({ parent, child }) => parent.type === 'TryStatement' && child === parent.finalizer),
      )
    ) {
      throw new Obstacle('a return, break or continue out of a finally block');
    }
    return this.temporary(statement, 'completion', (name) => {
      const guarded = { start: statement.block.start, end: (statement.handler ?? statement.block).end };
      const rethrow = `${name} = 0; } catch ($error) { ${name} = { thrown: $error }; throw $error; }`;
      // The generator's `return` method is the one way in that passes no hook, so that is assumed until another is seen.
      const unknown = `${name} = $rt.unknownCompletion;`;
      this.rewrite.wrap(guarded, `{ ${unknown} ${statement.handler ? 'try ' : ''}`, ` ${rethrow}`, Layer.statement);
      for (const inner of this.tree.nodes) {
        if (inner.type !== 'TryStatement' || !inner.finalizer || !contains(guarded as AnyNode, inner)) continue;
        if (this.tree.functionOf(inner) !== this.generator) continue;
        const [save, restore] = [`{ const $completion = ${name}; ${unknown} `, ` ${name} = $completion; }`];
        this.rewrite.wrap(inner.finalizer, save, restore, Layer.statement);
      }
      for (const jump of jumps.filter((other) => this.leaves(other).some(({ parent }) => parent === statement))) {
        if (jump.type === 'ReturnStatement' && jump.argument) {
          this.rewrite.wrap(jump.argument, `(${name} = { result: (`, ') }).result', Layer.statement);
        } else {
          this.rewrite.wrap(jump, `{ ${name} = ${jump.start}; `, '}', Layer.own);
        }
      }
    });
  }

  /** The statements that a jump passes out through. */
  private leaves(jump: Jump): { parent: AnyNode; child: AnyNode }[] {
    const target = jump.type === 'ReturnStatement' ? this.generator : this.tree.targetOf(jump);
    return [...this.tree.pathUp(jump)].filter(({ parent }) => parent !== target && contains(target, parent));
  }

  /** Stores the node's value, converted by `open` and `close`, as it is evaluated. */
  private keep(node: AnyNode, open = '', close = ''): string {
    return this.temporary(node, 'value', (name) =>
      this.rewrite.wrap(node, `(${name} = ${open}(`, `)${close})`, Layer.context),
    );
  }

  private temporary(node: AnyNode, role: string, install: (name: string) => void): string {
    const key = `${node.start}-${node.end}-${role}`;
    let name = this.temporaries.get(key);
    if (!name) {
      name = `$rt_${this.temporaries.size}`;
      this.temporaries.set(key, name);
      this.rewrite.prologue(this.generator.body, `let ${name};`);
      install(name);
    }
    return name;
  }
}

type Jump = NodeOf<'ReturnStatement' | 'BreakStatement' | 'ContinueStatement'>;

function isJump(node: AnyNode): node is Jump {
  return node.type === 'ReturnStatement' || node.type === 'BreakStatement' || node.type === 'ContinueStatement';
}
