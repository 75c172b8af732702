// Test files share their modules, so an `afterAll` in a helper would run only for the first file that imports it.

const actions = [];

export function atFileEnd(action) {
  actions.push(action);
}

export function endFile() {
  for (const action of actions.splice(0).reverse()) action();
}
