"""model.tex: it compiles alone, and can be \\input into a paper."""

import re

from vrpmodel.files.tex.formulation import Formulation, Group, formulation_of
from vrpmodel.files.tex.writer import Equation
from vrpmodel.problem.problem import Problem

HEAD = r"""% Written by vrpmodel. Compile this file alone, or \input it into a document
% that loads amsmath, amssymb and graphicx.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\vrpmodelbegin{}\def\vrpmodelend{}
\else
  \def\vrpmodelbegin{\documentclass{article}\usepackage[margin=2.5cm]{geometry}%
    \usepackage{amsmath,amssymb,graphicx}\begin{document}\section*{The model}}
  \def\vrpmodelend{\end{document}}
\fi
\vrpmodelbegin
% A symbol, and what it stands for.
\providecommand{\vrpsymbol}[2]{\par\noindent\hangindent7em
  \sbox0{\quad$#1$\quad}\ifdim\wd0<7em\makebox[7em][l]{\usebox0}\else\usebox0\fi#2\par}
% A label, a formula, and its range: beside it if there is room, and else below.
\providecommand{\vrpequation}[3]{\begin{equation}\label{#1}%
  \dimen0=\dimexpr\linewidth-4em\relax\sbox0{$\displaystyle#2$}\sbox2{$#3$}%
  \ifdim\dimexpr\wd0+\wd2+1em\relax<\dimen0 \hbox to\dimen0{\usebox0\hfil\usebox2}\else
    \vcenter{\hbox to\dimen0{\ifdim\wd0>\dimen0 \resizebox{\dimen0}{!}{$\displaystyle#2$}%
      \else\usebox0\hfil\fi}\ifdim\wd2>0pt\kern1ex\hbox to\dimen0{\hfil$#3$}\fi}\fi
  \end{equation}\ignorespaces}
\begingroup\sloppy
\setlength{\abovedisplayskip}{3pt}\setlength{\belowdisplayskip}{3pt}
\setlength{\abovedisplayshortskip}{3pt}\setlength{\belowdisplayshortskip}{3pt}
"""
IMPLICATION = r"A constraint $x = 1 \Rightarrow \ldots$ holds only where that binary variable is 1."
BRACKET = (
    "A test in brackets, such as $[a \\le b]$, is 1 if it holds. Otherwise it is 0, and so is its "
    "product with anything."
)


def render(problem: Problem) -> str:
    formulation = formulation_of(problem)
    lines = [HEAD]
    for kind, symbols in formulation.symbols.items():
        lines.append(rf"\paragraph{{{kind}.}}\mbox{{}}\par\nopagebreak")
        lines += [rf"\vrpsymbol{{{symbol}}}{{{meaning}}}" for symbol, meaning in symbols.items()]
    if sentences := conventions(formulation):
        lines.append(rf"\medskip\noindent {sentences}")
    for group in formulation.groups:
        lines += ["", *_group(group)]
    return "\n".join([*lines, r"\par\endgroup", r"\vrpmodelend", ""])


def conventions(formulation: Formulation) -> str:
    equations = [equation for group in formulation.groups for equation in group.equations]
    sentences = []
    if any(equation.condition for equation in equations):
        sentences.append(IMPLICATION)
    if any("[" in equation.formula for equation in equations):
        sentences.append(BRACKET)
    return " ".join(sentences)


def sides(equation: Equation) -> tuple[str, str]:
    """Return the formula with its condition, and the range of its indices."""
    condition = rf"{equation.condition} \;\Rightarrow\; " if equation.condition else ""
    return condition + equation.formula, rf"\forall\, {equation.domain}" if equation.domain else ""


def _group(group: Group) -> list[str]:
    name = re.sub(r"[^A-Za-z0-9]+", "-", ascii(group.name)).strip("-")
    lines = [rf"\paragraph{{{group.title}.}} {group.text}\mbox{{}}"]
    for number, equation in enumerate(group.equations, start=1):
        formula, domain = sides(equation)
        lines += [rf"\vrpequation{{eq:{name}:{number}}}", f"  {{{formula}}}", f"  {{{domain}}}"]
    return lines
