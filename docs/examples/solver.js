// He's projection and contraction method II, with a fixed step size.
// Reads a problem on standard input and writes its trace to standard output:
//
//   vicheck conform --method pc-ii --operators affine --sets whole,orthant,box -- node solver.js

const { operator, set, start, run } = JSON.parse(require("fs").readFileSync(0, "utf8"));
const { beta, gamma, nu } = run.parameters;
if (operator.type !== "affine" || !["whole", "orthant", "box"].includes(set.type)) {
  console.error(`unsupported problem: ${operator.type} on ${set.type}`);
  process.exit(1);
}

const dot = (x, y) => x.reduce((sum, xi, i) => sum + xi * y[i], 0);
const minus = (x, y, factor = 1) => x.map((xi, i) => xi - factor * y[i]);
const F = (u) => operator.M.map((row, i) => dot(row, u) + operator.q[i]);

const lower = (i) => (set.type === "orthant" ? 0 : (set.lower?.[i] ?? -Infinity));
const upper = (i) => set.upper?.[i] ?? Infinity;
const project = (w) => w.map((wi, i) => Math.min(Math.max(wi, lower(i)), upper(i)));

const digits = (x) => x.toPrecision(17);
const writeLine = (u) => console.log(`{"u": [${u.map(digits)}], "beta": ${digits(beta)}}`);

const header = { format: "vicheck-trace/1", method: "pc-ii", precision: "float64" };
console.log(JSON.stringify({ ...header, parameters: { gamma, nu } }));

let u = start;
writeLine(u);
for (let k = 0; k < run.steps; k++) {
  const Fu = F(u);
  const uTilde = project(minus(u, Fu, beta));
  const FTilde = F(uTilde);
  const gap = minus(u, uTilde);
  const d = minus(gap, minus(Fu, FTilde), beta);
  if (dot(d, d) === 0) break; // solved, and the step length would be 0/0
  const rho = dot(gap, d) / dot(d, d);
  u = project(minus(u, FTilde, gamma * rho * beta));
  writeLine(u);
}
