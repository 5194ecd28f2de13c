"""Tables as LaTeX fragments, for `\\input` with the booktabs and longtable packages."""

from collections.abc import Sequence

from busband.reports.words import DASH, one_line

Cells = Sequence[str]
_SPECIAL = str.maketrans(
    {c: "\\" + c for c in "&%$#_{}"}
    | {c: "{" + c + "}" for c in "[]*"}  # after \\ these would be read as its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "±": r"$\pm$",
        "†": r"\dag{}",
        "…": r"\dots{}",
        DASH: "--",
    }
)
_HEADER = (
    "% Needs \\usepackage{booktabs,longtable}. For names beyond Latin letters, use XeLaTeX with a\n"
    "% font that has them, such as \\usepackage{xeCJK} for Chinese.\n"
)


def escape(text: str) -> str:
    return one_line(text).translate(_SPECIAL)


def wrapped(text: str, width_mm: int) -> str:
    """A heading that breaks into lines within a column."""
    return rf"\parbox[b]{{{width_mm}mm}}{{\raggedleft\hspace{{0pt}}{escape(text)}}}"


def spanning(text: str, columns: int) -> str:
    return rf"\multicolumn{{{columns}}}{{c}}{{{escape(text)}}}"


def table(
    caption: str, label: str, align: str, head: Sequence[Cells], groups: Sequence[Sequence[Cells]]
) -> str:
    """A table that may run over pages. `head` is LaTeX; the caption and the rows are text."""

    def line(cells: Cells) -> str:
        return " & ".join(cells) + " \\\\\n"

    heading = "\\toprule\n" + "".join(map(line, head)) + "\\midrule\n"
    gap = "\\addlinespace\n"
    body = gap.join("".join(line(list(map(escape, row))) for row in rows) for rows in groups)
    return (
        "\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}\n"
        f"\\begin{{longtable}}{{@{{}}{align}@{{}}}}\n"
        f"\\caption{{{escape(caption)}}}\\label{{tab:{label}}} \\\\\n"
        f"{heading}\\endfirsthead\n{heading}\\endhead\n\\bottomrule\n\\endfoot\n"
        f"{body}\\end{{longtable}}\n\\endgroup\n"
    )


def document(tables: Sequence[str]) -> str:
    return _HEADER + ("\n".join(tables) or "% This corridor has no bus.\n")
