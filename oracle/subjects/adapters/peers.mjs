// Glue for the JavaScript libraries that cannot be called as they are. Each function stands alone, as snippets
// quote it. A package is looked for from the current folder, and not from this file's.

export async function webcola(y, weights, edges) {
  const cola = (await import("node:module")).createRequire(`${process.cwd()}/`)("webcola");
  const points = y.map((value, i) => new cola.Variable(value, weights[i]));
  new cola.Solver(points, edges.map(([i, j]) => new cola.Constraint(points[i], points[j], 0))).solve();
  return points.map((point) => point.position());
}
