"""Tables as LaTeX fragments, for `\\input` with the booktabs and longtable packages."""

from collections.abc import Collection, Sequence

from busband.reports.table import Table
from busband.reports.words import DASH, one_line

HEADING_MM = 15  # the width of a heading that breaks into lines
_SPECIAL = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: "{" + sign + "}" for sign in "[]*"}  # After \\ these would be read as its options.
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
    """A user's text, such that LaTeX prints it and runs none of it."""
    return one_line(text).translate(_SPECIAL)


def longtable(table: Table, label: str, wrapped_keys: Collection[str] = ()) -> str:
    """A table that may run over pages, with its title as the caption.

    The headings of the columns in `wrapped_keys` break into lines, as signals' names have to.
    """
    head = "\\toprule\n"
    if table.groups:
        spans = [
            rf"\multicolumn{{{count}}}{{c}}{{{escape(group)}}}" if group else " & " * (count - 1)
            for group, count in table.groups
        ]
        head += _line(spans)
    headings = [
        _wrapped(column.heading) if column.key in wrapped_keys else escape(column.heading)
        for column in table.columns
    ]
    head += _line(headings) + "\\midrule\n"

    body = ""
    for index, row in enumerate(table.rows):
        if index > 0 and table.row_styles.get(index) == "first":
            body += "\\addlinespace\n"
        body += _line([escape(cell) for cell in table.cells(row)])

    alignment = "".join("l" if column.is_text else "r" for column in table.columns)
    return (
        "\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}\n"
        f"\\begin{{longtable}}{{@{{}}{alignment}@{{}}}}\n"
        f"\\caption{{{escape(table.title)}}}\\label{{tab:{label}}} \\\\\n"
        f"{head}\\endfirsthead\n{head}\\endhead\n\\bottomrule\n\\endfoot\n"
        f"{body}\\end{{longtable}}\n\\endgroup\n"
    )


def fragment(longtables: Sequence[str]) -> str:
    """The text of a file that holds these tables. Only that of the buses' delays can have none."""
    return _HEADER + ("\n".join(longtables) or "% This corridor has no bus.\n")


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + " \\\\\n"


def _wrapped(heading: str) -> str:
    return rf"\parbox[b]{{{HEADING_MM}mm}}{{\raggedleft\hspace{{0pt}}{escape(heading)}}}"
