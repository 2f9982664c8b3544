// Weighted PAVA behind the protocol:  isotruth check --command "node pava.js"
const readline = require("node:readline");

function pava(y, weights) {
  const blocks = [];
  y.forEach((value, i) => {
    let block = { total: weights[i] * value, weight: weights[i], size: 1 };
    while (blocks.length && blocks.at(-1).total / blocks.at(-1).weight > block.total / block.weight) {
      const { total, weight, size } = blocks.pop();
      block = { total: total + block.total, weight: weight + block.weight, size: size + block.size };
    }
    blocks.push(block);
  });
  return blocks.flatMap((block) => Array(block.size).fill(block.total / block.weight));
}

function answer({ y, weights = y.map(() => 1), increasing = true }) {
  // NaN and the infinities arrive as strings, which are not finite numbers.
  if (!y.length || !y.every(Number.isFinite) || !weights.every((w) => Number.isFinite(w) && w > 0)) {
    return { error: "y must be finite and not empty, and weights positive" };
  }
  const sign = increasing ? 1 : -1;
  const fit = pava(y.map((value) => sign * value), weights).map((value) => sign * value);
  return { fit: fit.map((v) => (Number.isFinite(v) ? v : v > 0 ? "inf" : v < 0 ? "-inf" : "nan")) };
}

console.log(JSON.stringify({ protocol: 1, name: "pava.js", supports: ["weights", "decreasing"] }));
readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  console.log(JSON.stringify({ id: request.id, ...answer(request) }));
});
