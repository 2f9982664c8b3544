"""Every small change to the Python that the checker's answer depends on, and whether `prove` notices it.

`python tests/support/mutants.py [--no-coq] [TEXT...]` prints a line for each mutant that holds one of the
texts, or for all, and then the score. Each mutant is written into a copy of the package. Its fate is the
first of these that holds, which is also the cheapest to find:

    pinned              it changes trusted code that has a pin, so `file-sound` fails
    check without Coq   one of the quick checks that run the changed function fails
    translator          the translator refuses it
    left to Coq         it changes the translation, so Coq refuses it or it is still sound
    survived            none of those

Without `--no-coq`, Coq is asked about the fourth kind, which becomes "Coq" or "still proved".
"""

import ast
import copy
import gc
import inspect
import json
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]

KKT = ("checker", "constraints", "certificate", "path_certificate", "objective", "prepared", "plain")
TRUSTED = {
    **dict.fromkeys(f"reference/kkt/{name}.py" for name in KKT),
    **dict.fromkeys(
        f"problem/{name}.py" for name in ("losses/piecewise", "losses/smooth", "intervals", "shapes")
    ),
    "problem/losses/general.py": "pivots",
    "problem/losses/base.py": "derivative_bounds _set",
    "problem/numbers.py": "module exact _parse integer infinity_sign total is_finite",
    "problem/files.py": "read_document _without_repeats",
    "problem/settings.py": "own_settings call unmarked _ours",
    "reference/loading.py": "load_certificate _certificate _free_mode _path _objects _numbers",
    # A certificate that has no file is for the arguments of its Problem, as these read them.
    "problem/problem.py": "_read_weights _read_bound _read_slope _read_loss read_lam",
    "problem/column.py": "exact read_places read_rows _as_floats _from_array _from_objects read",
    "reference/chain/pava.py": None,
}
"""Each file, with the functions in it that matter. None stands for all but the UNTRUSTED."""
UNTRUSTED = {
    *("__init__", "__iter__", "__repr__", "__str__", "save", "require_accepted", "relaxation", "arcs"),
    *("objective", "penalised", "ordinal", "options", "MAX_POWER", "SHAPES", "_OPTIONS", "name"),
}
"""What those files define that no check of a certificate runs: reading, writing, and help for solvers."""
ON_CHECKER = ["file-sound", "certificate-sound", "loss-slopes", "path-certificate", "enclosure-sound"]
ON_CHECKER += ["constraints-state-the-shape"]
SECONDS = {"TESTED": 4, "STEPS": 10, "BOUNDED": 60}
"""Of CPU time, for one check of each strength. Each is several times what the unchanged code needs."""
ON_PAVA = ["pava-optimal", "pava-branches"]

OPERATORS = {
    **{
        ast.Lt: [ast.LtE, ast.Gt],
        ast.LtE: [ast.Lt, ast.GtE],
        ast.Gt: [ast.GtE, ast.Lt],
        ast.GtE: [ast.Gt, ast.LtE],
    },
    **{ast.Eq: [ast.NotEq], ast.NotEq: [ast.Lt, ast.Gt], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is]},
    **{ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult]},
}
NAMES = {
    "ZERO": "ZERO + 1",
    "ONE": "ONE - 1",
    "inf": "ZERO",
    "min": "max",
    "max": "min",
    "any": "all",
    "all": "any",
}
NAMES |= {"abs": "Rational", "down": "up", "up": "down"}


class Mutant(NamedTuple):
    file: str
    place: str
    change: str
    source: Callable[[], str]
    at_import: bool
    line: int

    def __str__(self):
        return f"{self.file} {self.place}: {self.change}"


def changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def variants(node):
    """The nodes that one small change makes of this one."""
    match node:
        case ast.Compare(_, operators):
            for k, old in enumerate(operators):
                for new in OPERATORS.get(type(old), ()):
                    yield changed(node, ops=[*operators[:k], new(), *operators[k + 1 :]])
        case ast.BinOp(op=old) | ast.AugAssign(op=old):
            yield from (changed(node, op=new()) for new in OPERATORS.get(type(old), ()))
        case ast.BoolOp(_, operands):
            yield from (changed(node, values=operands[:k] + operands[k + 1 :]) for k in range(len(operands)))
        case ast.UnaryOp(ast.Not() | ast.USub(), operand):
            yield operand
        case ast.If() | ast.IfExp():
            yield from (changed(node, test=ast.Constant(outcome)) for outcome in (True, False))
        case ast.comprehension(ifs=[_]):
            yield changed(node, ifs=[])
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield ast.Constant(value + 1)
        case ast.Name(name, ast.Load()) if name in NAMES:
            yield ast.parse(NAMES[name], mode="eval").body
    match node:
        case ast.For(iter=items) | ast.comprehension(iter=items):
            for part in ("[1:]", "[:-1]"):
                yield changed(node, iter=ast.parse(f"list({ast.unparse(items)}){part}", mode="eval").body)
        case ast.AugAssign() | ast.Raise() | ast.Expr(ast.Call() | ast.Yield() | ast.YieldFrom()):
            yield ast.Pass()


def slots(node, place="module", at_import=True):
    """Each node that runs: the definition that holds it, whether it runs at import, and where it hangs."""
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list") or isinstance(node, ast.Raise):
            continue
        early = at_import and not (isinstance(node, ast.FunctionDef) and field == "body")
        for key, child in enumerate(value) if isinstance(value, list) else [(field, value)]:
            match child:
                case ast.AnnAssign(annotation=ast.Name("TypeAlias")) | ast.AnnAssign(ast.Name("_data")):
                    pass
                case ast.Assign([ast.Name(name)]) | ast.FunctionDef(name) if early and name in UNTRUSTED:
                    pass
                case ast.AST():
                    yield place, early, value if isinstance(value, list) else vars(node), key
                    named = isinstance(child, ast.FunctionDef | ast.ClassDef)
                    yield from slots(child, child.name if named else place, early)


def mutants(file):
    tree, seen = ast.parse((ROOT / file).read_text()), Counter()
    for place, at_import, holder, key in list(slots(tree)):
        if TRUSTED[file] and place not in TRUSTED[file].split():
            continue
        for new in variants(old := holder[key]):
            line = old.iter.lineno if isinstance(old, ast.comprehension) else old.lineno
            change = " => ".join(ast.unparse(each).strip().splitlines()[0] for each in (old, new))
            seen[place, change] += 1
            number = f" (#{seen[place, change]})" if seen[place, change] > 1 else ""
            yield Mutant(
                file, place, change + number, partial(written, tree, holder, key, new), at_import, line
            )


def written(tree, holder, key, new):
    old, holder[key] = holder[key], new
    text = ast.unparse(tree)
    holder[key] = old
    return text


def theorems_about(file):
    return tuple(ON_PAVA if "pava" in file else ["file-sound"] if "column" in file else ON_CHECKER)


def obligations(file):
    """Those of the theorems about a file. The two that read the source are not run on a rewritten copy."""
    from isotruth.proofs import THEOREMS, untranslated

    listed = [each for name in theorems_about(file) for each in THEOREMS[name].obligations]
    on_source = (untranslated.is_as_pinned, untranslated.nothing_is_rebound)
    return [each for each in listed if getattr(each.subject, "func", None) not in on_source]


def survey(file):
    """For each check without Coq, cheapest first: its number, and the names of the functions that it runs."""
    from isotruth.proofs import Strength, checking

    found = []
    for k, each in enumerate(obligations(file)):
        if each.strength is Strength.TESTED:
            run, start = set(), time.process_time()
            sys.setprofile(lambda frame, event, _, run=run: run.add(frame.f_code))
            status = checking.outcome(each, None).status
            sys.setprofile(None)
            if status != "passed":
                raise RuntimeError(f"the unchanged code fails: {each}")
            names = [f"{Path(code.co_filename).name} {code.co_name}" for code in run]
            found.append((time.process_time() - start, k, names))
        elif each.strength is not Strength.COQ and "pava" in file:
            found.append((SECONDS[each.strength.name], k, None))
    return [(k, names) for _, k, names in sorted(found)]


def translations():
    from isotruth.proofs.translator import MODULES, translated

    return list(map(translated, MODULES))


def is_translated_anew(mutant, unchanged):
    """Unless the package was imported again, it is enough to translate the functions of the mutant's name."""
    from isotruth.problem.settings import unmarked
    from isotruth.proofs.translator import MODULES
    from isotruth.proofs.translator.program import program

    if mutant.at_import:
        return translations() != unchanged
    for made in map(program, MODULES):
        for root in filter(inspect.isfunction, list(made.defined)):
            if root.__name__ == mutant.place and unmarked(root).__code__.co_filename.endswith(mutant.file):
                made.names.remove(made.defined.pop(root).text)
                made.define(root)
                if not any(made.sentences[-1] in text for text in unchanged):
                    return True
    if mutant.place in ("is_finite", "total"):
        program("ShippedProblem").primitive(getattr(sys.modules["isotruth.problem.numbers"], mutant.place))
    return False


def first_failure(mutant, checks, unchanged, folder):
    from isotruth.proofs import Strength, checking, coq_checker
    from isotruth.proofs.translator.program import program

    listed = obligations(mutant.file)
    for k, names in checks:
        if mutant.at_import or names is None or f"{Path(mutant.file).name} {mutant.place}" in names:
            signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS[listed[k].strength.name])
            if checking.outcome(listed[k], None).status != "passed":
                return "check without Coq"
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    try:
        if not is_translated_anew(mutant, unchanged):
            return "survived"
    except Exception:
        return "translator"
    if folder is None:
        return "left to Coq"
    program.cache_clear()
    with coq_checker.Build(folder(), cores=1) as build:
        formal = (each for each in listed if each.strength is Strength.COQ)
        return "Coq" if any(checking.outcome(e, build).status != "passed" for e in formal) else "still proved"


def swap_code(path):
    """Give the functions that were loaded from a file the code that it holds now. It saves an import."""
    codes = [compile(path.read_text(), str(path), "exec")]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    by_name = {code.co_qualname: code for code in codes}
    for function in FUNCTIONS:
        if function.__code__.co_filename == str(path):
            function.__code__ = by_name[function.__code__.co_qualname]


FUNCTIONS = []


class Bench:
    """A copy of the package, with its proofs compiled. Only what a mutant changes is compiled again."""

    def __init__(self, folder, files, with_coq):
        self.folder, self.with_coq, self.package = folder, with_coq, folder / "isotruth"
        for part in ("problem", "reference", "proofs", "oracle", "cli"):
            shutil.copytree(ROOT / part, self.package / part, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "__init__.py", self.package)
        (folder / "compiled").mkdir(exist_ok=True)
        sys.path.insert(0, str(folder))
        import isotruth.proofs.branches
        from isotruth.proofs import untranslated

        sys.dont_write_bytecode = True
        if not Path(isotruth.__file__).is_relative_to(folder):
            raise RuntimeError("isotruth was imported before the copy was made")
        self.unchanged = translations()
        self.pinned = {
            part.file: (part.names.split(), untranslated.lines_of(part)) for part in untranslated.PARTS
        }
        FUNCTIONS.extend(each for each in gc.get_objects() if inspect.isfunction(each))
        gc.freeze()
        kinds = {theorems_about(file): file for file in files}
        self.checks = {
            kind: json.loads(self._forked(partial(self._prepare, file))) for kind, file in kinds.items()
        }

    def _prepare(self, file):
        from isotruth.proofs import Strength, coq_checker

        with coq_checker.Build(self.folder / "compiled", cores=1) as build:
            for each in obligations(file) if self.with_coq else ():
                if each.strength is Strength.COQ:
                    build.require_proved(each.subject)
        return json.dumps(survey(file))

    def fate(self, mutant):
        path = self.package / mutant.file
        original = path.read_text()
        names, lines = self.pinned.get(mutant.file, ((), ()))
        if original.splitlines()[mutant.line - 1] in lines and mutant.place in (*names, "module", "call"):
            return "pinned"

        def judge():
            if mutant.at_import:
                for name in [name for name in sys.modules if name.startswith("isotruth")]:
                    del sys.modules[name]
            else:
                swap_code(path)
            folder = self._fresh_build if self.with_coq else None
            return first_failure(mutant, self.checks[theorems_about(mutant.file)], self.unchanged, folder)

        path.write_text(mutant.source())
        try:
            return self._forked(judge)
        finally:
            path.write_text(original)

    def _fresh_build(self):
        shutil.rmtree(self.folder / "build", ignore_errors=True)
        return shutil.copytree(self.folder / "compiled", self.folder / "build")

    def _forked(self, judge):
        (answer := self.folder / "answer").write_text("crash or endless loop")
        if not (child := os.fork()):
            try:
                answer.write_text(judge())
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        return answer.read_text()


def main(folder, arguments):
    texts = [argument for argument in arguments if argument != "--no-coq"] or [""]
    chosen = [each for file in TRUSTED for each in mutants(file) if any(text in str(each) for text in texts)]
    bench, score = Bench(folder, {each.file for each in chosen}, "--no-coq" not in arguments), Counter()
    for each in chosen:
        score[fate := bench.fate(each)] += 1
        print(f"{fate}\t{each}", flush=True)
    print(f"total\t{dict(score)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1:])
