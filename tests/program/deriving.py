"""Writes a model with some derived quantities, and solves it once."""


def derive(desk, model, *words, parameters="a: {prior: 'normal(1, 1)'}", before=(), **derived):
    """Each keyword is a formula, or a formula and its `at`."""
    pairs = {name: item if isinstance(item, tuple) else (item, "") for name, item in derived.items()}
    entries = "".join(f"  {name}: {{predict: '{f}', at: {{{at}}}}}\n" for name, (f, at) in pairs.items())
    desk.write("problem.yaml", f"parameters: {{{parameters}}}\nmodel: {model}\nderived:\n{entries}")
    return desk.solve(*words, before=before)["derived"]


def pde(domain, equations, time=""):
    return f"{{type: pde, domain: {domain}, equations: {{{equations}}}{time and f', time: {{{time}}}'}}}"


def ode(equations, time=""):
    return f"{{type: ode, equations: {{{equations}}}, time: {{rtol: 1e-10, {time}}}}}"


def refusal(desk, model, predict="u", at="x: 0.5", status=2):
    desk.write(
        "problem.yaml",
        f"parameters: {{a: 'normal(1, 1)'}}\nmodel: {model}\n"
        f"derived: {{d: {{predict: '{predict}', at: {{{at}}}}}}}\n",
    )
    return desk.call("solve", "problem.yaml", status=status).stderr
