// Weighted PAVA:  isotruth check pava.mjs:pava
export function pava(y, { weights = y.map(() => 1), increasing = true } = {}) {
  const sign = increasing ? 1 : -1;
  const mean = (block) => block.total / block.weight;
  const blocks = [];
  y.forEach((value, i) => {
    let block = { total: weights[i] * value, weight: weights[i], size: 1 };
    while (blocks.length && sign * mean(blocks.at(-1)) > sign * mean(block)) {
      const { total, weight, size } = blocks.pop();
      block = { total: total + block.total, weight: weight + block.weight, size: size + block.size };
    }
    blocks.push(block);
  });
  return blocks.flatMap((block) => Array(block.size).fill(mean(block)));
}
